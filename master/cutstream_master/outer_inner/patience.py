"""When a search without a time limit gives up."""

import math

from cutstream_core.monitor import Monitor
from cutstream_core.result import Status

PATIENCE_SECONDS = 120.0


class Patience(Monitor):
    """Follows a job's monitor. Without a time limit, it also stops once the gap has not halved for a long time."""

    def __init__(self, job: Monitor) -> None:
        super().__init__()
        self._job = job
        self._milestone, self._reached = math.inf, 0.0

    @property
    def remaining(self) -> float:
        return self._job.remaining

    @property
    def is_exhausted(self) -> bool:
        return math.isinf(self._job.remaining) and self.elapsed - self._reached > PATIENCE_SECONDS

    def note(self, gap: float) -> None:
        if gap < self._milestone / 2:
            self._milestone, self._reached = gap, self.elapsed

    def interruption(self) -> Status | None:
        return self._job.interruption() or (Status.STOPPED if self.is_exhausted else None)
