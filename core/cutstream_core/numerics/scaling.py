"""Units in which a model's numbers suit the solvers' absolute tolerances.

The continuous columns and their rows get units that bring the coefficients near 1, in the least-squares sense of
Curtis and Reid, "On the automatic scaling of matrices for Gaussian elimination". That leaves one free factor for each
connected block, which brings its right-hand sides and bounds near `QUANTITY`. Integer columns keep the unit 1. All
units are powers of two, so scaling changes no digit, and a model in other units gives nearly the same scaled model.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from cutstream_core.arrays import Indices, SparseMatrix, Vector
from cutstream_core.model import LinearModel
from cutstream_core.numerics.tolerances import QUANTITY, ROUNDING, TERM

SWEEPS, SETTLED = 30, 0.05
"""Balancing ends after this many sweeps, or once no unit's binary logarithm moves further than this."""
OUTLIER = 4.0
"""A coefficient that stays more powers of two than this away from 1 counts less, so that noise sets no unit."""
EVERYDAY = 30.0
"""Of two numbers too far apart to be added, the one nearer to this is real, and the other dust or a stand-in."""
LARGEST_LIMIT, LARGEST_COEFFICIENT = 2.0**20, 2.0**40
"""A row of integer columns has its smallest coefficient near 1, unless its numbers would then exceed these."""


@dataclass(frozen=True, eq=False)
class Scaling:
    """A value, a row's activity or an objective in the user's units is its unit here times the scaled one."""

    rows: Vector
    columns: Vector
    objective: float = 1.0

    @classmethod
    def fitted(cls, model: LinearModel) -> Self:
        entries, height = sparse.coo_array(model.matrix), model.row_count
        used = entries.data != 0
        rows, columns, sizes = entries.row[used], entries.col[used], np.abs(entries.data[used])
        whole = model.integer[columns]
        # Rows and columns are the nodes of one graph, with the rows first.
        ends, count = (rows[~whole], height + columns[~whole]), height + model.column_count
        units, blocks = 2.0 ** _balanced(*ends, np.log2(sizes[~whole]), count), _blocks(*ends, count)
        nodes = np.concatenate([np.arange(count), np.arange(count), rows[whole]])
        amounts = np.concatenate([model.row_lower, model.lower, model.row_upper, model.upper, sizes[whole]])
        levels = typical_sizes(amounts, 1 / units[nodes], blocks[nodes], count)[blocks]
        units *= np.where(levels > 0, levels / QUANTITY, 1.0)
        units[height:][model.integer] = 1.0

        is_measured = (levels[height:] > 0) | model.integer
        amounts = units[height:] * np.where(model.integer, 1.0, QUANTITY)
        money = typical_size(model.cost * is_measured, amounts) or typical_size(model.cost, amounts) or TERM
        # A block without any limit has no size of its own, so it takes the one that suits its costs.
        costs = typical_sizes(model.cost * ~is_measured, amounts, blocks[height:], count)[blocks]
        units *= money / np.where(costs > 0, costs, money)

        counting = np.bincount(ends[0], minlength=height) == 0
        units[:height][counting] = _counting_units(model, rows, sizes)[counting]
        units = power_of_two(units)
        return cls(units[:height], units[height:], money / TERM)

    @classmethod
    def unchanged(cls, model: LinearModel) -> Self:
        """Return the units of a model that is scaled already."""
        return cls(np.ones(model.row_count), np.ones(model.column_count))

    def apply(self, model: LinearModel) -> LinearModel:
        return replace(
            model,
            cost=model.cost * self.columns / self.objective,
            lower=model.lower / self.columns,
            upper=model.upper / self.columns,
            matrix=rescaled(model.matrix, 1 / self.rows, self.columns),
            row_lower=model.row_lower / self.rows,
            row_upper=model.row_upper / self.rows,
            offset=model.offset / self.objective,
        )

    def part(self, rows: Indices | slice, columns: Indices | slice) -> Self:
        return replace(self, rows=self.rows[rows], columns=self.columns[columns])

    def inverse(self) -> Self:
        return type(self)(1 / self.rows, 1 / self.columns, 1 / self.objective)


