"""Scenarios given in full, one above the other, and the program made of what differs between them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cutstream_core.arrays import Indices, Mask, Matrix, Vector
from cutstream_core.model import LinearModel, ModelBuilder
from cutstream_core.result import Sense
from cutstream_problems.stochastic.distribution import Discrete, Distribution
from cutstream_problems.stochastic.program import RandomEntries, Target, TwoStageProgram


@dataclass(frozen=True, eq=False)
class Stack:
    """Each matrix has a row per scenario, or one row for all. Costs minimise.

    `costs`, and the `columns` of coefficients, count the first-stage columns too; the rest is of the second stage.
    """

    costs: Matrix
    offsets: Matrix
    lower: Matrix
    upper: Matrix
    integer: Mask
    row_lower: Matrix
    row_upper: Matrix
    rows: Indices
    columns: Indices
    coefficients: Matrix
    column_names: Sequence[str] = ()
    row_names: Sequence[str] = ()

    def program(self, first: LinearModel, sense: Sense, probabilities: Vector, names: Sequence[str]) -> TwoStageProgram:
        """Put the scenarios behind a first stage, whose own costs are ignored."""
        split, first_rows = first.column_count, first.row_count
        rows = first_rows + np.arange(self.row_lower.shape[1])
        later = np.arange(split, self.costs.shape[1])
        moving, right_sides = self._moving_rows()
        found = [
            _varying(Target.RHS, rows[moving], -1, right_sides[:, moving]),
            _varying(Target.ROW_LOWER, rows[~moving], -1, self.row_lower[:, ~moving]),
            _varying(Target.ROW_UPPER, rows[~moving], -1, self.row_upper[:, ~moving]),
            _varying(Target.COEFFICIENT, first_rows + self.rows, self.columns, self.coefficients),
            _varying(Target.COST, -1, np.arange(self.costs.shape[1]), self.costs),
            _varying(Target.LOWER, -1, later, self.lower),
            _varying(Target.UPPER, -1, later, self.upper),
            _varying(Target.OFFSET, -1, -1, self.offsets),
        ]
        places = np.hstack([places for places, _ in found])
        values = np.hstack([np.broadcast_to(values, (len(probabilities), values.shape[1])) for _, values in found])
        entries = RandomEntries(places[0], places[1], places[2], values[0])
        distribution = Distribution([Discrete(np.arange(len(entries)), values, probabilities, names)])
        return TwoStageProgram(self._core(first), sense, split, first_rows, entries, distribution)

    def _moving_rows(self) -> tuple[Mask, Matrix]:
        """Find the rows whose limits move as one, since one basis can serve scenarios that differ only there."""
        lower, upper = np.broadcast_arrays(self.row_lower, self.row_upper)
        right_sides = np.where(np.isfinite(lower[0]), lower, upper)
        one_sided = np.isneginf(lower).all(axis=0) | np.isposinf(upper).all(axis=0)
        return np.isfinite(right_sides).all(axis=0) & (one_sided | (lower == upper).all(axis=0)), right_sides

    def _core(self, first: LinearModel) -> LinearModel:
        split, row_count = first.column_count, self.row_lower.shape[1]
        builder = ModelBuilder()
        builder.offset = float(self.offsets[0, 0])
        builder.add_columns(split, self.costs[0, :split], first.lower, first.upper, first.integer, first.column_names)
        names = self.column_names or [f"y{index + 1}" for index in range(len(self.integer))]
        builder.add_columns(len(names), self.costs[0, split:], self.lower[0], self.upper[0], self.integer, names)
        builder.add_matrix(first.matrix, first.row_lower, first.row_upper, first.row_names)
        row_names = self.row_names or [f"second{index + 1}" for index in range(row_count)]
        rows = builder.add_rows(row_count, self.row_lower[0], self.row_upper[0], row_names)
        builder.add_entries(rows[self.rows], self.columns, self.coefficients[0])
        return builder.build()


def _varying(target: Target, rows: Indices | int, columns: Indices | int, values: Matrix) -> tuple[Indices, Matrix]:
    """Return the target, row and column of each place at which scenarios differ, and their values there."""
    varies = (values != values[0]).any(axis=0)
    places = np.array([np.broadcast_to(field, len(varies)) for field in (int(target), rows, columns)], dtype=np.int64)
    return places[:, varies], values[:, varies]
