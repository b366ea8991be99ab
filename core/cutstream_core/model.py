"""A mixed-integer linear model, as arrays."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from cutstream_core.arrays import Indices, Mask, SparseMatrix, Vector
from cutstream_core.errors import InputError, suggestion
from cutstream_core.numerics.tolerances import FEASIBILITY, INTEGRALITY, PRIMAL, ROUNDING, TIE, VIOLATION


@dataclass(frozen=True, eq=False)
class LinearModel:
    """Minimise `cost @ x + offset` over `lower ≤ x ≤ upper` and `row_lower ≤ matrix @ x ≤ row_upper`.

    Models always minimise: a maximising problem negates its costs. The names may cover only the leading columns
    and rows, or none.
    """

    cost: Vector
    lower: Vector
    upper: Vector
    integer: Mask
    matrix: SparseMatrix
    row_lower: Vector
    row_upper: Vector
    offset: float = 0.0
    column_names: Sequence[str] = ()
    row_names: Sequence[str] = ()

    @property
    def column_count(self) -> int:
        return len(self.cost)

    @property
    def row_count(self) -> int:
        return len(self.row_lower)

    @property
    def binary(self) -> Mask:
        return self.integer & (self.lower > -1) & (self.upper < 2)

    @property
    def has_crossed_limits(self) -> bool:
        return bool((self.lower > self.upper).any() or (self.row_lower > self.row_upper).any())

    def with_whole_bounds(self) -> Self:
        """Return the same model with its integer columns' bounds rounded inwards."""
        lower, upper = np.ceil(self.lower - TIE) + 0.0, np.floor(self.upper + TIE)
        return replace(
            self, lower=np.where(self.integer, lower, self.lower), upper=np.where(self.integer, upper, self.upper)
        )

    def relaxed(self) -> Self:
        return replace(self, integer=np.zeros(self.column_count, dtype=bool))

    def part(self, rows: Indices, columns: Indices) -> Self:
        """Return some rows and columns in the order given. Names are kept up to the first that is missing."""
        return replace(
            self,
            **{field: getattr(self, field)[columns] for field in ("cost", "lower", "upper", "integer")},
            matrix=self.matrix[rows][:, columns],
            row_lower=self.row_lower[rows],
            row_upper=self.row_upper[rows],
            column_names=_leading_names(self.column_names, columns),
            row_names=_leading_names(self.row_names, rows),
        )

    def after_fixing(self, leading: Vector) -> Self:
        """Return what is left of the model once its leading columns have these values."""
        taken = self.matrix[:, : len(leading)] @ leading
        rest = self.part(np.arange(self.row_count), np.arange(len(leading), self.column_count))
        offset = self.offset + float(self.cost[: len(leading)] @ leading)
        return replace(rest, row_lower=self.row_lower - taken, row_upper=self.row_upper - taken, offset=offset)

    def point_of(self, values: Mapping[str, float], place: str) -> Vector:
        """Return the point with these values by column name, and 0 elsewhere."""
        columns = {name: column for column, name in enumerate(self.column_names)}
        point = np.zeros(self.column_count)
        for name, value in values.items():
            if name not in columns:
                raise InputError(f"{name!r} is not one of the decisions.{suggestion(name, columns)}", place=place)
            point[columns[name]] = value
        return point

    def column_name(self, column: int) -> str:
        """Return a column's name in quotes, or its number, for a message."""
        return repr(self.column_names[column]) if column < len(self.column_names) else f"column {column + 1}"

    def row_name(self, row: int) -> str:
        return repr(self.row_names[row]) if row < len(self.row_names) else f"row {row + 1}"

    def objective(self, point: Vector) -> float:
        return float(self.cost @ point + self.offset)

    def term_size(self, point: Vector) -> float:
        """Return the sum of the sizes of the objective's terms."""
        return float(np.abs(self.cost) @ np.abs(point) + abs(self.offset))

    def is_integral(self, point: Vector) -> bool:
        values = point[self.integer]
        return bool(np.all(np.abs(values - np.rint(values)) <= INTEGRALITY))

    def snapped(self, point: Vector) -> Vector:
        """Return the point within its bounds and with whole numbers in its integer columns."""
        inside = np.clip(point, self.lower, self.upper)
        return np.where(self.integer, np.rint(inside), inside) + 0.0

    def settled(self, point: Vector) -> Vector:
        """Snap a point of a scaled model, and put values that are all but on a bound there, so no noise is priced.

        A tiny value that a row needs, as that of a big-M's switch, is no noise.
        """
        point = self.snapped(point)
        moved = np.select([point - self.lower <= PRIMAL, self.upper - point <= PRIMAL], [self.lower, self.upper], point)
        return point if (moved != point).any() and self.excess(moved) > self.excess(point) + VIOLATION else moved

    def excess(self, point: Vector) -> float:
        """Return the most by which a point breaks a row, beyond what rounding explains."""
        activities = self.matrix @ point
        beyond = np.maximum(self.row_lower - activities, activities - self.row_upper)
        return float((beyond - ROUNDING * (abs(self.matrix) @ np.abs(point))).max(initial=0.0))

    def violated_columns(self, point: Vector) -> Indices:
        return _outside(point, self.lower, self.upper, np.abs(point))

    def violated_rows(self, point: Vector) -> Indices:
        return _outside(self.matrix @ point, self.row_lower, self.row_upper, abs(self.matrix) @ np.abs(point))

    def admits(self, point: Vector) -> bool:
        """Tell whether a point meets the bounds, the rows and integrality."""
        return self.is_integral(point) and not self.violated_columns(point).size and not self.violated_rows(point).size


