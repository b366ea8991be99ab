"""What a stabiliser does, and the one that does nothing."""

import math
from dataclasses import dataclass
from typing import Protocol

from cutstream_core.arrays import Vector
from cutstream_core.incumbent import Incumbent
from cutstream_master.bundle.evaluator import Round
from cutstream_master.bundle.relaxation import Relaxation, Solution


@dataclass(frozen=True, eq=False)
class Trial:
    point: Vector
    cutoff: float = math.inf
    """The objective from which on the exact value of the point is of no interest."""


class Stabiliser(Protocol):
    def propose(self) -> Trial:
        """Choose the next point, raising the lower bound whenever the master proves one."""

    def observe(self, outcome: Round) -> None:
        """Learn from the last proposal's round."""


class Unstabilised:
    """Kelley's method: always the minimum of the model."""

    def __init__(self, relaxation: Relaxation, incumbent: Incumbent) -> None:
        self.relaxation = relaxation
        self.incumbent = incumbent

    def propose(self) -> Trial:
        return Trial(self.lowest().point)

    def observe(self, outcome: Round) -> None:
        pass

    def lowest(self) -> Solution:
        solution = self.relaxation.solve()
        self.incumbent.raise_bound(solution.objective)
        return solution
