"""The level method, which moves as little as it must for the model to promise a set share of the gap.

It minimises ‖x − best‖∞ subject to model(x) ≤ bound + λ (best objective − bound). The source is Lemaréchal,
Nemirovskii and Nesterov, "New variants of bundle methods".
"""

import math
from dataclasses import replace

import numpy as np
from scipy import sparse

from cutstream_core.arrays import Vector
from cutstream_core.lp.highs import Highs, Verdict
from cutstream_core.model import ModelBuilder
from cutstream_master.bundle.stabilisers.base import Trial, Unstabilised

LEVEL = 0.5
"""Where the level lies between the bound (0) and the best objective (1)."""


class Level(Unstabilised):
    def propose(self) -> Trial:
        lowest, best = self.lowest(), self.incumbent
        if best.point is None or best.closed or not math.isfinite(best.bound):
            return Trial(lowest.point)
        nearest = self._nearest(best.point, best.bound + LEVEL * (best.objective - best.bound))
        return Trial(lowest.point if nearest is None else nearest)

    def _nearest(self, centre: Vector, level: float) -> Vector | None:
        layout, master = self.relaxation.layout, self.relaxation.model("all").relaxed()
        builder = ModelBuilder(replace(master, cost=np.zeros(master.column_count)))
        builder.add_matrix(sparse.csr_array(master.cost[None, :]), upper=layout.solver_objective(level))
        distance = builder.add_columns(1, cost=1.0)
        for sign in (1.0, -1.0):
            sides = builder.add_rows(len(centre), upper=sign * centre)
            builder.add_entries(sides, np.arange(len(centre)), sign)
            builder.add_entries(sides, distance, -1.0)
        highs = Highs(builder.build())
        if highs.solve(self.relaxation.monitor) is not Verdict.OPTIMAL:
            return None
        return np.clip(highs.values[: len(centre)], self.relaxation.lower, self.relaxation.upper)
