"""Everything that a server does apart from speaking HTTP."""

import sqlite3
import threading
import time
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass

from cutstream_services.errors import Conflict, NotFound
from cutstream_services.intake.checkers import Checkers
from cutstream_services.intake.submission import Accepted
from cutstream_services.lifecycle import Lifecycle
from cutstream_services.logs import log
from cutstream_services.options import ServiceOptions
from cutstream_services.records import Cluster, Continuation, JobRecord, JobState, Placement
from cutstream_services.scheduling.supervisor import Supervisor
from cutstream_services.storage.database import Database
from cutstream_services.storage.folder import DataFolder, JobFolder
from cutstream_services.storage.store import JobStore

DAY = 86_400
SHOWN_QUEUE = 100
LONGEST_SWEEP_PAUSE = 600.0


@dataclass(frozen=True)
class Terms:
    """Who submits a job, and how it is to be queued."""

    owner: str
    priority: int = 0
    cpus: int | None = None
    idempotency_key: str | None = None


class Service:
    def __init__(self, options: ServiceOptions) -> None:
        self.options = options
        self.data = DataFolder(options.data_dir)
        self._lock = self.data.open()
        database = Database(self.data.database)
        database.migrate()
        self.store = JobStore(database)
        self.lifecycle = Lifecycle(self.store, self.data)
        self.supervisor = Supervisor(options)
        self.checkers = Checkers(options.limits)
        self._closing = threading.Event()
        threading.Thread(target=self._keep_sweeping, name="cutstream-retention", daemon=True).start()

    def close(self) -> None:
        self._closing.set()
        self.checkers.close()
        self.supervisor.close()
        self._lock.close()

    def admit(self, terms: Terms) -> None:
        """Refuse a submission before its upload is read, if there is no room for it."""
        if not self.store.knows_key(terms.owner, terms.idempotency_key):
            self.store.check_room(self.options.limits.queue)

    def enqueue(self, staged: JobFolder, accepted: Accepted, terms: Terms) -> JobRecord:
        """Make a checked job durable. The job returned is an earlier one if the idempotency key is known."""
        job = JobRecord(
            **dict(accepted.checked), id=staged.path.name, owner=terms.owner, priority=terms.priority, cpus=terms.cpus
        )
        digest = f"{accepted.digest} {terms.priority} {terms.cpus}"
        try:
            job = self.store.add(
                job, terms.idempotency_key, digest, self.options.limits.queue, lambda: self.data.adopt(staged)
            )
        except sqlite3.Error:
            self.data.remove(job.id)
            raise
        self.supervisor.wake()
        return job

    def resume(self, job_id: str, continuation: Continuation) -> JobRecord:
        job = self.lifecycle.resume(job_id, continuation, self.options.limits.queue)
        self.supervisor.wake()
        return job

    def delete(self, job_id: str) -> None:
        self.store.remove(job_id)
        self.data.remove(job_id)

    def result_folder(self, job: JobRecord) -> JobFolder:
        if job.error:
            raise Conflict(f"The job failed, so it has no result. {job.error.message}")
        if job.status is None:
            raise Conflict(f"The job is {job.state}, so it has no result yet.")
        return self.data.job(job.id)

    def cluster(self, owner: str | None) -> Cluster:
        """Describe the cluster to one owner, or with None to someone who may see all jobs."""
        capacity = self.supervisor.capacity

        def placed(job: JobRecord) -> Placement:
            visible = owner in (None, job.owner)
            job_id, name = (job.id, job.name) if visible else (None, None)
            placement = Placement(id=job_id, name=name, kind=job.kind, priority=job.priority, cpus=job.least_cpus)
            if job.state is JobState.RUNNING:
                placement.cpus, placement.node = job.granted_cpus, job.node
                placement.memory_bytes = capacity.master_memory.get(job.id)
                nodes = {node.id for node in capacity.nodes}
                placement.workers = Counter(load.node for load in job.progress.statistics.workers if load.node in nodes)
            return placement

        return Cluster(
            **dict(capacity),
            running=[placed(job) for job in self.store.in_state(JobState.RUNNING)],
            queue=[placed(job) for job in self.store.in_state(JobState.QUEUED, SHOWN_QUEUE)],
            queue_length=self.store.queue_length(),
        )

    def _keep_sweeping(self) -> None:
        kept = self.options.keep_days * DAY
        while True:
            try:
                sweep(self.store, self.data, kept)
            except (OSError, sqlite3.Error) as error:
                log.error("Old jobs could not be removed: %s", error)
            if self._closing.wait(min(max(kept / 2, 1.0), LONGEST_SWEEP_PAUSE) if kept else LONGEST_SWEEP_PAUSE):
                return


def sweep(store: JobStore, data: DataFolder, kept_seconds: float) -> None:
    """Remove the jobs that finished too long ago, and folders as old that a crash has left without a job."""
    store.forget_removals(time.time() - DAY)
    if not kept_seconds:
        return
    oldest = time.time() - kept_seconds
    for job_id in store.finished_before(oldest):
        with suppress(Conflict, NotFound):
            store.remove(job_id)
            data.remove(job_id)
    known = store.ids()
    for path in data.job_folders():
        if path.name not in known and path.stat().st_mtime < oldest - DAY:
            data.remove(path.name)
