"""The incumbent, which is the best decision so far, and the lower bound. Every method keeps them here."""

import math
from collections.abc import Callable
from functools import partial
from typing import TypeAlias

from cutstream_core.arrays import Vector
from cutstream_core.errors import Contradiction, NumericalError
from cutstream_core.monitor import Monitor
from cutstream_core.numerics.gap import Tolerance, contradicts, relative_gap
from cutstream_core.numerics.tolerances import ABSOLUTE_GAP
from cutstream_core.outcome import Outcome, WarmStart
from cutstream_core.result import Decision, Status

Listener: TypeAlias = Callable[["Incumbent"], None]


class Incumbent:
    """Only points that were evaluated on every scenario are offered, and only proven bounds.

    A bound that passes the objective by more than tolerances explain is withdrawn, and raises `Contradiction`.
    """

    def __init__(self, tolerance: Tolerance, on_change: Listener = lambda _: None) -> None:
        self.tolerance = tolerance
        self.point: Vector | None = None
        self.objective = math.inf
        self.size = 0.0
        """The sum of the sizes of the objective's terms."""
        self.resolution = ABSOLUTE_GAP
        """The least difference in the objective that the solver of the bounds can tell."""
        self._bound = -math.inf
        self._on_change = on_change

    @property
    def bound(self) -> float:
        """The bound, which has passed the objective by no more than the tolerances if it equals it."""
        return min(self._bound, self.objective)

    @property
    def gap(self) -> float:
        gap = relative_gap(self.objective, self.bound)
        return math.inf if gap is None else gap

    @property
    def closed(self) -> bool:
        return self.would_close(self._bound)

    def would_close(self, bound: float) -> bool:
        return self.tolerance.is_met(self.objective, bound, self.size)

    def offer(self, point: Vector, objective: float, size: float = 0.0) -> None:
        if objective < self.objective:
            self.point, self.objective, self.size = point, objective, size
        self._changed()

    def raise_bound(self, bound: float) -> None:
        """Take a bound on all decisions."""
        self._bound = max(self._bound, bound)
        self._changed()

    def raise_bound_on_better(self, bound: float) -> None:
        """Take a bound from a search that has set aside the decisions which cannot beat the best one."""
        self.raise_bound(min(bound, self.objective))

    def withdraw_bound(self) -> None:
        self._bound = -math.inf
        self._on_change(self)

    def outcome(
        self, status: Status, method: str, learnt: WarmStart | None = None, failure: NumericalError | None = None
    ) -> Outcome:
        found = self.point, self.objective, self.bound, learnt or WarmStart(self.point)
        return Outcome(status, method, *found, size=self.size, failure=failure)

    def show(self, monitor: Monitor, name: Callable[[Vector], Decision], bound: float = -math.inf) -> None:
        """Pass the decision and the bound, or a higher one that is known elsewhere, on as the job's progress."""
        decision = dict if self.point is None else partial(name, self.point)
        monitor.update(self.objective, min(max(bound, self._bound), self.objective), decision)

    def _changed(self) -> None:
        if self.point is not None and contradicts(self._bound, self.objective, self.size, self.resolution):
            excess = self._bound - self.objective
            self.withdraw_bound()
            raise Contradiction(f"a bound passed the objective of a decision by {excess:.3g}")
        self._on_change(self)
