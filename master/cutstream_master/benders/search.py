"""The state that the algorithms of one solve share."""

import math
from dataclasses import dataclass

from cutstream_core.arrays import Vector
from cutstream_core.decomposition import Decomposition
from cutstream_core.incumbent import Incumbent
from cutstream_core.monitor import Monitor
from cutstream_core.outcome import WarmStart
from cutstream_core.protocols import Problem
from cutstream_master.benders.separator import Separator
from cutstream_master.bundle.relaxation import Relaxation
from cutstream_master.bundle.units import Units


@dataclass(frozen=True)
class Search:
    problem: Problem
    decomposition: Decomposition
    relaxation: Relaxation
    separator: Separator
    incumbent: Incumbent
    monitor: Monitor

    @property
    def units(self) -> Units:
        return self.separator.evaluator.units

    def try_decision(self, point: Vector) -> None:
        """Evaluate an integral point as a candidate, and add its cuts to the relaxation."""
        for outcome in self.separator.settle(point):
            self.relaxation.add(outcome.cuts, outcome.point)

    def warm_start(self) -> WarmStart:
        """Return what is known, in the user's units."""
        relaxation = self.relaxation
        bound = self.incumbent.bound if math.isfinite(self.incumbent.bound) else -math.inf
        groups = len(relaxation.layout.floors)
        box, ceiling = (relaxation.lower, relaxation.upper), self.decomposition.ceiling
        scaled = WarmStart(self.incumbent.point, bound, relaxation.pool.everything(), groups, *box, ceiling)
        return self.units.inverse().scaled_warm_start(scaled)

    def checkpoint(self) -> None:
        self.monitor.checkpoint(self.warm_start)
