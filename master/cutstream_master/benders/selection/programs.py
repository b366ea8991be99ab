"""Linear programs that measure how far a point lies outside a polyhedron.

The polyhedron is a model without costs, and the point gives its leading columns. The prices of the polyhedron's
rows then form the deepest cut under that measure.
"""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy import sparse

from cutstream_core.arrays import Indices, SparseMatrix, Vector
from cutstream_core.errors import SolverError
from cutstream_core.lp.highs import Highs, Verdict
from cutstream_core.model import LinearModel, ModelBuilder
from cutstream_core.monitor import Monitor
from cutstream_core.numerics.tolerances import DUAL, PRIMAL, VIOLATION

NORM_ACCURACY = 1e-3
"""The share by which the depth under a curved norm may fall short."""
MOST_REFINEMENTS = 40


@dataclass(frozen=True, eq=False)
class Separation:
    depth: float
    reached: Vector
    """The leading columns of the solution."""
    prices: Vector


class SeparationProblem(Protocol):
    def separate(self, point: Vector, monitor: Monitor) -> Separation | None:
        """Return None if the program has no optimum that HiGHS can find."""


class _Anchored:
    """Ties the leading columns to the point by rows, in which a subclass puts the ways to leave it."""

    def __init__(self, builder: ModelBuilder, anchors: Indices) -> None:
        builder.add_entries(anchors, np.arange(len(anchors)))
        self._anchors = anchors
        self._highs = Highs(builder.build(), presolve="off", dual_feasibility_tolerance=DUAL)

    def separate(self, point: Vector, monitor: Monitor) -> Separation | None:
        highs = self._highs
        try:
            highs.set_row_bounds(self._anchors, point, point)
            if highs.solve(monitor) is not Verdict.OPTIMAL:
                return None
        except SolverError:
            return None
        return Separation(highs.objective, highs.values[: len(point)], highs.dual_prices)


class Loosening(_Anchored):
    """Minimises λ such that the point meets `matrix @ columns + λ weights ≥ row_lower`.

    In the dual, this normalises the prices by `weights @ prices = 1`.
    """

    def __init__(self, body: LinearModel, leading: int, weights: Vector) -> None:
        builder = ModelBuilder(body)
        builder.add_entries(np.arange(body.row_count), builder.add_columns(1, cost=1.0), weights)
        super().__init__(builder, builder.add_rows(leading))


class Approach(_Anchored):
    """Minimises the share of the way from the point to `core` at which the polyhedron begins."""

    def __init__(self, body: LinearModel, core: Vector) -> None:
        builder = ModelBuilder(body)
        self._core = core
        self._share = np.repeat(builder.add_columns(1, cost=1.0), len(core))
        super().__init__(builder, builder.add_rows(len(core)))

    def separate(self, point: Vector, monitor: Monitor) -> Separation | None:
        self._highs.set_coefficients(self._anchors, self._share, point - self._core)
        return super().separate(point, monitor)


class Projection(_Anchored):
    """Minimises the ℓq distance to the polyhedron, which gives the ℓp-deepest cut for 1/p + 1/q = 1.

    Between 1 and ∞, the distance t is bounded by Σ r_j ≤ t and |step_j|^q ≤ r_j t^(q−1). The latter enters as
    tangents r_j ≥ q a^(q−1) |step_j| − (q − 1) a^q t, at the ratios a = |step_j| / ‖step‖ that solutions show.
    """

    def __init__(self, body: LinearModel, leading: int, p: float) -> None:
        self._q = q = _dual_order(p, leading)
        builder = ModelBuilder(body)
        self._up, self._down = builder.add_columns(leading), builder.add_columns(leading)
        self._distance = builder.add_columns(1, cost=1.0)
        anchors = builder.add_rows(leading)
        builder.add_entries(anchors, [self._up, self._down], [[-1.0], [1.0]])
        within = builder.add_rows(1 if q == 1 else leading, lower=0.0)
        builder.add_entries(within, self._distance)
        builder.add_entries(within, [self._up, self._down], -1.0)
        if 1 < q < math.inf:
            self._shares, total = builder.add_columns(leading), builder.add_rows(1, lower=0.0)
            builder.add_entries(total, self._distance)
            builder.add_entries(total, self._shares, -1.0)
        self._column_count, self._row_count = builder.column_count, builder.row_count
        self._first_added = builder.row_count
        super().__init__(builder, anchors)

    def add_rows(self, matrix: SparseMatrix, lower: Vector) -> Indices:
        """Add `matrix @ columns ≥ lower`, and return the rows' places among the prices."""
        self._highs.add_rows(matrix, lower, np.full(len(lower), np.inf))
        self._row_count += len(lower)
        return np.arange(self._row_count - len(lower), self._row_count)

    def separate(self, point: Vector, monitor: Monitor) -> Separation | None:
        for _ in range(MOST_REFINEMENTS):
            found = super().separate(point, monitor)
            if found is None or self._q in (1, math.inf):
                break
            steps = np.abs(found.reached - point)
            distance = norm(steps, self._q)
            if distance <= found.depth * (1 + NORM_ACCURACY) + VIOLATION:
                break
            self._add_tangents(steps / distance)
        return found

    def _add_tangents(self, ratios: Vector) -> None:
        q = self._q
        chosen = np.flatnonzero(ratios**q > 0.1 * NORM_ACCURACY / len(ratios))
        slopes, count = q * ratios[chosen] ** (q - 1), len(chosen)
        columns = [self._shares[chosen], self._up[chosen], self._down[chosen], np.repeat(self._distance, count)]
        values = [np.ones(count), -slopes, -slopes, (q - 1) * ratios[chosen] ** q]
        entries = np.concatenate(values), (np.tile(np.arange(count), 4), np.concatenate(columns))
        self.add_rows(sparse.csr_array(entries, shape=(count, self._column_count)), np.zeros(count))


class RepeatedProjection(Projection):
    """Serves many points of one polyhedron, and so forgets the tangents that the last one left slack."""

    def separate(self, point: Vector, monitor: Monitor) -> Separation | None:
        found = super().separate(point, monitor)
        slack = self._first_added + np.flatnonzero(self._highs.row_values[self._first_added :] > PRIMAL)
        if found and slack.size:
            self._highs.delete_rows(slack)
            self._row_count -= len(slack)
        return found


def norm(values: Vector, order: float) -> float:
    """Return a norm of any order without overflow."""
    largest = float(np.abs(values).max())
    return largest and largest * float(np.linalg.norm(values / largest, order))


def _dual_order(p: float, dimension: int) -> float:
    """Return q, or ∞ where the two norms differ by less than the accuracy."""
    if math.isinf(p):
        return 1.0
    return math.inf if dimension ** (1 - 1 / p) <= 1 + NORM_ACCURACY else p / (p - 1)
