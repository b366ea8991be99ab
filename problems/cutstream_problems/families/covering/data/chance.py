"""The chance constraint, as a limit on a sum over blocks."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from cutstream_core.arrays import Vector
from cutstream_core.numerics.tolerances import TIE
from cutstream_problems.families.covering.data.scenarios import Scenarios

TOLERANCE = 1e-10
"""The probability of uncovered demand may exceed the risk by this share of the risk, which covers the rounding of
any sum of weights. It is below `TIE`, so that bounds which allow for that hold for every accepted decision."""


@dataclass(frozen=True)
class Chance:
    """Turns a block's missed weight f, that of its scenarios with uncovered demand, into its value.

    The value of a lone block is f itself. With several it is −ln(1 − f / total), continued along its tangent from
    f = `allowed` on: no feasible decision gets there, and so every value is finite.
    """

    total: float
    """The weight of all scenarios."""
    allowed: float
    """The most weight that any one block may miss."""
    limit: float
    """The most that the values may add up to."""
    is_linear: bool

    @classmethod
    def of(cls, risk: float, scenarios: Scenarios) -> Self:
        total, blocks = scenarios.total, len(scenarios.blocks)
        if risk == 1:
            return cls(total, 2 * total, 2 * total * blocks, is_linear=True)
        tolerated = risk + TOLERANCE * min(risk, 1 - risk)
        if blocks > 1:
            return cls(total, tolerated * total, -math.log1p(-tolerated), is_linear=False)
        allowed = math.floor(tolerated * total) if scenarios.is_counted else tolerated * total
        return cls(total, allowed, allowed, is_linear=True)

    @property
    def roomy(self) -> float:
        """A little more than `allowed`, so that no rounding error in a derived bound cuts off a feasible decision."""
        return self.allowed * (1 + TIE)

    def values(self, missed: Vector) -> Vector:
        if self.is_linear:
            return missed
        within = np.minimum(missed, self.allowed)
        return -np.log1p(-within / self.total) + (missed - within) * self.slopes(missed)

    def slopes(self, missed: Vector) -> Vector:
        """Return the derivative of `values`."""
        return np.ones_like(missed) if self.is_linear else 1 / (self.total - np.minimum(missed, self.allowed))

    def holds(self, missed: Vector) -> bool:
        return math.fsum(self.values(missed)) <= self.limit

    def probability(self, missed: Vector) -> float:
        """Return the probability that no block has uncovered demand."""
        return float(np.prod(np.maximum(self.total - missed, 0.0) / self.total))
