"""One round of calls, spread over a crew so that no worker idles while another has a queue."""

import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass

from cutstream_core.errors import SolverError
from cutstream_core.monitor import Monitor
from cutstream_workers.crew import Crew
from cutstream_workers.host import Reply, Work
from cutstream_workers.worker import Worker, WorkerLost

POLL = 0.05
ATTEMPTS = 4
"""How many workers one call may outlive before it counts as the cause of their deaths."""
WORTH_MOVING = 0.05
"""The seconds that a move must save before a shard gives up its warm oracle."""
WORTH_THREADS = 0.001
"""The seconds per call below which handing it to a thread costs more than it saves."""
STRAGGLER = 10
"""A call that takes this many times its usual time, and over a second, is also started on an idle actor."""


@dataclass(eq=False)
class Shard:
    """A run of parts, or the index of a task, with who owns it and what it last cost."""

    parts: range
    owner: Worker | None = None
    seconds: float = 0.0
    build_seconds: float = 0.0


@dataclass(eq=False)
class Call:
    shard: Shard
    work: Work
    losses: int = 0
    answered: bool = False


class Dispatch:
    """Yields each call's reply as it arrives. `on_wait` hears how many calls could have run in each wait."""

    def __init__(self, calls: Sequence[Call], crew: Crew, monitor: Monitor, on_wait: Callable[[int], None]) -> None:
        self._queue = list(calls)
        self._flying: dict[Future[Reply], tuple[Call, Worker]] = {}
        self._unanswered = len(calls)
        self._crew = crew
        self._monitor = monitor
        self._on_wait = on_wait
        self._slowest = max((call.shard.seconds + call.shard.build_seconds for call in calls), default=0.0)

    def __iter__(self) -> Iterator[tuple[Shard, Reply]]:
        while self._unanswered:
            self._monitor.check()
            started, runnable = time.perf_counter(), self._unanswered
            self._crew.muster()
            replies = [self._run_here()] if self._suits_this_thread() else self._run_on_workers()
            self._monitor.statistics.waiting_seconds += time.perf_counter() - started
            self._on_wait(runnable)
            yield from replies

    def _suits_this_thread(self) -> bool:
        workers = self._crew.workers
        if self._flying or not workers or workers[0].remote:
            return False
        return len(workers) == 1 or len(self._queue) == 1 or 0 < self._slowest < WORTH_THREADS

    def _run_here(self) -> tuple[Shard, Reply]:
        call = self._queue.pop(0)
        return self._accept(call, self._crew.threads[0], call.work(self._crew.host))

    def _run_on_workers(self) -> list[tuple[Shard, Reply]]:
        self._feed()
        running = {*self._flying, *(worker.future for worker in self._crew.workers if worker.future and worker.busy)}
        if not running:
            time.sleep(POLL / 5)
        done, _ = wait(running, POLL, FIRST_COMPLETED)
        replies = [reply for future in done if future in self._flying and (reply := self._land(future))]
        self._feed()
        return replies

    def _feed(self) -> None:
        workers = self._crew.workers
        for choose in (self._own_call, self._call_to_steal, self._call_to_repeat):
            for worker in workers:
                if not worker.busy and (call := choose(worker)):
                    if call in self._queue:
                        self._queue.remove(call)
                    self._flying[worker.start(call.work)] = call, worker
        limit = max(self._crew.patience, STRAGGLER * self._slowest)
        if workers and all(worker.remote and _running_time(worker) > limit for worker in workers):
            self._crew.hire_spare()

    def _own_call(self, worker: Worker) -> Call | None:
        if not worker.remote:
            return next(iter(self._queue), None)
        owned = (call for call in self._queue if call.shard.owner is worker)
        free = (call for call in self._queue if call.shard.owner not in self._crew.actors)
        return next(owned, None) or next(free, None)

    def _call_to_steal(self, _thief: Worker) -> Call | None:
        """Return the call that gains most by leaving its owner's queue, where it would start cold."""
        waits: dict[Worker, float] = {}
        best, best_gain = None, WORTH_MOVING
        for call in self._queue:
            if (owner := call.shard.owner) is not None:
                waits[owner] = waits.get(owner, _running_time(owner)) + call.shard.seconds
                gain = waits[owner] - 2 * call.shard.seconds - call.shard.build_seconds
                if gain > best_gain:
                    best, best_gain = call, gain
        return best

    def _call_to_repeat(self, idle: Worker) -> Call | None:
        """Return a call whose only worker is far too slow."""
        if not idle.remote:
            return None
        calls = [call for call, _ in self._flying.values()]
        limit = max(1.0, STRAGGLER * self._slowest) if self._slowest else self._crew.patience
        for call, worker in self._flying.values():
            if not call.answered and _running_time(worker) > limit and calls.count(call) == 1:
                return call
        return None

    def _land(self, future: Future[Reply]) -> tuple[Shard, Reply] | None:
        call, worker = self._flying.pop(future)
        try:
            reply = worker.reply(future)
        except WorkerLost as loss:
            self._recover(call, worker, str(loss))
            return None
        return None if call.answered else self._accept(call, worker, reply)

    def _recover(self, call: Call, worker: Worker, cause: str) -> None:
        self._crew.dismiss(worker, cause)
        if call.answered or any(other is call for other, _ in self._flying.values()):
            return
        call.losses += 1
        if call.losses >= ATTEMPTS:
            raise SolverError(f"{ATTEMPTS} workers died on the same shard; the last cause: {cause}")
        if not self._crew.actors:
            self._crew.hold()
        self._queue.insert(0, call)

    def _accept(self, call: Call, worker: Worker, reply: Reply) -> tuple[Shard, Reply]:
        shard = call.shard
        call.answered = True
        self._unanswered -= 1
        for other, slower in self._flying.values():
            if other is call:
                slower.superseded = time.monotonic()
        if shard.owner is not worker and shard.owner in self._crew.actors:
            shard.owner.release(shard.parts)
        shard.owner, shard.seconds = worker, reply.seconds
        shard.build_seconds = max(shard.build_seconds, reply.build_seconds)
        self._slowest = max(self._slowest, reply.seconds)
        worker.busy_seconds += reply.seconds + reply.build_seconds
        self._monitor.statistics.worker_seconds += reply.seconds + reply.build_seconds
        return shard, reply


def _running_time(worker: Worker) -> float:
    return time.monotonic() - worker.started if worker.busy else 0.0
