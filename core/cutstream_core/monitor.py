"""The link between a running solve and whoever started it."""

import math
import threading
import time
from collections.abc import Callable

from cutstream_core import clock
from cutstream_core.events import Event, Progress
from cutstream_core.numerics.gap import relative_gap
from cutstream_core.outcome import WarmStart
from cutstream_core.result import Decision, Result, Sense, Statistics, Status

PROGRESS_INTERVAL = 0.25
"""Seconds between progress events, once the first `EAGER_EVENTS` changes have each been sent."""
EAGER_EVENTS = 50


class Interrupted(Exception):
    """Unwinds an algorithm at a stop or at the time limit."""

    def __init__(self, status: Status) -> None:
        super().__init__(status)
        self.status = status


class Monitor:
    """Carries progress and checkpoints out of a solve, and a stop or a time limit into it.

    `stop` and `best_so_far` may be called from any thread. `saver` gets a checkpoint every `save_interval` seconds
    and when the solve is interrupted. The time limit leaves out compiling, and `elapsed` does not.
    """

    def __init__(
        self,
        listener: Callable[[Event], None] | None = None,
        time_limit: float | None = None,
        saver: Callable[[WarmStart], None] | None = None,
        save_interval: float = 5.0,
    ) -> None:
        self.statistics = Statistics()
        self.warnings: list[str] = []
        self.sense = Sense.MINIMIZE
        self.method = "none"
        self.reason: str | None = None
        self.phase = "starting"
        self._listener = listener
        self._saver = saver
        self._save_interval = save_interval
        self._started = self._saved = self._published = time.monotonic()
        self._deadline = clock.now() + (math.inf if time_limit is None else time_limit)
        self._stop = threading.Event()
        self._events = 0
        self._best: tuple[float, float, Callable[[], Decision]] = (math.inf, -math.inf, dict)

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._started

    @property
    def remaining(self) -> float:
        return max(self._deadline - clock.now(), 0.0)

    def stop(self) -> None:
        self._stop.set()

    def interruption(self) -> Status | None:
        if self._stop.is_set():
            return Status.STOPPED
        return Status.TIME_LIMIT if clock.now() >= self._deadline else None

    def check(self) -> None:
        """Raise `Interrupted` if the solve must end."""
        if status := self.interruption():
            raise Interrupted(status)

    def quiet(self, seconds: float = math.inf) -> "Monitor":
        """Return a monitor for an inner solve, which ends with this one or after `seconds`, and reports to nobody."""
        inner = Monitor()
        inner._deadline, inner._stop = min(self._deadline, clock.now() + seconds), self._stop
        return inner

    def __reduce__(self) -> tuple[type["Monitor"], tuple[None, float]]:
        """A monitor that travels to another process keeps only its time limit."""
        return Monitor, (None, self.remaining)

    def log(self, message: str) -> None:
        self._send(Event(kind="log", seconds=self.elapsed, message=message))

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)
            self._send(Event(kind="warning", seconds=self.elapsed, message=message))

    def update(self, objective: float, bound: float, decision: Callable[[], Decision] = dict) -> None:
        """Note the best objective and bound, in the minimising sense, and how to name the best decision."""
        changed = (objective, bound) != self._best[:2]
        self._best = (objective, bound, decision)
        if (changed and self._events < EAGER_EVENTS) or time.monotonic() - self._published >= PROGRESS_INTERVAL:
            self.publish()

    def finish(self, result: Result) -> None:
        """Send a last progress event that agrees with the result."""
        self.phase, self.sense = "finished", result.sense
        objective = math.inf if result.objective is None else self.sense.sign * result.objective
        bound = -math.inf if result.bound is None else self.sense.sign * result.bound
        self._best = (objective, bound, result.decision.copy)
        self.publish()

    def publish(self) -> None:
        """Send a progress event now."""
        self._published = time.monotonic()
        self._events += 1
        if self._listener:
            self._listener(Event(kind="progress", seconds=self.elapsed, progress=self.progress()))

    def progress(self) -> Progress:
        objective, bound = (self.sense.reported(value) for value in self._best[:2])
        statistics = self.statistics.model_copy(
            update={"master_seconds": max(self.elapsed - self.statistics.waiting_seconds, 0.0)}
        )
        gap = relative_gap(objective, bound)
        return Progress(phase=self.phase, objective=objective, bound=bound, gap=gap, statistics=statistics)

    def best_so_far(self, status: Status) -> Result:
        """Return the best decision and bound as a result without tables."""
        objective, bound, decision = self._best
        reported = self.sense.reported(objective), self.sense.reported(bound)
        return Result(
            status=status,
            sense=self.sense,
            objective=reported[0],
            bound=reported[1],
            gap=relative_gap(*reported),
            decision=dict(decision()),
            method=self.method,
            reason=self.reason,
            warnings=list(self.warnings),
            seconds=self.elapsed,
            statistics=self.progress().statistics,
        )

    def checkpoint(self, warm_start: Callable[[], WarmStart]) -> None:
        """Save what the solve knows, if a checkpoint is due."""
        if self._saver and (self.interruption() or time.monotonic() - self._saved >= self._save_interval):
            self._saver(warm_start())
            self._saved = time.monotonic()

    def _send(self, event: Event) -> None:
        if self._listener:
            self._listener(event)
