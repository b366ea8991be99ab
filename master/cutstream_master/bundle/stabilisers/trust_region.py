"""A box trust region, which minimises the model only where it can be trusted: ‖x − best‖∞ ≤ radius.

The radius grows if a step achieves half of what the model predicted, and shrinks after steps that make things worse.
The source is Linderoth and Wright, "Decomposition algorithms for stochastic programming on a computational grid".
"""

import math

import numpy as np

from cutstream_core.arrays import Vector
from cutstream_core.incumbent import Incumbent
from cutstream_core.model import LinearModel
from cutstream_core.numerics.tolerances import AGREEMENT, PRIMAL, QUANTITY
from cutstream_master.bundle.evaluator import Round
from cutstream_master.bundle.relaxation import Relaxation
from cutstream_master.bundle.stabilisers.base import Trial, Unstabilised

FIRST_RADIUS = 0.1
"""The first box, as a share of the size of a typical decision."""
BOUND_INTERVAL = 5
"""The model is minimised without the box every so many rounds, since only that gives a bound."""


class TrustRegion(Unstabilised):
    def __init__(self, relaxation: Relaxation, incumbent: Incumbent) -> None:
        super().__init__(relaxation, incumbent)
        self._radius = math.nan
        self._rounds = 0
        self._bad_steps = 0
        self._step: tuple[float, float, bool] | None = None

    def propose(self) -> Trial:
        centre, self._step = self.incumbent.point, None
        if centre is None:
            return super().propose()
        if math.isnan(self._radius):
            self._radius = FIRST_RADIUS * _typical_size(centre, self.relaxation.layout.decomposition.model)
        self._rounds += 1
        if self._rounds % BOUND_INTERVAL == 1:
            self.lowest()
        while near := self.relaxation.solve_near(centre, np.full(len(centre), self._radius)):
            on_edge = bool(np.abs(near.point - centre).max(initial=0.0) >= self._radius * (1 - AGREEMENT))
            if not self.incumbent.would_close(near.objective):
                self._step = self.incumbent.objective, near.objective, on_edge
                return Trial(near.point, cutoff=self.incumbent.objective)
            # The box holds nothing better, so either the gap is closed or the box is too small.
            lowest = self.lowest()
            if self.incumbent.closed or self._radius >= np.abs(lowest.point - centre).max(initial=0.0):
                return Trial(lowest.point)
            self._radius *= 4
        return super().propose()

    def observe(self, outcome: Round) -> None:
        if self._step is None:
            return
        before, predicted, on_edge = self._step
        achieved = (before - outcome.forecast) / (before - predicted)
        if achieved > 0:
            self._bad_steps = 0
            if achieved >= 0.5 and on_edge:
                self._radius *= 2
        elif math.isfinite(achieved):
            self._bad_steps += 1
            if achieved < -3 or (self._bad_steps >= 3 and achieved < -1):
                self._radius /= min(-achieved, 4.0)
                self._bad_steps = 0


def _typical_size(point: Vector, model: LinearModel) -> float:
    sizes = np.abs(point[np.abs(point) > PRIMAL])
    return float(sizes.mean()) if sizes.size else 1.0 if model.integer.all() else QUANTITY
