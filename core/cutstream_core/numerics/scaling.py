"""Units in which a model's numbers suit the solvers' absolute tolerances.

The continuous columns and their rows get units that bring the coefficients near 1, in the least-squares sense of
Curtis and Reid, "On the automatic scaling of matrices for Gaussian elimination". That leaves one free factor for each
connected block, which brings its right-hand sides and bounds near `QUANTITY`. Integer columns keep the unit 1. All
units are powers of two, so scaling changes no digit, and a model in other units gives nearly the same scaled model.
"""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from cutstream_core.arrays import Indices, Mask, SparseMatrix, Vector
from cutstream_core.model import LinearModel, ModelBuilder
from cutstream_core.numerics.tolerances import FAR, QUANTITY, ROUNDING, TERM, TIE

SWEEPS, SETTLED = 30, 0.05
"""Balancing ends after this many sweeps, or once no unit's binary logarithm moves further than this."""
OUTLIER = 4.0
"""A coefficient that stays more powers of two than this away from 1 counts less, so that noise sets no unit."""
TELLING = 1e-8
"""An entry below this share of both its row and its column is small by nature, and tells nothing about units."""
EVERYDAY = 30.0
"""Of two numbers too far apart to be added, the one nearer to this is real, and the other dust or a stand-in."""
STAND_IN = 2.0**8 * FAR
"""A limit this far out is a million times a typical quantity."""
DIGITS = 10**5
"""Values have the same digits if their decimal logarithms agree to five places, as those of 1e6 and 999,999,999 do."""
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
        matrix, height, used = model.matrix, model.row_count, _relative_sizes(model.matrix) > TELLING
        rows, columns = np.arange(height).repeat(np.diff(matrix.indptr))[used], matrix.indices[used]
        sizes = np.abs(matrix.data[used])
        whole = model.integer[columns]
        # Rows and columns are the nodes of one graph, with the rows first.
        ends, count = (rows[~whole], height + columns[~whole]), height + model.column_count
        units, blocks = 2.0 ** _balanced(*ends, np.log2(sizes[~whole]), count), _blocks(*ends, count)
        levels = _levels(model, units, blocks, rows[whole], sizes[whole])
        units *= np.where(levels > 0, levels / QUANTITY, 1.0)
        # A column's whole range must stay far above the tolerances, however little it adds to its rows.
        extent = np.maximum(np.abs(model.lower), np.abs(model.upper))
        units[height:] = np.where(model.integer, 1.0, np.minimum(units[height:], np.where(extent > 0, extent, np.inf)))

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


def dust(model: LinearModel, scaling: Scaling | None = None) -> Mask:
    """Tell which entries are mere rounding errors beside both their row and their column, such as a 1e-17.

    A real entry can look so through its units alone, but not once the model is scaled.
    """
    is_tiny = np.asarray((model.matrix.data != 0) & (_relative_sizes(model.matrix) <= ROUNDING))
    if not is_tiny.any():
        return is_tiny
    scaled = (scaling or Scaling.fitted(model)).apply(model)
    return np.asarray(is_tiny & (_relative_sizes(scaled.matrix) <= TIE))


def without_entries(model: LinearModel, dropped: Mask) -> LinearModel:
    """Set some entries of the matrix to zero. They keep their places."""
    matrix = model.matrix
    values = np.where(dropped, 0.0, matrix.data)
    return replace(model, matrix=sparse.csr_array((values, matrix.indices, matrix.indptr), shape=matrix.shape))


def without_stand_ins(scaled: LinearModel) -> LinearModel:
    """Return the relaxation without the limits that stand in for infinity, or the model itself if it has none."""
    relaxed = scaled
    for name, sign in (("lower", -1), ("upper", 1), ("row_lower", -1), ("row_upper", 1)):
        limits = getattr(scaled, name)
        if (is_far := np.isfinite(limits) & (sign * limits > STAND_IN)).any():
            changed: dict[str, Any] = {name: np.where(is_far, sign * np.inf, limits)}
            relaxed = replace(relaxed, **changed)
    return relaxed


