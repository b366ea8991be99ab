"""The best decision and the best bound so far."""

import math
from collections.abc import Callable
from functools import partial

from cutstream_core.arrays import Vector
from cutstream_core.monitor import Monitor
from cutstream_core.numerics.gap import Tolerance, relative_gap
from cutstream_core.protocols import Problem


class Record:
    """Only points that were evaluated on every scenario are offered, and only proven bounds."""

    def __init__(self, tolerance: Tolerance, on_change: Callable[["Record"], None] = lambda _: None) -> None:
        self.tolerance = tolerance
        self.point: Vector | None = None
        self.objective = math.inf
        self._bound = -math.inf
        self._on_change = on_change

    @property
    def bound(self) -> float:
        # A bound may cover only the decisions that are better than the best one known.
        return min(self._bound, self.objective)

    @property
    def gap(self) -> float:
        gap = relative_gap(self.objective, self.bound)
        return math.inf if gap is None else gap

    @property
    def closed(self) -> bool:
        return self.would_close(self._bound)

    def would_close(self, bound: float) -> bool:
        return self.tolerance.is_met(self.objective, bound)

    def offer(self, point: Vector, objective: float) -> None:
        if objective < self.objective:
            self.point, self.objective = point, objective
        self._on_change(self)

    def raise_bound(self, bound: float) -> None:
        self._bound = max(self._bound, bound)
        self._on_change(self)


def publisher(problem: Problem, monitor: Monitor) -> Callable[[Record], None]:
    """Return a listener that passes a record's changes on to a monitor."""

    def publish(record: Record) -> None:
        decision = dict if record.point is None else partial(problem.decision, record.point)
        monitor.update(record.objective, record.bound, decision)

    return publish
