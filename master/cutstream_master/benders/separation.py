"""When cuts at fractional points pay, and which of them to keep. Every tree and every root goes by this."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from cutstream_core.arrays import Indices, Vector


@dataclass(frozen=True)
class Policy:
    """Every row slows each later node down, so a tree whose LPs are dearer takes fewer."""

    rounds_per_node: int
    kept_violation: float
    """The share of a point's total violation that its cuts must hold."""
    worthwhile_lift: float
    """The cuts must lift a fractional point by this share of the gap."""

    def is_worthwhile(self, lift: float, gap: float) -> bool:
        return not lift < self.worthwhile_lift * gap < math.inf


def most_violated(violations: Vector, share: float) -> Indices:
    """Return the fewest cuts that hold a share of the total violation."""
    order = np.argsort(-violations, kind="stable")
    totals = violations[order].cumsum()
    return order[: totals.searchsorted(share * totals[-1]) + 1]


class TailOff:
    """Ends a root once so many rounds have closed no more than a share of the gap."""

    def __init__(self, rounds: int, share: float) -> None:
        self._bounds, self._share = deque([-math.inf], maxlen=rounds + 1), share

    def has_set_in(self, bound: float, gap: float) -> bool:
        self._bounds.append(bound)
        return bound - self._bounds[0] <= self._share * gap < math.inf
