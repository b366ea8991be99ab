"""How a job moves between its states."""

import math
from dataclasses import dataclass, replace

from cutstream_core.numerics.gap import relative_gap
from cutstream_core.numerics.tolerances import TIE
from cutstream_core.result import Result, Status
from cutstream_services.errors import Conflict
from cutstream_services.records import Continuation, Fault, JobRecord, JobState, now
from cutstream_services.storage.atomic import write_atomically
from cutstream_services.storage.folder import DataFolder
from cutstream_services.storage.results import PackedResult, read_result
from cutstream_services.storage.store import Change, JobStore

MOST_INTERRUPTIONS = 10
"""A job under which the server or the cluster has gone down more often than this may well be the cause."""
UNPROVEN = (Status.STOPPED, Status.TIME_LIMIT)


@dataclass(frozen=True)
class Lifecycle:
    """Each method is one transaction, so that a stop and a start or an end cannot cross."""

    store: JobStore
    data: DataFolder

    def start(self, job_id: str, cpus: int, node: str) -> JobRecord | None:
        """Return the job as running, or None if it has left the queue meanwhile."""
        with self.store.changing(job_id) as change:
            job = change.job
            if job.state is not JobState.QUEUED:
                return None
            job.attempts += 1
            job.granted_cpus, job.node, job.started_at = cpus, node, job.started_at or now()
            change.move(JobState.RUNNING, f"Attempt {job.attempts} started with {cpus} CPU{'s' * (cpus > 1)}.")
        return job

    def stop(self, job_id: str) -> JobRecord:
        with self.store.changing(job_id) as change:
            if change.job.state is JobState.QUEUED:
                self._end_with_best(change)
            elif change.job.state is JobState.RUNNING:
                change.job.stop_requested = True
        return change.job

    def resume(self, job_id: str, continuation: Continuation, most_queued: int) -> JobRecord:
        with self.store.changing(job_id) as change:
            job = change.job
            if job.state is not JobState.FAILED and job.status not in UNPROVEN:
                found = job.status or job.state
                raise Conflict(f"The job is {found}. Only a stopped, timed-out or failed job can be continued.")
            self.store.check_room(most_queued)
            changes = continuation.model_dump(exclude_unset=True)
            job.priority, job.cpus = changes.pop("priority", job.priority) or 0, changes.pop("cpus", job.cpus)
            job.settings = job.settings.model_copy(update=changes)
            job.status = job.error = None
            job.retries = job.interruptions = 0
            job.earlier_seconds = job.seconds
            job.continuations += 1
            change.move(JobState.QUEUED, "Continued.")
        return job

    def finish(self, job_id: str, packed: PackedResult, earlier: Result | None = None) -> None:
        """Store a result, unless it was cut short before it caught up with the `earlier` attempts' best decision.

        Tables may be large, so they are written outside the transaction.
        """
        job = self.store.get(job_id)
        if packed.result.status in UNPROVEN and lags(packed.result, earlier):
            packed = PackedResult.of(self.best(job, packed.result.status))
        warnings = list(dict.fromkeys([*job.warnings, *packed.result.warnings]))
        totals = {"seconds": job.seconds, "statistics": job.progress.statistics, "warnings": warnings}
        packed = replace(packed, result=packed.result.model_copy(update=totals))
        try:
            packed.write(self.data.job(job_id))
        except OSError as error:
            cause = f"The result could not be written: {error.strerror}. Free some space and continue the job."
            self.fail(job_id, Fault.of("storage", cause))
            return
        with self.store.changing(job_id) as change:
            _conclude(change, packed.result)

    def give_up(self, job_id: str, status: Status) -> None:
        """End a job whose master does not answer a stop or its time limit."""
        job = self.store.get(job_id)
        job.warnings.append("The master did not answer in time, so the result has no tables.")
        self.finish(job_id, PackedResult.of(self.best(job, status)))

    def fail(self, job_id: str, fault: Fault) -> None:
        with self.store.changing(job_id) as change:
            _fail(change, fault)

    def retry(self, job_id: str, cause: str, most_retries: int) -> None:
        """Queue a job whose master has crashed, unless that has happened too often."""
        with self.store.changing(job_id) as change:
            job = change.job
            if job.retries >= most_retries and not job.stop_requested:
                _fail(change, Fault.of("crashed", f"The job crashed in all of its {job.retries + 1} attempts: {cause}"))
                return
            job.retries += 1
            change.totals["retries"] += 1
            self._requeue(change, f"The master was lost, and the job is queued again: {cause}")

    def suspend(self, job_id: str, message: str) -> None:
        """Queue a job again for a reason that is not held against it."""
        with self.store.changing(job_id) as change:
            self._requeue(change, message)

    def recover(self) -> None:
        """Queue the jobs that were running when the last scheduler ended."""
        for job in self.store.in_state(JobState.RUNNING):
            with self.store.changing(job.id) as change:
                change.job.interruptions += 1
                change.totals["interruptions"] += 1
                if change.job.interruptions > MOST_INTERRUPTIONS and not change.job.stop_requested:
                    cause = f"The server or the cluster went down {change.job.interruptions} times while the job ran."
                    _fail(change, Fault.of("crashed", cause))
                else:
                    self._requeue(change, "The server or the cluster went down, and the job is queued again.")

    def best(self, job: JobRecord, status: Status) -> Result:
        """Return the best decision that any attempt has sent, with the latest bound."""
        best = read_result(self.data.job(job.id).best) or Result(status=status, sense=job.sense, method="none")
        bound = best.bound if job.progress.bound is None else job.progress.bound
        latest = {"seconds": job.seconds, "statistics": job.progress.statistics, "warnings": job.warnings}
        return best.model_copy(
            update={"status": status, "bound": bound, "gap": relative_gap(best.objective, bound), **latest}
        )

    def _requeue(self, change: Change, message: str) -> None:
        if change.job.stop_requested:
            self._end_with_best(change)
        else:
            change.move(JobState.QUEUED, message)

    def _end_with_best(self, change: Change) -> None:
        """A job that has done no work since its last result keeps that result's tables."""
        job, folder = change.job, self.data.job(change.job.id)
        last = read_result(folder.result)
        if last and last.seconds == job.seconds and last.status in UNPROVEN:
            best = last.model_copy(update={"status": Status.STOPPED})
            write_atomically(folder.result, best.model_dump_json().encode())
        else:
            PackedResult.of(best := self.best(job, Status.STOPPED)).write(folder)
        _conclude(change, best)


def lags(result: Result, earlier: Result | None) -> bool:
    """Tell whether a decision is worse than an earlier one. Objectives of different samples do not compare."""
    if earlier is None or earlier.objective is None or result.estimates:
        return False
    worse_by = math.inf if result.objective is None else earlier.sense.sign * (result.objective - earlier.objective)
    return worse_by > TIE * abs(earlier.objective)


def _conclude(change: Change, result: Result) -> None:
    job, progress = change.job, change.job.progress
    job.status, job.sense = result.status, result.sense
    progress.objective, progress.bound, progress.gap = result.objective, result.bound, result.gap
    for warning in result.warnings:
        change.tell("warning", warning)
    state = JobState.STOPPED if result.status is Status.STOPPED else JobState.SUCCEEDED
    change.move(state, f"Finished with the status {result.status}.")


def _fail(change: Change, fault: Fault) -> None:
    change.job.error = fault
    change.move(JobState.FAILED, fault.message)
