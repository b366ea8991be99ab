"""The worker's side: the oracles of the shards that it owns."""

import pickle
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from cutstream_core.protocols import Oracle, Problem


@dataclass(frozen=True)
class Reply:
    answer: Any
    seconds: float
    build_seconds: float = 0.0


class Host:
    """Builds each shard's oracle on first use and keeps it warm. Threads may share one host."""

    def __init__(self, problem: Problem | None = None) -> None:
        self._problem = problem
        self._oracles: dict[range, Oracle] = {}
        self._locks: dict[range, threading.Lock] = defaultdict(threading.Lock)

    def answer(self, parts: range, question: Callable[[Any], Any]) -> Reply:
        assert self._problem is not None
        with self._locks[parts]:
            started = time.perf_counter()
            if parts not in self._oracles:
                self._oracles[parts] = self._problem.oracle(parts)
            built = time.perf_counter()
            answer = question(self._oracles[parts])
            return Reply(answer, time.perf_counter() - built, built - started)

    def answer_afresh(self, parts: range, question: Callable[[Any], Any]) -> Reply:
        assert self._problem is not None
        started = time.perf_counter()
        answer = question(self._problem.oracle(parts))
        return Reply(answer, time.perf_counter() - started)

    def drop(self, parts: range) -> None:
        self._oracles.pop(parts, None)


Work = Callable[[Host], Reply]


class Packed:
    """A question that is pickled once, however many actors get it. It arrives unpacked."""

    def __init__(self, question: Callable[[Any], Any]) -> None:
        self._question = question

    def __call__(self, oracle: Oracle) -> Any:
        return self._question(oracle)

    def __reduce__(self) -> tuple[Callable[[bytes], Any], tuple[bytes]]:
        return pickle.loads, (self._pickled,)

    @cached_property
    def _pickled(self) -> bytes:
        from ray import cloudpickle

        return bytes(cloudpickle.dumps(self._question))


@dataclass(frozen=True)
class Question:
    """Work for one shard's oracle."""

    parts: range
    question: Callable[[Any], Any]
    fresh: bool = False

    def __call__(self, host: Host) -> Reply:
        return (host.answer_afresh if self.fresh else host.answer)(self.parts, self.question)


@dataclass(frozen=True)
class Task:
    """Work that needs no oracle."""

    function: Callable[[Any], Any]
    item: Any

    def __call__(self, host: Host) -> Reply:
        started = time.perf_counter()
        answer = self.function(self.item)
        return Reply(answer, time.perf_counter() - started)


@dataclass(frozen=True)
class Batch:
    """Pieces of work that share one message, and so one copy of their question. Its answer lists their replies.

    Those that have not started after `seconds` are left undone, since they were thought to be quicker.
    """

    works: Sequence[Work]
    seconds: float

    def __call__(self, host: Host) -> Reply:
        started, replies = time.perf_counter(), []
        for work in self.works:
            replies.append(work(host))
            if time.perf_counter() - started > self.seconds:
                break
        return Reply(replies, time.perf_counter() - started)
