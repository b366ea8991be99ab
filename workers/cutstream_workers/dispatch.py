"""One round of calls, spread over a crew so that no worker idles while another has a queue."""

import itertools
import time
from collections import defaultdict, deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass

from cutstream_core.errors import SolverError
from cutstream_core.monitor import Monitor
from cutstream_workers.crew import Crew
from cutstream_workers.host import Batch, Reply, Work
from cutstream_workers.worker import Worker, WorkerLost

POLL = 0.05
ATTEMPTS = 4
"""How many workers one call may outlive before it counts as the cause of their deaths."""
WORTH_MOVING = 0.05
"""The seconds that a move must save before a shard gives up its warm oracle."""
WORTH_THREADS = 0.002
"""The seconds per call below which handing it to a thread costs more than it saves."""
STRAGGLER = 10
"""A call that takes this many times its usual time, and over a second, is also started on an idle actor."""
MESSAGE_SECONDS_PER_ACTOR = 0.004
"""A message holds this much work for each actor of the crew, so that the master can keep all of them supplied."""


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
    copies: int = 0
    """How many workers have it now."""


class Dispatch:
    """Yields each call's reply as it arrives. `on_wait` hears how many calls could have run in each wait."""

    def __init__(self, calls: Sequence[Call], crew: Crew, monitor: Monitor, on_wait: Callable[[int], None]) -> None:
        self._queues: dict[Worker | None, deque[Call]] = defaultdict(deque, {None: deque(calls)})
        """The calls that wait for each actor, and under None those that any worker may take."""
        self._actors: set[Worker] = set()
        self._flying: dict[Future[Reply], tuple[list[Call], Worker]] = {}
        self._unanswered = len(calls)
        self._crew = crew
        self._monitor = monitor
        self._on_wait = on_wait
        self._slowest = max((call.shard.seconds + call.shard.build_seconds for call in calls), default=0.0)
        self._expected = sorted(call.shard.seconds for call in calls)[len(calls) // 2] if calls else 0.0
        """The median, since threads that wait for Python's lock make some calls seem long. A longer reply raises it."""

    def __iter__(self) -> Iterator[tuple[Shard, Reply]]:
        while self._unanswered:
            self._monitor.check()
            started, runnable = time.perf_counter(), self._unanswered
            self._crew.muster()
            self._sort_queues()
            replies = [self._run_here()] if self._suits_this_thread() else self._run_on_workers()
            self._monitor.statistics.waiting_seconds += time.perf_counter() - started
            self._on_wait(runnable)
            yield from replies

    @property
    def _message_seconds(self) -> float:
        return MESSAGE_SECONDS_PER_ACTOR * len(self._actors)

    def _sort_queues(self) -> None:
        """Put each waiting call with its owner, if actors have come or gone."""
        if (actors := set[Worker](self._crew.actors)) != self._actors:
            calls = [call for queue in self._queues.values() for call in queue]
            self._actors, self._queues = actors, defaultdict(deque)
            for call in calls:
                self._queue_of(call).append(call)

    def _queue_of(self, call: Call) -> deque[Call]:
        return self._queues[call.shard.owner if call.shard.owner in self._actors else None]

    def _suits_this_thread(self) -> bool:
        workers = self._crew.workers
        if self._flying or not workers or workers[0].remote:
            return False
        return len(workers) == 1 or self._unanswered == 1 or 0 < self._expected < WORTH_THREADS

    def _run_here(self) -> tuple[Shard, Reply]:
        call = self._queues[None].popleft()
        return self._accept(call, self._crew.threads[0], call.work(self._crew.host))

    def _run_on_workers(self) -> list[tuple[Shard, Reply]]:
        self._feed()
        running = {*self._flying, *(worker.future for worker in self._crew.workers if worker.future and worker.busy)}
        if not running:
            time.sleep(POLL / 5)
        done, _ = wait(running, POLL, FIRST_COMPLETED)
        replies = [reply for future in done if future in self._flying for reply in self._land(future)]
        self._feed()
        return replies

    def _feed(self) -> None:
        workers = self._crew.workers
        if workers and workers[0].remote and (free := self._queues[None]) and free[0].shard.parts:
            self._deal(workers)
        idle = []
        for worker in workers:
            if worker.busy or worker.future in self._flying:
                continue
            if calls := self._own_calls(worker):
                self._send(calls, worker)
            elif worker.remote:
                idle.append(worker)
        while idle and not self._crew.is_fixed and (calls := self._calls_to_steal() or self._calls_to_repeat()):
            self._send(calls, idle.pop())
        limit = max(self._crew.patience, STRAGGLER * self._slowest)
        if (
            workers
            and not self._crew.is_fixed
            and all(worker.remote and _running_time(worker) > limit for worker in workers)
        ):
            self._crew.hire_spare()

    def _deal(self, actors: list[Worker]) -> None:
        """Share new shards out evenly. Were they taken as actors come free, a slow start would skew later rounds."""
        free, turns = self._queues.pop(None), itertools.cycle(actors)
        for call in free:
            if not (call.shard.owner and call.shard.owner.remote):
                call.shard.owner = next(turns)
            self._queue_of(call).append(call)

    def _send(self, calls: list[Call], worker: Worker) -> None:
        for call in calls:
            call.copies += 1
        batch = Batch([call.work for call in calls], 2 * self._message_seconds)
        self._flying[worker.start(batch)] = calls, worker

    def _own_calls(self, worker: Worker) -> list[Call]:
        """Fill a message from the worker's queue, or else take one free call."""
        calls, seconds = [], 0.0
        own, free = self._queues[worker], self._queues[None]
        while own and seconds < self._message_seconds:
            calls.append(own.popleft())
            seconds += calls[-1].shard.seconds or self._message_seconds
        return calls or ([free.popleft()] if free else [])

    def _calls_to_steal(self) -> list[Call]:
        """Take the call that gains most by leaving its owner's queue, where it would start cold."""
        best, best_gain = None, WORTH_MOVING
        for owner, queue in self._queues.items():
            if owner is None or not queue:
                continue
            ends = _running_time(owner)
            for call in queue:
                seconds = call.shard.seconds or self._slowest
                ends += seconds
                if (gain := ends - 2 * seconds - call.shard.build_seconds) > best_gain:
                    best, best_gain = call, gain
        if best is None:
            return []
        self._queue_of(best).remove(best)
        return [best]

    def _calls_to_repeat(self) -> list[Call]:
        """Return calls whose only worker is far too slow."""
        usual = self._slowest + self._message_seconds
        limit = max(1.0, STRAGGLER * usual) if self._slowest else self._crew.patience
        for calls, worker in self._flying.values():
            if _running_time(worker) > limit and (alone := [c for c in calls if c.copies == 1 and not c.answered]):
                return alone
        return []

    def _land(self, future: Future[Reply]) -> list[tuple[Shard, Reply]]:
        calls, worker = self._flying.pop(future)
        for call in calls:
            call.copies -= 1
        try:
            replies = worker.reply(future).answer
        except WorkerLost as loss:
            self._recover(calls, worker, str(loss))
            return []
        answered = zip(calls, replies, strict=False)
        accepted = [self._accept(call, worker, reply) for call, reply in answered if not call.answered]
        for call in reversed(_unattended(calls)):
            self._queue_of(call).appendleft(call)
        return accepted

    def _recover(self, calls: list[Call], worker: Worker, cause: str) -> None:
        self._crew.dismiss(worker, cause)
        self._sort_queues()
        for call in reversed(_unattended(calls)):
            call.losses += 1
            if call.losses >= ATTEMPTS:
                raise SolverError(f"{ATTEMPTS} workers died on the same shard; the last cause: {cause}")
            if not self._crew.actors:
                self._crew.hold()
            self._queue_of(call).appendleft(call)

    def _accept(self, call: Call, worker: Worker, reply: Reply) -> tuple[Shard, Reply]:
        shard = call.shard
        call.answered = True
        self._unanswered -= 1
        if call.copies:
            for calls, slower in self._flying.values():
                if call in calls:
                    slower.superseded = time.monotonic()
        if shard.owner is not worker and shard.owner in self._actors:
            shard.owner.release(shard.parts)
        shard.owner, shard.seconds = worker, reply.seconds
        shard.build_seconds = max(shard.build_seconds, reply.build_seconds)
        self._slowest = max(self._slowest, reply.seconds)
        self._expected = max(self._expected, reply.seconds)
        worker.busy_seconds += reply.seconds + reply.build_seconds
        self._monitor.statistics.worker_seconds += reply.seconds + reply.build_seconds
        return shard, reply


def _unattended(calls: list[Call]) -> list[Call]:
    return [call for call in calls if not (call.answered or call.copies)]


def _running_time(worker: Worker) -> float:
    return time.monotonic() - worker.started if worker.busy else 0.0
