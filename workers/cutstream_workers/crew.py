"""Who does the work: this process's threads until Ray actors are ready, then the actors."""

import itertools
import math
import time
from concurrent.futures import Future
from typing import TYPE_CHECKING

from cutstream_core.errors import SolverError
from cutstream_core.monitor import Monitor
from cutstream_core.protocols import Problem
from cutstream_workers import local_ray
from cutstream_workers.host import Host
from cutstream_workers.worker import LocalWorker, Worker, WorkerLost

if TYPE_CHECKING:
    from cutstream_workers.actor import ActorWorker

FAILED_STARTS = 5
"""How many actors in a row may fail to start before the job fails."""


class Crew:
    """Keeps `wanted` actors hired, replacing those that are lost.

    Work is held back while actors start, as many as the cluster has CPUs, for at most `patience` seconds. After that,
    those that are there do it, or else this process does, so a full cluster slows a job down and never blocks it.
    A crew that `is_fixed` never takes a shard from a living worker, so once this process has begun, it does it all.
    """

    def __init__(self, monitor: Monitor, threads: int, patience: float, *, is_fixed: bool = False) -> None:
        self.is_fixed = is_fixed
        self.host = Host()
        self.threads = [LocalWorker(f"thread {index + 1}", self.host) for index in range(threads)]
        self.actors: list[ActorWorker] = []
        self.wanted = 0
        self.patience = patience
        self._monitor = monitor
        self._problem: Problem | None = None
        self._shared: object = None
        self._pending: list[ActorWorker] = []
        self._ray: Future[None] | None = None
        self._names = (f"actor {number}" for number in itertools.count(1))
        self._failed_starts = 0
        self._hold_until = 0.0
        self._awaited = 0
        self._stays_local = False

    @property
    def workers(self) -> list[Worker]:
        if len(self.actors) < self._awaited and time.monotonic() < self._hold_until:
            return []
        self._stays_local = self._stays_local or (self.is_fixed and not self.actors)
        return list(self.actors or self.threads)

    def load(self, problem: Problem | None) -> None:
        """Give every worker a problem, and discard all oracles."""
        if problem is not self._problem:
            self._problem, self._shared = problem, None
        self.host = Host(problem)
        for thread in self.threads:
            thread.host = self.host
        for actor in self.actors:
            actor.load(self._shared_problem())

    def hire(self, count: int) -> None:
        """Start actors in the background, and Ray if it does not run."""
        self.wanted = count
        self._ray = local_ray.start(count)

    def hold(self) -> None:
        """Keep work back until the actors that are being hired have started."""
        self._hold_until, self._awaited = math.inf, self.wanted

    def muster(self) -> None:
        """Enlist actors that have started, and replace those that are lost or hang."""
        if self._ray is None or not self._ray.done():
            return
        if self._stays_local:
            self._monitor.log("No actor started in time, so this process does all the work.")
            while self._pending:
                self._pending.pop().close()
            self._ray = None
            return
        if error := self._ray.exception():
            raise SolverError(f"Ray did not start: {error}") from error
        from cutstream_workers.actor import ActorWorker, cluster_cpus

        if math.isinf(self._hold_until):
            self._hold_until = time.monotonic() + self.patience
            self._awaited = min(self.wanted, max(cluster_cpus(), 1))
            if self._awaited < self.wanted:
                self._monitor.log(f"The cluster has CPUs for {self._awaited} of the {self.wanted} actors.")
        for actor in list(self.actors):
            if actor.busy and time.monotonic() - actor.superseded > self.patience:
                self.dismiss(actor, "it hangs")
        while len(self.actors) + len(self._pending) < self.wanted:
            self._pending.append(ActorWorker(next(self._names)))
        self._pending = [actor for actor in self._pending if not self._settle(actor)]

    def hire_spare(self) -> None:
        """Add one actor that reserves no CPU, since those that hold the CPUs may all hang."""
        from cutstream_workers.actor import ActorWorker

        if len(self.actors) + len(self._pending) == self.wanted:
            self._pending.append(ActorWorker(next(self._names), cpus=0))

    def dismiss(self, worker: Worker, cause: str) -> None:
        if worker in self.actors:
            self.actors = [actor for actor in self.actors if actor is not worker]
            worker.close()
            self._monitor.statistics.recoveries += 1
            self._monitor.log(f"Lost {worker.name} ({cause}); its shards are rebuilt on another worker.")

    def close(self) -> None:
        for worker in [*self.threads, *self.actors, *self._pending]:
            worker.close()

    def _settle(self, actor: "ActorWorker") -> bool:
        """Tell whether a pending actor has either joined or failed."""
        try:
            if not actor.has_started():
                return False
        except WorkerLost as error:
            self._failed_starts += 1
            if self._failed_starts >= FAILED_STARTS:
                raise SolverError(f"Ray actors do not start: {error}") from error
            return True
        self._failed_starts = 0
        actor.load(self._shared_problem())
        self.actors.append(actor)
        self._monitor.statistics.actors = max(self._monitor.statistics.actors, len(self.actors))
        if len(self.actors) in (self._awaited, self.wanted):
            self._hold_until = 0.0
            self._monitor.log(f"Ray actors at work: {len(self.actors)}.")
        return True

    def _shared_problem(self) -> object:
        from cutstream_workers.actor import share

        if self._shared is None:
            self._shared = share(self._problem)
        return self._shared
