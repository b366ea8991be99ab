"""The rows of a node's linear program, and the kernel that renews them."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from cutstream_core.arrays import Indices, Vector
from cutstream_core.compiled import kernel
from cutstream_core.cuts import FEASIBILITY, CutBatch
from cutstream_core.lines import Lines


@dataclass(frozen=True, eq=False)
class Rows:
    """Row i states `estimate[owners[i]] ≥ constants[i] + slopes[i] @ x`."""

    owners: Indices
    constants: Vector
    slopes: Lines

    @classmethod
    def of(cls, cuts: CutBatch) -> Self:
        return cls(cuts.owners, cuts.constants, Lines.of(cuts.slopes))

    @classmethod
    def blank(cls, count: int, entries: int) -> Self:
        return cls(np.empty(count, np.int64), np.empty(count), Lines.blank(count, entries))


@kernel
def merge(
    old: Rows, kept: Indices, new: Rows, chosen: Indices, unit: float, fixed: Vector, rows: Rows, columns: Lines
) -> None:
    """Fill blank `rows` and `columns` with some old rows and then some new ones, which are divided by `unit`.

    A column whose entry in `fixed` is not NaN has that value, and goes into the constants. A new row that bounds no
    estimate gets a largest coefficient of 1, and joins the group of row 0.
    """
    for index in range(len(kept)):
        _copy(old, kept[index], 1.0, fixed, rows, index)
    for index in range(len(chosen)):
        row, place = chosen[index], len(kept) + index
        if new.owners[row] == FEASIBILITY:
            _copy(new, row, 1 / (_largest(new.slopes, row) or 1.0), fixed, rows, place)
            rows.owners[place] = rows.owners[0]
        else:
            _copy(new, row, 1 / unit, fixed, rows, place)
    _transpose(rows.slopes, columns)


def _copy(source: Rows, row: int, scale: float, fixed: Vector, target: Rows, place: int) -> None:
    starts, places, values = source.slopes.starts, source.slopes.places, source.slopes.values
    constant, end = source.constants[row], target.slopes.starts[place]
    for entry in range(starts[row], starts[row + 1]):
        if np.isnan(fixed[places[entry]]):
            target.slopes.places[end], target.slopes.values[end] = places[entry], scale * values[entry]
            end += np.uint64(1)
        else:
            constant += values[entry] * fixed[places[entry]]
    target.owners[place], target.constants[place] = source.owners[row], scale * constant
    target.slopes.starts[place + 1] = end


def _largest(matrix: Lines, line: int) -> float:
    largest = 0.0
    for entry in range(matrix.starts[line], matrix.starts[line + 1]):
        largest = max(largest, abs(matrix.values[entry]))
    return largest


def _transpose(rows: Lines, columns: Lines) -> None:
    ends, one = columns.starts, np.uint64(1)
    for entry in range(rows.starts[-1]):
        ends[rows.places[entry]] += one
    for column in range(1, len(ends)):
        ends[column] += ends[column - 1]
    for row in range(len(rows.starts) - 2, -1, -1):
        for entry in range(rows.starts[row], rows.starts[row + 1]):
            slot = ends[rows.places[entry]] = ends[rows.places[entry]] - one
            columns.places[slot], columns.values[slot] = row, rows.values[entry]
