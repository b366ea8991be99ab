"""Bounds that hold however accurately an LP was solved.

For any row prices π, every feasible x costs at least Σ π_i limit_i + Σ min d_j x_j, where d = cost − π A and each x_j
ranges over its bounds: Neumaier and Shcherbina, "Safe bounds in linear and mixed-integer linear programming". Poor
prices make this bound weak, but not wrong.
"""

from dataclasses import dataclass

import numpy as np

from cutstream_core.arrays import Vector
from cutstream_core.model import LinearModel
from cutstream_core.numerics.tolerances import QUANTITY, REACH, ROUNDING


@dataclass(frozen=True, eq=False)
class DualBound:
    """`value` bounds the optimum, and moves with a row's limit by its price and with a column's bound by its cost."""

    value: float
    prices: Vector
    reduced_costs: Vector
    size: float
    """The sum of the sizes of the terms in `value`."""


def dual_bound(model: LinearModel, prices: Vector, near: Vector | None = None) -> DualBound:
    """Return what prices prove about a scaled model's linear relaxation.

    A column that would gain without limit makes the bound -inf. Given a solution `near` the optimum, such a column is
    charged for a move of `REACH` instead, since solvers leave reduced costs that are wrong within their tolerance.
    """
    limits = np.where(prices > 0, model.row_lower, model.row_upper)
    is_limited = np.isfinite(limits)
    prices, limits = np.where(is_limited, prices, 0.0), np.where(is_limited, limits, 0.0)
    matrix, count = model.matrix, model.column_count
    products = matrix.data * np.repeat(prices, np.diff(matrix.indptr))
    reduced = model.cost - np.bincount(matrix.indices, products, count)
    sizes = np.abs(model.cost) + np.bincount(matrix.indices, np.abs(products), count)
    reduced[np.abs(reduced) <= ROUNDING * sizes] = 0.0
    ends = np.where(reduced > 0, model.lower, model.upper)
    if near is not None:
        reach = REACH * np.maximum(np.abs(near), QUANTITY)
        ends = ends.clip(near - reach, near + reach)
    terms = np.concatenate([prices * limits, reduced * np.where(reduced == 0, 0.0, ends)])
    return DualBound(float(terms.sum()) + model.offset, prices, reduced, float(np.abs(terms).sum()))
