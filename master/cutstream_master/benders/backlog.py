"""Decisions that have left the search tree before their exact values were needed."""

import heapq
import math
from dataclasses import dataclass, field

from cutstream_core.arrays import Vector
from cutstream_master.benders.separator import Separator


@dataclass(frozen=True, order=True)
class _Entry:
    bound: float
    point: Vector = field(compare=False)


class Backlog:
    """A node that holds a single decision cannot be branched on to make it wait, so that decision waits here."""

    def __init__(self, separator: Separator) -> None:
        self._separator = separator
        self._heap: list[_Entry] = []

    @property
    def bound(self) -> float:
        return self._heap[0].bound if self._heap else math.inf

    def add(self, point: Vector, bound: float) -> None:
        heapq.heappush(self._heap, _Entry(bound, point))

    def settle(self, up_to: float) -> None:
        """Evaluate, lowest first, the decisions whose bounds are at most `up_to` and still keep the gap open."""
        while self._heap and self.bound <= up_to and not self._separator.incumbent.would_close(self.bound):
            self._separator.settle(heapq.heappop(self._heap).point)
