"""Good decisions from the relaxation's points."""

import time
from collections.abc import Iterator

import numpy as np

from cutstream_core.arrays import Vector
from cutstream_core.protocols import Proposing
from cutstream_master.search import Search

TIME_SHARE = 0.15
"""The share of the elapsed time that heuristics may take."""


class Heuristics:
    """Tries the family's proposals, or else plain roundings, as often as their share of the time allows."""

    def __init__(self, search: Search) -> None:
        self._search = search
        self._started = time.perf_counter()
        self._spent = 0.0

    def run_if_due(self, point: Vector) -> None:
        # Exact values of a relaxed problem cost far more than a round, so only the best points should get them.
        if not self._search.decomposition.relaxed and self._spent <= TIME_SHARE * (time.perf_counter() - self._started):
            self.run(point)

    def run(self, point: Vector) -> None:
        started = time.perf_counter()
        search, model = self._search, self._search.decomposition.model
        for candidate in map(model.snapped, self._candidates(point)):
            if model.admits(candidate):
                for outcome in search.separator.settle(candidate):
                    if outcome.objective <= search.record.objective:
                        search.relaxation.pool.archive(outcome.cuts)
        self._spent += time.perf_counter() - started

    def _candidates(self, point: Vector) -> Iterator[Vector]:
        search = self._search
        if isinstance(search.problem, Proposing):
            yield from search.problem.propose(point, search.separator.evaluator.oracles)
        else:
            yield point
            if search.record.point is None:
                yield np.where(search.decomposition.model.integer, np.ceil(point - 1e-6), point)
