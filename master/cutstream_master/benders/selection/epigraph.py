"""A part's epigraph as a polyhedron, and the cuts that prices on its rows prove."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from cutstream_core.arrays import Vector
from cutstream_core.cuts import FEASIBILITY, CutBatch
from cutstream_core.decomposition import Decomposition
from cutstream_core.model import LinearModel, ModelBuilder
from cutstream_core.numerics.tolerances import ROUNDING, TIE

RESIDUAL = TIE / 10
"""A column without a bound must cancel to this share of its terms, or the prices prove nothing."""
LEAST_TILTED = 1e-3
"""Tilted slopes below this share of the plain ones have all but cancelled."""
STEEPEST = 1e6
"""In a cut, a decision's coefficient may be this many times the estimate's."""


@dataclass(frozen=True, eq=False)
class Frame:
    """The space in which depth is measured: the decisions y, and the height (η + tilt @ y) / scale.

    The tilt adds the decisions' own costs to the value η, and the scale (β) makes a step in height comparable to a
    step in one decision.
    """

    tilt: Vector
    scale: float

    @classmethod
    def fitted(cls, tilt: Vector, slopes: Vector) -> "Frame":
        """Take as the scale the mean size of a typical cut's tilted slopes, unless these all but cancel."""
        scale = max(np.abs(slopes + tilt).mean(), LEAST_TILTED * np.abs(slopes).mean())
        return cls(tilt, float(scale) or 1.0)

    def place(self, point: Vector, value: float) -> Vector:
        return np.append(point, (value + self.tilt @ point) / self.scale)


def own_costs(decomposition: Decomposition) -> Vector:
    """Return the costs that add to the values, which are none where the values are limited instead."""
    return decomposition.model.cost * (decomposition.limit is None)


def epigraph(subproblem: LinearModel, frame: Frame, lower: Vector, upper: Vector) -> LinearModel:
    """Return the decisions within their bounds, the height and then the subproblem's own columns, without costs."""
    count, builder = len(lower), ModelBuilder()
    decisions = builder.add_columns(count, lower=lower, upper=upper)
    height = builder.add_columns(1, lower=-np.inf)
    own = builder.add_columns(subproblem.column_count - count, 0.0, subproblem.lower[count:], subproblem.upper[count:])
    columns, entries = np.concatenate([decisions, own]), subproblem.matrix.tocoo()
    rows = builder.add_rows(subproblem.row_count, subproblem.row_lower, subproblem.row_upper)
    builder.add_entries(rows[entries.row], columns[entries.col], entries.data)
    above = builder.add_rows(1, lower=subproblem.offset / frame.scale)
    builder.add_entries(above, height)
    builder.add_entries(above, columns, -subproblem.cost / frame.scale)
    builder.add_entries(above, decisions, -frame.tilt / frame.scale)
    return builder.build()


def one_sided(body: LinearModel, leading: int) -> LinearModel:
    """Return the same polyhedron with only ≥ rows, and no bound but zero on any column after the `leading` ones."""
    own = np.arange(body.column_count) >= leading
    moves_lower, moves_upper = own & (body.lower != 0), own & (body.upper != 0)
    identity = sparse.eye_array(body.column_count, format="csr")
    matrix = sparse.vstack([body.matrix, -body.matrix, identity[moves_lower], -identity[moves_upper]], format="csr")
    limits = np.concatenate([body.row_lower, -body.row_upper, body.lower[moves_lower], -body.upper[moves_upper]])
    kept = np.isfinite(limits)
    return replace(
        body,
        lower=np.where(moves_lower, -np.inf, body.lower),
        upper=np.where(moves_upper, np.inf, body.upper),
        matrix=matrix[kept],
        row_lower=limits[kept],
        row_upper=np.full(int(kept.sum()), np.inf),
    )


def proven_cut(body: LinearModel, prices: Vector, frame: Frame, part: int) -> CutBatch | None:
    """Return the cut that a sum of the epigraph's rows proves, if it proves one that is fit for a master.

    The sum is formed here and its other columns are bounded here, so no solver's tolerance enters the cut.
    """
    count = len(frame.tilt)
    limits = np.where(prices > 0, body.row_lower, body.row_upper)
    used = np.isfinite(limits) & (np.abs(prices) > ROUNDING * np.abs(prices).max(initial=0.0))
    prices = np.where(used, prices, 0.0)
    sums, sizes = prices @ body.matrix, np.abs(prices) @ abs(body.matrix)
    own = slice(count + 1, None)
    bounds = np.where(sums > 0, body.upper, body.lower)[own]
    is_open = np.isinf(bounds)
    if (np.abs(sums[own]) > RESIDUAL * sizes[own])[is_open].any():
        return None
    constant = prices[used] @ limits[used] - sums[own][~is_open] @ bounds[~is_open]
    slopes = np.where(np.abs(sums) > ROUNDING * sizes, -sums, 0.0)[:count]
    weight, steepest = sums[count], np.abs(slopes).max(initial=0.0)
    if weight == 0 and steepest > 0:
        return CutBatch.of(FEASIBILITY, [constant / steepest], slopes[None, :] / steepest)
    if weight <= steepest / STEEPEST:
        return None
    slopes = slopes * (frame.scale / weight) - frame.tilt
    slopes[np.abs(slopes) <= ROUNDING * np.abs(frame.tilt)] = 0.0
    return CutBatch.of(part, [constant * frame.scale / weight], slopes[None, :])