def with_far_bounds_as_rows(scaled: LinearModel, eligible: Mask | bool = True) -> LinearModel:
    """Free each column whose bounds both stand in for infinity, and keep them in a new row.

    The simplex method would rest the column on one of them, and lose the digits of all its neighbours.
    """
    is_far = (scaled.lower < -FAR) & (scaled.upper > FAR) & (np.isfinite(scaled.lower) | np.isfinite(scaled.upper))
    if not (is_far := is_far & ~scaled.integer & eligible).any():
        return scaled
    freed = replace(scaled, lower=np.where(is_far, -np.inf, scaled.lower), upper=np.where(is_far, np.inf, scaled.upper))
    builder = ModelBuilder(freed)
    builder.add_entries(
        builder.add_rows(is_far.sum(), scaled.lower[is_far], scaled.upper[is_far]), np.flatnonzero(is_far)
    )
    return builder.build()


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

    It is the lower median, in which values with the same digits count once. So penalties and stand-ins for infinity
    have one vote between them. Values that look like rounding errors beside the largest have none.
    """
    return float(typical_sizes(values, factors, np.zeros(len(values), dtype=np.int64), 1)[0])


def typical_sizes(values: Vector, factors: Vector | float, groups: Indices, count: int) -> Vector:
    """Return the `typical_size` of each group's values."""
    used = np.flatnonzero(np.isfinite(values) & (values != 0))
    used = used[np.unique(groups[used] + 1j * np.abs(values[used]), return_index=True)[1]]
    sizes, largest, typical = np.abs(values * factors)[used], np.zeros(count), np.zeros(count)
    np.maximum.at(largest, groups[used], sizes)
    is_real = _is_real(sizes, largest[groups[used]])
    used, sizes = used[is_real], sizes[is_real]
    digits = np.rint(np.log10(np.abs(values[used])) * DIGITS).astype(np.int64) % DIGITS
    kinds, sizes = _lower_medians(groups[used].astype(np.int64) * DIGITS + digits, sizes)
    owners, sizes = _lower_medians(kinds // DIGITS, sizes)
    typical[owners] = power_of_two(sizes)
    return typical


def _lower_medians(groups: Indices, sizes: Vector) -> tuple[Indices, Vector]:
    present, lengths = np.unique(groups, return_counts=True)
    return present, sizes[np.lexsort((sizes, groups))][np.cumsum(lengths) - 1 - lengths // 2]


def _is_real(sizes: Vector, larger: Vector) -> Mask:
    return (sizes > ROUNDING * larger) | (sizes * larger > EVERYDAY**2)


def _relative_sizes(matrix: SparseMatrix) -> Vector:
    """Return each entry's size as a share of its row's largest or of its column's, whichever share is greater."""
    sizes, in_columns = np.abs(matrix.data), np.zeros(matrix.shape[1])
    np.maximum.at(in_columns, matrix.indices, sizes)
    largest = np.minimum(largest_in_rows(matrix).repeat(np.diff(matrix.indptr)), in_columns[matrix.indices])
    return np.asarray(sizes / np.where(largest > 0, largest, 1.0))


def _levels(model: LinearModel, units: Vector, blocks: Indices, link_rows: Indices, links: Vector) -> Vector:
    """Return the typical size of each node's block, from its limits and from its integer columns' coefficients."""
    count, lower, upper = len(units), np.append(model.row_lower, model.lower), np.append(model.row_upper, model.upper)
    nodes, amounts = (
        np.concatenate([np.arange(count), np.arange(count), link_rows]),
        np.concatenate([lower, upper, links]),
    )
    # A limit that forces a quantity to be large is no stand-in, so whatever vanishes beside it is dust.
    forced, forcing = np.zeros(count), np.nan_to_num(np.maximum(lower, -upper) / units, posinf=0.0)
    np.maximum.at(forced, blocks, forcing)
    amounts[np.abs(amounts) / units[nodes] <= ROUNDING * forced[blocks[nodes]]] = 0.0
    levels, demanded = typical_sizes(amounts, 1 / units[nodes], blocks[nodes], count), np.zeros(count)
    # Too large a unit would let the tolerances swallow a demand, while too small a one only makes solves fail.
    np.maximum.at(demanded, blocks[: model.row_count], forcing[: model.row_count])
    return np.where(_is_real(demanded, levels), np.minimum(levels, QUANTITY * demanded), levels)[blocks]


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
