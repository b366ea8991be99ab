"""The gap between a decision and its bound, and when it counts as closed."""

import math
from dataclasses import dataclass
from typing import Self

from cutstream_core.settings import Settings

CONTINUOUS_GAP = 1e-6
INTEGER_GAP = 1e-4
SMALLEST_GAP = 1e-9
"""Rounding errors are larger than any gap below this one."""


def relative_gap(objective: float | None, bound: float | None) -> float | None:
    if objective is None or bound is None or not math.isfinite(objective - bound):
        return None
    return abs(objective - bound) / max(abs(objective), 1e-9)


@dataclass(frozen=True)
class Tolerance:
    """How far a bound may lie below the objective of a decision that is called optimal."""

    relative: float
    absolute: float

    @classmethod
    def of(cls, settings: Settings, *, integer: bool) -> Self:
        default = INTEGER_GAP if integer else CONTINUOUS_GAP
        return cls(default if settings.gap is None else max(settings.gap, SMALLEST_GAP), settings.absolute_gap)

    def allowance(self, objective: float) -> float:
        return max(self.relative * abs(objective), self.absolute)

    def is_met(self, objective: float, bound: float) -> bool:
        """Both values are in the minimising sense."""
        return math.isfinite(objective) and objective - bound <= self.allowance(objective)
