"""One run of a job on one master, as the scheduler's side sees it."""

import math
import sqlite3
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import wait
from contextlib import suppress
from functools import partial
from typing import Any

from ray.exceptions import ActorUnschedulableError, RayError, RayTaskError

from cutstream_core.errors import InputError
from cutstream_core.monitor import Interrupted
from cutstream_core.result import Status
from cutstream_services.lifecycle import Lifecycle
from cutstream_services.logs import log
from cutstream_services.options import MEGABYTE, ServiceOptions
from cutstream_services.records import Fault, JobRecord
from cutstream_services.scheduling.journal import Journal
from cutstream_services.scheduling.masters import Master
from cutstream_services.scheduling.messages import Ending, Order, Update
from cutstream_services.storage.results import PackedResult

POLL = 0.2
CHUNK = 16 * MEGABYTE
START_SECONDS = 120.0
STOP_SECONDS = 3.8
"""How long a master gets to answer a stop; it gives up on its own solver a little sooner."""
OVERRUN_SECONDS = 8.0
"""How long past its time limit a master may stay silent."""
_SHUTDOWN = "The server is shutting down, and the job goes on when it is back."


class _Silent(Exception):
    """The master has not answered for too long."""


class Attempt:
    """Sends a job to its master and records what comes back, until the job has left the state `running`."""

    def __init__(
        self,
        job: JobRecord,
        order: Order,
        master: Master,
        lifecycle: Lifecycle,
        options: ServiceOptions,
        closing: threading.Event,
    ) -> None:
        self.job = job
        self.order = order
        self.master = master
        self.reusable = False
        self.done = False
        self._lifecycle = lifecycle
        self._options = options
        self._closing = closing
        self._journal = Journal(job, lifecycle)
        self._stop_deadline = self._time_deadline = math.inf

    def run(self, on_done: Callable[[], None]) -> None:
        try:
            conclude = self._conclusion()
            while not self._succeeds(conclude) and not self._closing.wait(1):
                pass
        except Exception as error:
            log.exception("An attempt failed.", extra={"job": self.job.id})
            self._lifecycle.retry(self.job.id, repr(error), self._options.retries)
        finally:
            self.done = True
            on_done()

    def _conclusion(self) -> Callable[[], None]:
        """Run the job, and return the step that records how it ended."""
        lifecycle, job_id = self._lifecycle, self.job.id
        try:
            ending = self._solve()
        except Interrupted as interruption:
            if interruption.status is Status.STOPPED and self._closing.is_set():
                return partial(lifecycle.suspend, job_id, _SHUTDOWN)
            return partial(lifecycle.give_up, job_id, interruption.status)
        except _Silent:
            ending = Ending(f"it did not answer for {self._options.patience:g} s.")
        except ActorUnschedulableError:
            return partial(lifecycle.suspend, job_id, "The master's node has gone, and the job is queued again.")
        except RayError as error:
            ending = Ending(_cause(error), trace=str(error))
        except OSError as error:
            return partial(lifecycle.fail, job_id, Fault.of("storage", f"The job cannot be read: {error.strerror}."))
        self.reusable = ending.clean
        if isinstance(ending.outcome, InputError):
            return partial(lifecycle.fail, job_id, Fault.of("invalid_input", ending.outcome))
        if not isinstance(ending.outcome, PackedResult):
            log.warning("A master crashed: %s", ending.outcome, extra={"job": job_id, "traceback": ending.trace})
            return partial(lifecycle.retry, job_id, ending.outcome, self._options.retries)
        if ending.outcome.result.status is Status.STOPPED and self._closing.is_set():
            return partial(lifecycle.suspend, job_id, _SHUTDOWN)
        return partial(lifecycle.finish, job_id, ending.outcome, self._journal.earlier_best)

    def _solve(self) -> Ending:
        try:
            self._await_master()
        except RayError:
            # A master that died while idle is not this job's fault.
            self.master.launch()
            self._await_master()
        actor = self.master.actor
        for name, chunk in self._chunks():
            self._answer(actor.receive.remote(name, chunk))
        self._answer(actor.start.remote(self.order))
        self._time_deadline = time.monotonic() + (self.order.time_limit or math.inf) + OVERRUN_SECONDS
        while True:
            update: Update = self._answer(actor.poll.remote(POLL, self._stopping()))
            self.master.memory_bytes = update.memory_bytes
            self._journal.record(update)
            if update.ending:
                return update.ending
            self._time_deadline = max(self._time_deadline, time.monotonic() + OVERRUN_SECONDS)

    def _await_master(self) -> None:
        self._answer(self.master.actor.ping.remote(), 0.0 if self.master.started.done() else START_SECONDS)

    def _chunks(self) -> Iterator[tuple[str, bytes]]:
        folder = self._lifecycle.data.job(self.job.id)
        for path in [folder.job, *folder.files.iterdir(), *[folder.checkpoint] * folder.checkpoint.exists()]:
            with path.open("rb") as file:
                for _ in range(path.stat().st_size // CHUNK + 1):
                    yield str(path.relative_to(folder.path)), file.read(CHUNK)

    def _answer(self, call: Any, extra_seconds: float = 0.0) -> Any:
        """Wait for the master, but no longer than a stop, the time limit or the server's patience allows."""
        future, patience_ends = call.future(), time.monotonic() + self._options.patience + extra_seconds
        while time.monotonic() < self._stop_deadline:
            if wait([future], POLL / 2).done:
                return future.result()
            self._stopping()
            if time.monotonic() > self._time_deadline:
                raise Interrupted(Status.TIME_LIMIT)
            if time.monotonic() > patience_ends:
                raise _Silent
        raise Interrupted(Status.STOPPED)

    def _stopping(self) -> bool:
        with suppress(sqlite3.OperationalError):
            if math.isinf(self._stop_deadline) and (
                self._closing.is_set() or self._lifecycle.store.get(self.job.id).stop_requested
            ):
                self._stop_deadline = time.monotonic() + STOP_SECONDS
        return math.isfinite(self._stop_deadline)

    def _succeeds(self, conclude: Callable[[], None]) -> bool:
        """A full disk delays the end of a job, which keeps its result in memory meanwhile."""
        try:
            conclude()
        except (OSError, sqlite3.OperationalError) as error:
            log.error("The end of a job cannot be recorded: %s", error, extra={"job": self.job.id})
            return False
        return True


def _cause(error: RayError) -> str:
    if isinstance(error, RayTaskError):
        return repr(error.cause)
    lines = [line.strip() for line in str(error).splitlines() if line.strip()]
    return lines[-1][:400] if lines else type(error).__name__
