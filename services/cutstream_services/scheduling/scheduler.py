"""Starts queued jobs as CPUs become free."""

import sqlite3
import threading
import time
from collections import Counter
from collections.abc import Callable
from contextlib import suppress

import ray
from ray.autoscaler.sdk import request_resources

from cutstream_services.errors import NotFound
from cutstream_services.lifecycle import Lifecycle
from cutstream_services.logs import log
from cutstream_services.options import ServiceOptions
from cutstream_services.records import MOST_CPUS, Capacity, JobRecord, JobState, Node
from cutstream_services.scheduling.attempt import STOP_SECONDS, Attempt
from cutstream_services.scheduling.masters import Masters
from cutstream_services.scheduling.messages import Order
from cutstream_services.scheduling.shares import share, time_left

TICK = 0.5
RELEASE_SECONDS = 5.0
"""How long Ray may take to free the CPUs of a job that has ended."""


class Scheduler:
    """Jobs start strictly in turn, so a large one is never starved, and no job waits while it holds a CPU."""

    def __init__(
        self, lifecycle: Lifecycle, options: ServiceOptions, wake: threading.Event, closing: threading.Event
    ) -> None:
        self._lifecycle = lifecycle
        self._store = lifecycle.store
        self._options = options
        self._wake = wake
        self._closing = closing
        self._masters = Masters()
        self._attempts: list[Attempt] = []
        self._nodes: list[Node] = []
        self._unclaimed_cpus = 0.0
        self._surveyed = -TICK
        self._last_usable = time.monotonic()
        self._requested_cpus: int | None = None
        self._warmed = False

    def run(self, report: Callable[[Capacity], None]) -> None:
        """Schedule until `closing` is set, then give the running jobs time to save their checkpoints."""
        while not self._closing.is_set():
            self._wake.clear()
            self._reap()
            self._survey()
            try:
                while self._start_next():
                    pass
            except sqlite3.OperationalError as error:
                log.error("No job can start, as the store cannot be written: %s", error)
            self._masters.replenish(self._nodes, self._busy())
            capacity = self._capacity()
            report(capacity)
            self._request(capacity.wanted_cpus)
            self._wake.wait(TICK)
        deadline = time.monotonic() + STOP_SECONDS + 2
        while time.monotonic() < deadline and not all(attempt.done for attempt in self._attempts):
            time.sleep(0.05)
        self._request(0)

    @property
    def _cpus(self) -> int:
        return sum(node.cpus for node in self._nodes)

    def _busy(self) -> Counter[str]:
        busy: Counter[str] = Counter()
        for attempt in self._attempts:
            busy[attempt.master.node] += min(attempt.order.cpus, self._cpus)
        return busy

    def _survey(self) -> None:
        if time.monotonic() - self._surveyed < TICK:
            return
        self._nodes = [
            Node(
                id=node["NodeID"],
                address=node["NodeManagerAddress"],
                hostname=node["NodeManagerHostname"],
                cpus=min(int(node["Resources"].get("CPU", 0)), self._options.cpus or MOST_CPUS),
                memory_bytes=int(node["Resources"].get("memory", 0)),
                object_store_bytes=int(node["Resources"].get("object_store_memory", 0)),
                head="node:__internal_head__" in node["Resources"],
            )
            for node in ray.nodes()
            if node["Alive"]
        ]
        self._unclaimed_cpus = ray.available_resources().get("CPU", 0)
        self._surveyed = time.monotonic()
        if self._unclaimed_cpus >= 1 or self._attempts:
            self._last_usable = self._surveyed

    def _reap(self) -> None:
        for attempt in [attempt for attempt in self._attempts if attempt.done]:
            self._attempts.remove(attempt)
            if attempt.reusable:
                self._masters.give_back(attempt.master)
            else:
                attempt.master.end()
                self._surveyed = -TICK

    def _start_next(self) -> bool:
        free = self._cpus - self._busy().total()
        if free < 1 or self._unclaimed_cpus < 1 or not (waiting := self._store.in_state(JobState.QUEUED, 1)):
            return False
        cpus = share(waiting[0], self._cpus, free, self._store.queue_length(), self._options.job_cpus)
        if min(cpus, self._cpus) > free:
            return False
        if self._options.ray_address is None:
            cpus = min(cpus, self._cpus)
        master, job = self._masters.take(self._nodes, self._busy()), None
        try:
            with suppress(NotFound):
                job = self._lifecycle.start(waiting[0].id, cpus, master.node)
        finally:
            if job is None:
                self._masters.give_back(master)
        if job is not None:
            attempt = Attempt(job, self._order(job, cpus), master, self._lifecycle, self._options, self._closing)
            self._attempts.append(attempt)
            threading.Thread(target=attempt.run, args=(self._wake.set,), name=f"job-{job.id}", daemon=True).start()
        return True

    def _order(self, job: JobRecord, cpus: int) -> Order:
        options, workers = self._options, job.settings.workers
        workers = workers if workers == "auto" else min(workers, cpus)
        return Order(
            cpus, workers, job.settings.gap, time_left(job), options.checkpoint_seconds, options.limits.unpacked
        )

    def _capacity(self) -> Capacity:
        self._warmed = self._warmed or self._masters.warm > 0 or bool(self._attempts) or not self._cpus
        reserved, message = self._busy().total(), None
        if not self._warmed:
            message = "The first master is starting."
        elif not self._cpus:
            message = "The cluster has no CPUs yet."
        elif self._surveyed - self._last_usable > RELEASE_SECONDS:
            message = "Other work holds the cluster's CPUs."
        return Capacity(
            ready=self._warmed,
            message=message,
            nodes=self._nodes,
            cpus=self._cpus,
            reserved_cpus=reserved,
            wanted_cpus=sum(attempt.order.cpus for attempt in self._attempts) + self._store.queued_cpus(),
            warm_masters=self._masters.warm,
            master_memory={attempt.job.id: attempt.master.memory_bytes for attempt in self._attempts},
        )

    def _request(self, cpus: int) -> None:
        """Tell the autoscaler of a joined cluster, which cannot see the queue or the masters' shares."""
        if self._options.ray_address and cpus != self._requested_cpus:
            request_resources(num_cpus=min(cpus, MOST_CPUS))
            self._requested_cpus = cpus
