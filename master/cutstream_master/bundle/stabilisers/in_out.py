"""In-out separation, which cuts at a point between the model's minimum (out) and a feasible centre (in).

The point is centre + λ (minimum − centre). The centre follows every improvement, and λ grows while the cuts miss the
minimum. The source is Ben-Ameur and Neto, "Acceleration of cutting-plane and column generation algorithms".
"""

import math

from cutstream_core.arrays import Vector
from cutstream_core.incumbent import Incumbent
from cutstream_master.bundle.evaluator import Round
from cutstream_master.bundle.relaxation import Relaxation, Solution
from cutstream_master.bundle.stabilisers.base import Trial, Unstabilised

SHORTEST_STEP = 0.2


class InOut(Unstabilised):
    def __init__(self, relaxation: Relaxation, incumbent: Incumbent) -> None:
        super().__init__(relaxation, incumbent)
        self._centre: Vector | None = relaxation.layout.decomposition.core_point
        self._centre_objective = math.inf
        self._step = 0.5
        self._outside: Solution | None = None

    def propose(self) -> Trial:
        self._outside = self.lowest()
        if self.incumbent.point is not None and self._centre is None:
            self._centre, self._centre_objective = self.incumbent.point, self.incumbent.objective
        if self._centre is None:
            return Trial(self._outside.point)
        return Trial(self._centre + self._step * (self._outside.point - self._centre))

    def observe(self, outcome: Round) -> None:
        assert self._outside is not None
        if outcome.objective < self._centre_objective:
            self._centre, self._centre_objective = outcome.point, outcome.objective
        missed = outcome.cuts.violations(self._outside.point, self._outside.estimates).max(initial=0.0) <= 0
        self._step = min(2 * self._step, 1.0) if missed else max(0.8 * self._step, SHORTEST_STEP)
