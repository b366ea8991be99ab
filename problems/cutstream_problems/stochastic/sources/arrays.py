"""A two-stage program from NumPy and SciPy arrays."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from cutstream_core.arrays import Indices, Matrix, SparseMatrix
from cutstream_core.errors import InputError
from cutstream_core.model import LinearModel, ModelBuilder
from cutstream_core.result import Sense
from cutstream_problems.stochastic.sources.stack import Stack


@dataclass(frozen=True, eq=False)
class Stage:
    """The columns and rows of one stage: `lower ≤ x ≤ upper` and `row_lower ≤ matrix @ x ≤ row_upper`.

    One number stands for a whole vector. In the second stage, a vector may have a row per scenario, and the matrix
    may be a list of one matrix per scenario.
    """

    cost: ArrayLike
    lower: ArrayLike = 0.0
    upper: ArrayLike = np.inf
    integer: ArrayLike = False
    matrix: Any = None
    row_lower: ArrayLike = -np.inf
    row_upper: ArrayLike = np.inf
    names: Sequence[str] = ()


class ArrayReader:
    """Checks each array's shape and values, and notes the number of scenarios that they imply."""

    def __init__(self, sense: Sense) -> None:
        self.count = 1
        self._sign = sense.sign

    def first_stage(self, stage: Stage) -> LinearModel:
        cost = self._vectors(stage.cost, None, "first.cost")
        width = cost.shape[1]
        height, rows, columns, values = self._entries(stage.matrix, None, width, "first.matrix")
        lower, upper, integer, row_lower, row_upper = self._limits(stage, width, height, "first")
        if self.count > 1:
            raise InputError("the first stage cannot vary by scenario", place="first")
        builder = ModelBuilder()
        names = _names(stage, width, "first") or [f"x{index + 1}" for index in range(width)]
        builder.add_columns(width, self._sign * cost[0], lower[0], upper[0], integer[0], names)
        builder.add_rows(height, row_lower[0], row_upper[0], [f"first{index + 1}" for index in range(height)])
        builder.add_entries(rows, columns, values[0])
        return builder.build()

    def stack(self, first: LinearModel, stage: Stage, technology: Any) -> Stack:
        cost, split = self._vectors(stage.cost, None, "second.cost"), first.column_count
        height, rows, columns, values = self._entries(stage.matrix, None, cost.shape[1], "second.matrix")
        _, linked_rows, linked_columns, linked = self._entries(technology, height, split, "technology")
        lower, upper, integer, row_lower, row_upper = self._limits(stage, cost.shape[1], height, "second")
        if len(integer) > 1:
            raise InputError("cannot vary by scenario", place="second.integer")
        return Stack(
            *(_beside(first.cost[None, :], self._sign * cost), np.zeros((1, 1)), lower, upper, integer[0] != 0),
            *(row_lower, row_upper, np.concatenate([linked_rows, rows])),
            *(np.concatenate([linked_columns, split + columns]), _beside(linked, values)),
            _names(stage, cost.shape[1], "second"),
        )

    def _limits(self, stage: Stage, width: int, height: int, place: str) -> list[Matrix]:
        fields = {"lower": -np.inf, "upper": np.inf, "integer": None, "row_lower": -np.inf, "row_upper": np.inf}
        return [
            self._vectors(getattr(stage, field), height if "row" in field else width, f"{place}.{field}", unlimited)
            for field, unlimited in fields.items()
        ]

    def _vectors(self, given: Any, length: int | None, place: str, unlimited: float | None = None) -> Matrix:
        values = _numbers(given, place)
        values = np.full((1, length or 0), values) if values.ndim == 0 and length is not None else np.atleast_2d(values)
        if values.ndim > 2 or not len(values) or length not in (None, values.shape[1]):
            raise InputError(
                f"has the shape {np.shape(given)}, where {length or 'some'} values are needed", place=place
            )
        if (wrong := np.argwhere(~np.isfinite(values) & (values != unlimited))).size:
            raise InputError(f"holds {values[tuple(wrong[0])]} at position {wrong[0][1]}", place=place)
        if len(values) > 1 and self.count not in (1, len(values)):
            raise InputError(f"has {len(values):,} scenarios, but another array has {self.count:,}", place=place)
        self.count = max(self.count, len(values))
        return values

    def _entries(self, given: Any, height: int | None, width: int, place: str) -> tuple[int, Indices, Indices, Matrix]:
        """Return the number of rows, the places that any scenario fills, and each scenario's values there."""
        flat, shape = _flattened(np.zeros((height or 0, width)) if given is None else given, place)
        if shape[1] != width or height not in (None, shape[0]):
            raise InputError(f"has the shape {shape}, where ({height or 'any'}, {width}) is needed", place=place)
        places, seats = np.unique(flat.indices, return_inverse=True)
        values = sparse.csr_array((flat.data, seats, flat.indptr), shape=(flat.shape[0], len(places))).toarray()
        return shape[0], places // width, places % width, self._vectors(values, len(places), place)


def _flattened(given: Any, place: str) -> tuple[SparseMatrix, tuple[int, ...]]:
    """Return one or many matrices as a row each, and their shape."""
    many = given if isinstance(given, list | tuple) and given and sparse.issparse(given[0]) else [given]
    if sparse.issparse(many[0]):
        if len(shapes := {matrix.shape for matrix in many}) > 1:
            raise InputError("the scenarios' matrices differ in shape", place=place)
        return sparse.vstack([sparse.coo_array(each).reshape((1, -1)) for each in many], format="csr"), shapes.pop()
    dense = _numbers(given, place)
    if dense.ndim not in (2, 3):
        raise InputError("must be a matrix, or one matrix per scenario", place=place)
    return sparse.csr_array(dense.reshape(len(dense) if dense.ndim == 3 else 1, -1)), dense.shape[-2:]


def _numbers(given: Any, place: str) -> Matrix:
    try:
        return np.asarray(given, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"is not an array of numbers: {error}", place=place) from error


def _beside(left: Matrix, right: Matrix) -> Matrix:
    count = max(len(left), len(right))
    return np.hstack([np.broadcast_to(side, (count, side.shape[1])) for side in (left, right)])


def _names(stage: Stage, count: int, place: str) -> list[str]:
    names = list(map(str, stage.names))
    if names and not len(set(names)) == len(names) == count:
        raise InputError(f"needs {count} different names", place=f"{place}.names")
    return names