def rescaled(matrix: SparseMatrix, row_factors: Vector | None, column_factors: Vector) -> SparseMatrix:
    values = matrix.data * column_factors[matrix.indices]
    if row_factors is not None:
        values *= np.repeat(row_factors, np.diff(matrix.indptr))
    return sparse.csr_array((values, matrix.indices, matrix.indptr), shape=matrix.shape)


def largest_in_rows(matrix: SparseMatrix) -> Vector:
    largest, filled = np.zeros(matrix.shape[0]), np.diff(matrix.indptr) > 0
    largest[filled] = np.maximum.reduceat(np.abs(matrix.data), matrix.indptr[:-1][filled])
    return largest


def power_of_two(sizes: ArrayLike) -> Vector:
    """Return the nearest powers of two, and 1 for a size that is zero or not finite."""
    sizes = np.abs(np.asarray(sizes, dtype=float))
    powers: Vector = 2.0 ** np.rint(np.log2(np.where(np.isfinite(sizes) & (sizes > 0), sizes, 1.0)))
    return powers


def typical_size(values: Vector, factors: Vector | float = 1.0) -> float:
    """Return a power of two among the sizes of the values times their factors, or 0 if all are zero or infinite.

    It is the lower median of the distinct powers, so a penalty or a stand-in for infinity counts once, however often
    it is written. Values that look like rounding errors beside the largest do not count.
    """
    return float(typical_sizes(values, factors, np.zeros(len(values), dtype=np.int64), 1)[0])


def typical_sizes(values: Vector, factors: Vector | float, groups: Indices, count: int) -> Vector:
    """Return the `typical_size` of each group's values."""
    used = np.flatnonzero(np.isfinite(values) & (values != 0))
    used = used[np.unique(groups[used] + 1j * np.abs(values[used]), return_index=True)[1]]
    span, powers = 4096, np.rint(np.log2(np.abs(values * factors)[used])).astype(np.int64)
    owners, powers = np.divmod(np.unique(groups[used] * span + powers + span // 2), span)
    sizes = 2.0 ** (powers - span // 2)
    largest = sizes[np.searchsorted(owners, owners, "right") - 1]
    is_real = (sizes > ROUNDING * largest) | (sizes * largest > EVERYDAY**2)
    lengths, typical = np.bincount(owners[is_real], minlength=count), np.zeros(count)
    typical[lengths > 0] = sizes[is_real][(np.cumsum(lengths) - 1 - lengths // 2)[lengths > 0]]
    return typical


def _balanced(rows: Indices, columns: Indices, logarithms: Vector, count: int) -> Vector:
    """Return the logarithms of units that make each `logarithm + unit[column] - unit[row]` small."""
    units, weights = np.zeros(count), np.ones(len(rows))
    for sweep in range(SWEEPS):
        moved = 0.0
        for nodes, sign in ((rows, 1.0), (columns, -1.0)):
            errors = logarithms + units[columns] - units[rows]
            totals = np.bincount(nodes, weights, count)
            steps = np.bincount(nodes, weights * errors, count) / np.where(totals > 0, totals, 1.0)
            units += sign * steps
            moved = max(moved, np.abs(steps).max(initial=0.0))
        if moved <= SETTLED and sweep:
            break
        weights = OUTLIER / np.maximum(np.abs(logarithms + units[columns] - units[rows]), OUTLIER)
    return units


def _blocks(rows: Indices, columns: Indices, count: int) -> Indices:
    """Label each node by the first of its connected block. scipy's routine takes longer to import than most solves."""
    labels = np.arange(count)
    while (apart := labels[rows] != labels[columns]).any():
        rows, columns = rows[apart], columns[apart]
        one, other = labels[rows], labels[columns]
        np.minimum.at(labels, np.maximum(one, other), np.minimum(one, other))
        while not np.array_equal(labels, further := labels[labels]):
            labels = further
    return labels


def _counting_units(model: LinearModel, rows: Indices, sizes: Vector) -> Vector:
    smallest, largest = np.full(model.row_count, np.inf), np.zeros(model.row_count)
    np.minimum.at(smallest, rows, sizes)
    np.maximum.at(largest, rows, sizes)
    limits = np.minimum(np.abs(model.row_lower), np.abs(model.row_upper))
    units: Vector = np.max(
        [smallest, np.minimum(largest, limits) / LARGEST_LIMIT, largest / LARGEST_COEFFICIENT], axis=0
    )
    return units
