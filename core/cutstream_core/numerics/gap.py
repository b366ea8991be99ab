"""The gap between a decision and its bound: when it counts as closed, and when as a contradiction.

A `size` is the sum of the sizes of the terms that make up an objective. It matters where they cancel.
"""

import math
from dataclasses import dataclass
from typing import Self

from cutstream_core.numerics.tolerances import ABSOLUTE_GAP, AGREEMENT, CONTINUOUS_GAP, INTEGER_GAP, TERMS_GAP, TIE
from cutstream_core.settings import Settings

SMALLEST_OBJECTIVE = 1e-9
"""The reported gap divides by at least this, as the result's definition says."""


def relative_gap(objective: float | None, bound: float | None) -> float | None:
    if objective is None or bound is None or not math.isfinite(objective - bound):
        return None
    return abs(objective - bound) / max(abs(objective), SMALLEST_OBJECTIVE)


def contradicts(bound: float, objective: float, size: float, absolute: float = ABSOLUTE_GAP) -> bool:
    """Tell whether a lower bound passes a value that was reached, by more than tolerances explain."""
    return bound - objective > max(AGREEMENT * max(size, abs(objective)), absolute)


@dataclass(frozen=True)
class Tolerance:
    """How far a bound may lie below the objective of a decision that is called optimal."""

    relative: float
    absolute: float

    @classmethod
    def of(cls, settings: Settings, *, integer: bool) -> Self:
        default = INTEGER_GAP if integer else CONTINUOUS_GAP
        return cls(default if settings.gap is None else max(settings.gap, TIE), settings.absolute_gap)

    def in_units_of(self, unit: float) -> Self:
        """Return the tolerance for an objective that counts in multiples of `unit`."""
        # The default's meaning is "next to nothing", which is never more than that in a scaled model either.
        absolute = self.absolute / unit
        return type(self)(self.relative, min(absolute, ABSOLUTE_GAP) if self.absolute == ABSOLUTE_GAP else absolute)

    def allowance(self, objective: float, size: float = 0.0) -> float:
        """The default absolute gap yields to small terms, so that money in millions is not all within it."""
        size = max(size, abs(objective))
        absolute = min(self.absolute, TIE * size) if self.absolute == ABSOLUTE_GAP and size else self.absolute
        return max(self.relative * abs(objective), absolute, TERMS_GAP * size)

    def is_met(self, objective: float, bound: float, size: float = 0.0) -> bool:
        """Both values are in the minimising sense."""
        return math.isfinite(objective) and objective - bound <= self.allowance(objective, size)
