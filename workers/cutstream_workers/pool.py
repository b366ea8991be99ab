"""The workers of one job, and the shards of the problem that they serve."""

import itertools
import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from types import TracebackType
from typing import Any, Literal, Self, TypeVar

from cutstream_core.arrays import even_edges
from cutstream_core.monitor import Monitor
from cutstream_core.protocols import Problem
from cutstream_core.result import WorkerLoad
from cutstream_workers import local_ray
from cutstream_workers.crew import Crew
from cutstream_workers.dispatch import Call, Dispatch, Shard
from cutstream_workers.host import Packed, Question, Reply, Task
from cutstream_workers.payoff import Payoff
from cutstream_workers.splitting import Splitting
from cutstream_workers.worker import Worker

Answer = TypeVar("Answer")
Item = TypeVar("Item")

ROUNDS_TO_JUDGE = 4


class Pool:
    """Implements `Oracles` for the problem last loaded.

    `workers` is a number of actors, 0 for none, or "auto". `cpus` caps what auto uses. After `patience` seconds, an
    actor that is slow to start is not waited for, and one whose work another has finished is replaced.

    An oracle's cuts depend on the bases that it kept, and so on how the parts are split and on what it was asked
    before. In a deterministic pool, none of that depends on timing: the split follows from counted work, a shard stays
    with its worker, every shard answers every question, and the answers come in a fixed order. A pool without workers
    is always deterministic, and needs no such barrier.
    """

    def __init__(
        self,
        workers: int | Literal["auto"],
        monitor: Monitor,
        cpus: int | None = None,
        patience: float = 20.0,
        *,
        is_deterministic: bool = False,
    ) -> None:
        self.monitor = monitor
        self.problem: Problem | None = None
        self._part_count = 0
        self._shards: list[Shard] = []
        self._round_seconds: list[float] = []
        self._seated: set[Worker] = set()
        self._is_deterministic = is_deterministic or workers == 0
        cpus = (cpus or _reachable_cpus()) if workers == "auto" else 1
        self._payoff = Payoff(cpus) if workers == "auto" and not is_deterministic else None
        self._crew = Crew(monitor, min(cpus, local_ray.available_cpus()), patience, is_fixed=is_deterministic)
        if workers != "auto" and workers > 0:
            self.hire(workers)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, error: object, traceback: TracebackType | None) -> None:
        self._crew.close()

    @property
    def size(self) -> int:
        return self._crew.wanted or len(self._crew.threads)

    def hire(self, actors: int) -> None:
        """Grow to this many actors. Work waits until they have started."""
        self._crew.hire(actors)
        self._crew.hold()

    def load(self, problem: Problem, part_count: int, work: float = math.inf) -> None:
        self.problem, self._part_count = problem, part_count
        self._split(self._splitting.nominal(work) if self._is_deterministic else self._splitting.finest)

    def keep_shards(self) -> None:
        """Let the next few rounds find the oracles as they are, with the answers that they remember."""
        self._round_seconds = []

    def ask(self, question: Callable[[Any], Answer], *, fresh: bool = False) -> Iterator[tuple[range, Answer]]:
        """With `fresh`, each shard's oracle is built for this question alone."""
        if not self._is_deterministic:
            self._reconsider_split()
            self._share_with_newcomers()
        packed = Packed(question)
        calls = [Call(shard, Question(shard.parts, packed, fresh)) for shard in self._shards]
        answered: list[Shard] = []
        is_abandoned = True
        try:
            for shard, reply in list(self._dispatch(calls)) if self._crew.is_fixed else self._dispatch(calls):
                answered.append(shard)
                yield shard.parts, reply.answer
            is_abandoned = False
        finally:
            # The shard that ended a round goes first in the next, and then those that were not reached.
            ranks = dict.fromkeys(answered, 1) | dict.fromkeys(answered[-1:] if is_abandoned else (), -1)
            self._shards.sort(key=lambda shard: ranks.get(shard, 0))
            if answered:
                self._round_seconds.append(sum(shard.seconds for shard in answered) * len(calls) / len(answered))
            self._report_load()

    def map(self, function: Callable[[Item], Answer], items: Sequence[Item]) -> Iterator[tuple[int, Answer]]:
        """Call a function with each item, and yield each item's index and answer as they arrive."""
        calls = [Call(Shard(range(index, index)), Task(function, item)) for index, item in enumerate(items)]
        for shard, reply in self._dispatch(calls):
            self._report_load()
            yield shard.parts.start, reply.answer

    def _dispatch(self, calls: Sequence[Call]) -> Iterator[tuple[Shard, Reply]]:
        if self._payoff:
            self._payoff.restart()
        replies = iter(Dispatch(calls, self._crew, self.monitor, self._consider_actors))
        return _in_order(calls, replies) if self._crew.is_fixed else replies

    def _consider_actors(self, runnable: int) -> None:
        if self._payoff is None:
            return
        self._payoff.observe(runnable)
        if self._payoff.repays():
            self.monitor.log("The work now repays Ray actors; starting them.")
            self._crew.hire(self._payoff.cpus)
            self._payoff = None

    @property
    def _splitting(self) -> Splitting:
        return Splitting(self._part_count, self.size, remote=self._crew.wanted > 0)

    def _reconsider_split(self) -> None:
        """Split shards that are too long, and merge short ones once that would have repaid building them again."""
        settled, splitting = self._round_seconds[1:], self._splitting
        if len(settled) < ROUNDS_TO_JUDGE or len(settled).bit_count() > 1:
            return
        count = splitting.revised(current := len(self._shards), sum(settled) / len(settled))
        building = sum(shard.build_seconds for shard in self._shards) / max(self._crew.wanted, 1)
        if count > current or (count < current and len(settled) * splitting.shortest_call > building):
            self._split(count)

    def _share_with_newcomers(self) -> None:
        """Give each actor that has joined an even share. In short rounds, no single move would seem worth it."""
        actors = [worker for worker in self._crew.workers if worker.remote]
        newcomers, self._seated = set(actors) - self._seated, set(actors)
        if not newcomers:
            return
        owned: dict[Worker, list[Shard]] = {actor: [] for actor in actors}
        for shard in self._shards:
            if shard.owner in owned:
                owned[shard.owner].append(shard)
        for newcomer in newcomers:
            while len(owned[busiest := max(owned, key=lambda actor: len(owned[actor]))]) > len(owned[newcomer]) + 1:
                shard = owned[busiest].pop()
                busiest.release(shard.parts)
                shard.owner = newcomer
                owned[newcomer].append(shard)

    def _split(self, count: int) -> None:
        edges = even_edges(self._part_count, count).tolist()
        self._shards = [Shard(range(start, stop)) for start, stop in itertools.pairwise(edges)]
        self._round_seconds = []
        self._crew.load(self.problem)

    def _report_load(self) -> None:
        owned = Counter(shard.owner for shard in self._shards)
        self.monitor.statistics.workers = [
            WorkerLoad(name=worker.name, node=worker.node, shards=owned[worker], busy_seconds=worker.busy_seconds)
            for worker in self._crew.workers
        ]


def _in_order(calls: Sequence[Call], replies: Iterator[tuple[Shard, Reply]]) -> Iterator[tuple[Shard, Reply]]:
    early: dict[Shard, Reply] = {}
    for call in calls:
        while call.shard not in early:
            early.update([next(replies)])
        yield call.shard, early.pop(call.shard)


def _reachable_cpus() -> int:
    if not local_ray.is_running():
        return local_ray.available_cpus()
    from cutstream_workers.actor import cluster_cpus

    return max(cluster_cpus(), 1)
