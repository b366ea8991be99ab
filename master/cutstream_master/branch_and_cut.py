"""Branch-and-Benders-cut: one search tree, with cuts added at its nodes."""

import math
from collections.abc import Callable

import numpy as np

from cutstream_core.cuts import CutBatch
from cutstream_master.heuristics import Heuristics
from cutstream_master.reduction import fix_by_reduced_costs
from cutstream_master.scip import TOLERANCE, Node, Rows, Ruling, Tree
from cutstream_master.search import Search
from cutstream_master.signals import Infeasible, Stalled

ROUNDS_PER_NODE = 3
WORTHWHILE_VIOLATION = 0.05
"""Cuts at a fractional point must lift it by this share of the way to the cutoff."""


def branch_and_cut(search: Search, heuristics: Heuristics) -> None:
    fix_by_reduced_costs(search)
    if search.record.closed:
        return
    search.relaxation.drop_slack_cuts()
    guide = _BendersGuide(search, heuristics)
    if Tree(search.relaxation.model(), guide, {}, solver_cuts=search.decomposition.tuning.solver_cuts).search():
        if math.isinf(guide.lowest_pruned):
            raise Infeasible
        search.record.raise_bound(guide.lowest_pruned)
    if not search.record.closed:
        raise Stalled


class _BendersGuide:
    def __init__(self, search: Search, heuristics: Heuristics) -> None:
        self.lowest_pruned = math.inf
        """The lowest bound of any node that was pruned without reaching the cutoff."""
        self._search = search
        self._heuristics = heuristics
        self._layout = search.relaxation.layout
        self._earlier_nodes = search.monitor.statistics.nodes
        self._separated = (-1, 0)
        self._enforced: Node | None = None

    @property
    def cutoff(self) -> float:
        return self._layout.solver_objective(self._search.record.objective)

    def wants(self, number: int, depth: int) -> bool:
        decomposition = self._search.decomposition
        rounds = self._separated[1] if self._separated[0] == number else 0
        self._separated = number, rounds + 1
        return decomposition.fractional and depth <= decomposition.tuning.separation_depth and rounds < ROUNDS_PER_NODE

    def separate(self, node: Node) -> Rows | None:
        search, layout = self._search, self._layout
        point, estimates = layout.split(node.solution)
        point = np.clip(point, search.relaxation.lower, search.relaxation.upper)
        self._heuristics.run_if_due(point)
        outcome = search.separator.evaluate(point)
        bound = layout.objective(node.objective)
        lift, room = outcome.objective - bound, search.record.objective - bound
        if lift < WORTHWHILE_VIOLATION * room < math.inf:
            return None
        cuts = search.separator.select(outcome, estimates)
        return self._rows(layout.violated(cuts, point, estimates, 1e3 * TOLERANCE))

    def enforce(self, node: Node, can_branch: Callable[[], bool]) -> Rows | Ruling:
        search, layout = self._search, self._layout
        point, estimates = layout.split(node.solution)
        previous, self._enforced = self._enforced, node
        stuck = previous and previous.number == node.number and np.array_equal(previous.solution, node.solution)
        if not stuck and (
            rows := self._rows(search.separator.cuts_at_decision(point, estimates, layout, 2 * TOLERANCE))
        ):
            return rows
        # No cut moves this solution any more, so the node's bound is all that cuts can prove.
        search.separator.settle(point)
        bound = layout.objective(node.objective)
        if not search.record.would_close(bound):
            if can_branch():
                return Ruling.BRANCH
            if search.decomposition.model.integer.all():
                return Ruling.PRUNE
        self.lowest_pruned = min(self.lowest_pruned, bound)
        return Ruling.PRUNE

    def carry_on(self, bound: float, nodes: int) -> bool:
        search = self._search
        search.monitor.statistics.nodes = self._earlier_nodes + nodes
        search.record.raise_bound(min(self._layout.objective(bound), self.lowest_pruned))
        search.monitor.check()
        search.checkpoint()
        return not search.record.closed

    def _rows(self, cuts: CutBatch) -> Rows | None:
        if not len(cuts):
            return None
        self._search.monitor.statistics.cuts += len(cuts)
        self._search.relaxation.pool.archive(cuts)
        return Rows(*self._layout.rows(cuts))
