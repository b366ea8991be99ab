"""What an MPS or LP file holds, and how its readers collect it."""

import math
from array import array
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from cutstream_core.arrays import Indices, Vector
from cutstream_core.model import LinearModel
from cutstream_core.result import Sense
from cutstream_problems.io.formats.source import INFINITY, LARGEST_COEFFICIENT, Source
from cutstream_problems.io.formats.text import quoted

OBJECTIVE = -1
"""The index of the objective among the rows."""


@dataclass(frozen=True, eq=False)
class ModelFile:
    """A model with a name for every row and column. It minimises, whatever `sense` says."""

    model: LinearModel
    sense: Sense
    file: str
    columns: Mapping[str, int]
    rows: Mapping[str, int]
    """Includes the objective, as `OBJECTIVE`."""
    objective_position: int
    """The number of rows that the file lists before the objective."""
    row_kinds: str
    """A letter for each row: L (at most), G (at least), E (equal) or N (free)."""
    rhs: Vector
    ranges: Vector
    """As written, and NaN for a row without a range."""
    set_names: Mapping[str, str]
    """The names of the sets in the sections RHS, RANGES and BOUNDS, where the file gives them."""


class ModelDraft:
    """A model as it is being read, in the file's own sense."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.sense = Sense.MINIMIZE
        self.offset = 0.0
        self.objective_position = 0
        self.set_names: dict[str, str] = {}
        self.columns: dict[str, int] = {}
        self.rows: dict[str, int] = {}
        self.row_kinds: list[str] = []
        self.rhs: dict[int, float] = {}
        self.ranges: dict[int, float] = {}
        self.lower: dict[int, float] = {}
        self.upper: dict[int, float] = {}
        self.integer: set[int] = set()
        self._rows, self._columns, self._lines = array("i"), array("i"), array("i")
        self._values = array("d")

    def add_row(self, name: str, kind: str) -> int:
        self._name_row(name, len(self.row_kinds))
        self.row_kinds.append(kind)
        return self.rows[name]

    def add_objective(self, name: str) -> None:
        self._name_row(name, OBJECTIVE)
        self.objective_position = len(self.row_kinds)

    def column(self, name: str) -> int:
        """Return a column's index, adding the column if it is new."""
        return self.columns.setdefault(name, len(self.columns))

    def add_entry(self, row: int, column: int, value: float) -> None:
        if abs(value) >= LARGEST_COEFFICIENT and (row != OBJECTIVE or abs(value) >= INFINITY):
            raise self.source.error(f"the coefficient {value:g} is too large to solve with")
        self._rows.append(row)
        self._columns.append(column)
        self._values.append(value)
        self._lines.append(self.source.line)

    def set_rhs(self, row: int, value: float) -> None:
        if math.isinf(value) and self.row_kinds[row] == "N":
            value = 0.0
        if math.isinf(value) and (row in self.ranges or self.row_kinds[row] != ("L" if value > 0 else "G")):
            raise self.source.error("no point can meet this infinite right-hand side")
        self.rhs[row] = value

    def set_bounds(self, name: str, lower: float | None, upper: float | None) -> None:
        if lower == math.inf or upper == -math.inf:
            raise self.source.error(f"no value of {quoted(name)} can meet this infinite bound")
        column = self.columns[name]
        for bounds, value in ((self.lower, lower), (self.upper, upper)):
            if value is not None:
                if bounds.get(column, value) != value:
                    self.source.warn("a bound of {} is given twice; the later one counts", name)
                bounds[column] = value

    def finish(self) -> ModelFile:
        if not self.columns:
            raise self.source.error("the model has no columns")
        row_count, column_count = len(self.row_kinds), len(self.columns)
        rows, columns, values = np.asarray(self._rows), np.asarray(self._columns), np.asarray(self._values)
        self._refuse_repeated_entries(rows.astype(np.int64) * column_count + columns)
        costs = rows == OBJECTIVE
        cost = np.zeros(column_count)
        cost[columns[costs]] = self.sense.sign * values[costs] + 0.0
        kept = ~costs & (values != 0)
        kinds = "".join(self.row_kinds)
        rhs, ranges = _dense(self.rhs, row_count, 0.0), _dense(self.ranges, row_count, math.nan)
        model = LinearModel(
            cost,
            _dense(self.lower, column_count, 0.0),
            _dense(self.upper, column_count, math.inf),
            _dense(dict.fromkeys(self.integer, 1.0), column_count, 0.0) > 0,
            sparse.csr_array((values[kept], (rows[kept], columns[kept])), shape=(row_count, column_count)),
            *row_limits(kinds, rhs, ranges),
            offset=self.sense.sign * self.offset + 0.0,
            column_names=tuple(self.columns),
            row_names=tuple(name for name, row in self.rows.items() if row != OBJECTIVE),
        )
        naming = self.columns, self.rows, self.objective_position
        return ModelFile(model, self.sense, self.source.file, *naming, kinds, rhs, ranges, self.set_names)

    def _name_row(self, name: str, row: int) -> None:
        if name in self.rows:
            raise self.source.error(f"there is already a row named {quoted(name)}")
        self.rows[name] = row

    def _refuse_repeated_entries(self, keys: Indices) -> None:
        entry = first_repeat(keys)
        if entry is not None:
            column = list(self.columns)[self._columns[entry]]
            row = next(name for name, index in self.rows.items() if index == self._rows[entry])
            cause = f"column {quoted(column)} has a second entry in row {quoted(row)}"
            raise self.source.error(cause, self._lines[entry])


def row_limits(kinds: str, rhs: Vector, ranges: Vector) -> tuple[Vector, Vector]:
    """Return the rows' lower and upper limits. The rows run along the last axis of `rhs` and `ranges`.

    A range R makes an L row [rhs − |R|, rhs] and a G row [rhs, rhs + |R|], and moves one limit of an E row by R.
    """
    kind = np.frombuffer(kinds.encode(), dtype="S1")
    width = np.where(np.isnan(ranges), np.where(kind == b"E", 0.0, np.inf), np.abs(ranges))
    below = np.where((kind == b"L") | ((kind == b"E") & (ranges < 0)), width, 0.0)
    above = np.where((kind == b"G") | ((kind == b"E") & (ranges > 0)), width, 0.0)
    with np.errstate(invalid="ignore"):
        lower = np.where((kind == b"N") | np.isinf(below), -np.inf, rhs - below)
        upper = np.where((kind == b"N") | np.isinf(above), np.inf, rhs + above)
    return lower, upper


def first_repeat(keys: Indices) -> int | None:
    """Return the first position whose key has occurred before, if there is one."""
    order = np.argsort(keys, kind="stable")
    repeats = order[1:][np.diff(keys[order]) == 0]
    return int(repeats.min()) if repeats.size else None


def _dense(values: Mapping[int, float], count: int, default: float) -> Vector:
    dense = np.full(count, default)
    dense[list(values)] = list(values.values())
    return dense
