"""Good decisions from the relaxation's points."""

from collections.abc import Iterator

import numpy as np

from cutstream_core.arrays import Vector
from cutstream_core.numerics.tolerances import INTEGRALITY
from cutstream_core.protocols import Proposing
from cutstream_master.allowance import Allowance
from cutstream_master.benders.search import Search

SHARE, LEAST_SHARE = 0.15, 0.03
"""The share of the work that heuristics may take, and what it dwindles to while they find nothing."""


class Heuristics:
    """Tries the family's proposals, or else plain roundings, as often as their share of the work allows."""

    def __init__(self, search: Search) -> None:
        self._search = search
        self._allowance = Allowance(search.monitor.statistics, SHARE)

    def run_if_due(self, point: Vector) -> None:
        if self._allowance.is_due:
            self.run(point)

    def run(self, point: Vector) -> None:
        search, model = self._search, self._search.decomposition.model
        # Exact values of a relaxed problem cost far more than a round, so only the search's best points get them.
        if search.decomposition.relaxed:
            return
        best, allowance = search.incumbent.objective, self._allowance
        for candidate in filter(model.admits, map(model.snapped, self._candidates(point))):
            before = search.incumbent.objective
            outcome = search.separator.evaluate(candidate)
            if outcome.objective < before:
                search.relaxation.pool.archive(outcome.cuts)
        allowance.spent += search.decomposition.tuning.heuristic_cost
        allowance.share = SHARE if search.incumbent.objective < best else max(0.7 * allowance.share, LEAST_SHARE)

    def _candidates(self, point: Vector) -> Iterator[Vector]:
        search = self._search
        if isinstance(search.problem, Proposing):
            proposals = search.problem.propose(search.units.original(point), search.separator.evaluator.oracles)
            yield from map(search.units.scaled, proposals)
        else:
            yield point
            if search.incumbent.point is None:
                yield np.where(search.decomposition.model.integer, np.ceil(point - INTEGRALITY), point)