def _leading_names(names: Sequence[str], chosen: Indices) -> tuple[str, ...]:
    return tuple(names[index] for index in chosen[np.logical_and.accumulate(chosen < len(names))].tolist())


def _outside(values: Vector, lower: Vector, upper: Vector, magnitude: Vector) -> Indices:
    slack = FEASIBILITY + TIE * magnitude
    return np.flatnonzero((values < lower - slack) | (values > upper + slack))


class ModelBuilder:
    """Assembles a `LinearModel` from whole blocks of columns and rows; scalars stand for a whole block."""

    def __init__(self, start: LinearModel | None = None) -> None:
        self.column_count = 0
        self.row_count = 0
        self.offset = 0.0
        self._columns = [np.empty((4, 0))]
        self._rows = [np.empty((2, 0))]
        self._entries = [(np.empty(0, dtype=np.int64), np.empty(0, dtype=np.int64), np.empty(0))]
        self._column_names: list[str] = []
        self._row_names: list[str] = []
        if start is not None:
            self.offset = start.offset
            self.add_columns(
                start.column_count, start.cost, start.lower, start.upper, start.integer, start.column_names
            )
            self.add_matrix(start.matrix, start.row_lower, start.row_upper, start.row_names)

    def add_columns(
        self,
        count: int,
        cost: ArrayLike = 0.0,
        lower: ArrayLike = 0.0,
        upper: ArrayLike = np.inf,
        integer: ArrayLike = False,
        names: Sequence[str] = (),
    ) -> Indices:
        """Add columns and return their indices. Names are kept until the first block without them."""
        if len(self._column_names) == self.column_count:
            self._column_names.extend(names)
        self._columns.append(_stacked(count, cost, lower, upper, integer))
        self.column_count += count
        return np.arange(self.column_count - count, self.column_count, dtype=np.int64)

    def add_rows(
        self, count: int, lower: ArrayLike = -np.inf, upper: ArrayLike = np.inf, names: Sequence[str] = ()
    ) -> Indices:
        """Add empty rows, for `add_entries` to fill, and return their indices."""
        if len(self._row_names) == self.row_count:
            self._row_names.extend(names)
        self._rows.append(_stacked(count, lower, upper))
        self.row_count += count
        return np.arange(self.row_count - count, self.row_count, dtype=np.int64)

    def add_entries(self, rows: ArrayLike, columns: ArrayLike, values: ArrayLike = 1.0) -> None:
        """Add coefficients. The arguments broadcast against each other, and repeated entries add up."""
        row, column, value = np.broadcast_arrays(
            np.asarray(rows, dtype=np.int64), np.asarray(columns, dtype=np.int64), np.asarray(values, dtype=float)
        )
        self._entries.append((row.ravel(), column.ravel(), value.ravel()))

    def add_matrix(
        self, matrix: SparseMatrix, lower: ArrayLike = -np.inf, upper: ArrayLike = np.inf, names: Sequence[str] = ()
    ) -> Indices:
        """Add the rows of a matrix over the leading columns, and return their indices."""
        entries = sparse.coo_array(matrix)
        rows = self.add_rows(entries.shape[0], lower, upper, names)
        self.add_entries(rows[entries.row], entries.col, entries.data)
        return rows

    def build(self) -> LinearModel:
        cost, lower, upper, integer = np.hstack(self._columns)
        row_lower, row_upper = np.hstack(self._rows)
        rows, columns, values = (np.concatenate(field) for field in zip(*self._entries, strict=True))
        matrix = sparse.csr_array((values, (rows, columns)), shape=(self.row_count, self.column_count))
        matrix.eliminate_zeros()
        names = tuple(self._column_names), tuple(self._row_names)
        return LinearModel(cost, lower, upper, integer != 0, matrix, row_lower, row_upper, self.offset, *names)


def _stacked(count: int, *fields: ArrayLike) -> Vector:
    return np.array([np.broadcast_to(np.asarray(field, dtype=float), count) for field in fields])
