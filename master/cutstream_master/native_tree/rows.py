"""The rows of a node's linear program, and the kernel that renews them."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from cutstream_core.arrays import Indices, SparseMatrix, Vector
from cutstream_core.compiled import kernel
from cutstream_core.cuts import FEASIBILITY, CutBatch


@dataclass(frozen=True, eq=False)
class Lines:
    """A sparse matrix by rows or by columns. Its indices are unsigned, which spares the kernels a test of the sign."""

    starts: NDArray[np.uint64]
    places: NDArray[np.uint32]
    values: Vector

    @classmethod
    def blank(cls, lines: int, entries: int) -> Self:
        return cls(np.zeros(lines + 1, np.uint64), np.empty(entries, np.uint32), np.empty(entries))

    def matrix(self, width: int) -> SparseMatrix:
        used = slice(int(self.starts[-1]))
        parts = self.values[used], self.places[used].astype(np.int64), self.starts.astype(np.int64)
        return sparse.csr_array(parts, shape=(len(self.starts) - 1, width))


@dataclass(frozen=True, eq=False)
class Rows:
    """Row i states `estimate[owners[i]] ≥ constants[i] + slopes[i] @ x`."""

    owners: Indices
    constants: Vector
    slopes: Lines

    @classmethod
    def of(cls, cuts: CutBatch) -> Self:
        matrix = cuts.slopes
        slopes = Lines(matrix.indptr.astype(np.uint64), matrix.indices.astype(np.uint32), matrix.data)
        return cls(cuts.owners, cuts.constants, slopes)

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


def add_line(matrix: Lines, line: int, factor: float, total: Vector) -> None:
    starts, places, values = matrix.starts, matrix.places, matrix.values
    if factor != 0:
        for entry in range(starts[line], starts[line + 1]):
            total[places[entry]] += factor * values[entry]


def fill(vector: Vector, value: float) -> None:
    for index in range(len(vector)):
        vector[index] = value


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
