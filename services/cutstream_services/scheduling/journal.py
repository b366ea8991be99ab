"""Writes a master's updates to the store and the data folder."""

import sqlite3
from contextlib import suppress

from cutstream_core.events import Event, Progress
from cutstream_core.numerics.gap import relative_gap
from cutstream_services.checkpoints import unsaved
from cutstream_services.lifecycle import Lifecycle, lags
from cutstream_services.logs import log
from cutstream_services.records import JobEvent, JobRecord
from cutstream_services.scheduling.messages import Update
from cutstream_services.storage.atomic import write_atomically
from cutstream_services.storage.results import read_result
from cutstream_services.storage.store import Change

HEARTBEAT = 1.0
"""The most seconds by which a quiet job's clock lags."""
_SUMMED = ("rounds", "cuts", "nodes", "master_seconds", "waiting_seconds", "worker_seconds", "recoveries")


class Journal:
    """A job's clock and counts go on from its earlier attempts. A write that fails never ends the solve."""

    def __init__(self, job: JobRecord, lifecycle: Lifecycle) -> None:
        self._earlier = job
        self._store = lifecycle.store
        self._folder = lifecycle.data.job(job.id)
        self.earlier_best = read_result(self._folder.best)
        self._written_seconds = 0.0
        self._unwritten_warnings: set[str] = set()

    def record(self, update: Update) -> None:
        if update.checkpoint is not None:
            try:
                write_atomically(self._folder.checkpoint, update.checkpoint)
            except OSError as error:
                self._unwritten_warnings.add(unsaved(error))
        if update.best is not None and not lags(update.best, self.earlier_best):
            with suppress(OSError):
                write_atomically(self._folder.best, update.best.model_dump_json().encode())
        if update.events or update.ending or update.resumed or update.seconds - self._written_seconds >= HEARTBEAT:
            try:
                with self._store.changing(self._earlier.id) as change:
                    self._apply(update, change)
                self._unwritten_warnings.clear()
            except sqlite3.OperationalError as error:
                log.error("Progress cannot be recorded: %s", error, extra={"job": self._earlier.id})
            self._written_seconds = update.seconds

    def _apply(self, update: Update, change: Change) -> None:
        job = change.job
        for event in update.events:
            job.seconds = self._earlier.seconds + event.seconds
            self._add(event, change)
        job.seconds = self._earlier.seconds + update.seconds
        for warning in self._unwritten_warnings:
            change.tell("warning", warning)
        job.resumptions += update.resumed
        change.totals["milliseconds"] += round(1000 * (update.seconds - self._written_seconds))

    def _add(self, event: Event, change: Change) -> None:
        job = change.job
        if event.progress is None:
            change.tell(event.kind, event.message or "")
            return
        job.progress = self._continued(event.progress)
        change.events.append(
            JobEvent(kind="progress", seconds=job.seconds, attempt=job.attempts, progress=job.progress)
        )

    def _continued(self, progress: Progress) -> Progress:
        earlier = self._earlier.progress
        sums = {name: getattr(earlier.statistics, name) + getattr(progress.statistics, name) for name in _SUMMED}
        objective = earlier.objective if progress.objective is None else progress.objective
        bound = earlier.bound if progress.bound is None else progress.bound
        return Progress(
            phase=progress.phase,
            objective=objective,
            bound=bound,
            gap=relative_gap(objective, bound),
            statistics=progress.statistics.model_copy(update=sums),
        )
