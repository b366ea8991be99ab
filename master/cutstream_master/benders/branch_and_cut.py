"""Branch-and-Benders-cut: SCIP searches the master once, and cuts join it at the nodes.

A node's integral solution (x, θ) is accepted only if θ_g ≥ Q_g(x) in every group. Otherwise its cuts remove it, and
the same tree goes on. The source is Hosseini, "Accelerating Benders Decomposition: Theory and Applications".
"""

import math
from collections.abc import Callable

import numpy as np

from cutstream_core.arrays import Vector
from cutstream_core.cuts import FEASIBILITY, CutBatch
from cutstream_core.lp.scip import BEST_FIRST, BRANCHING, Node, Rows, Ruling, Tree
from cutstream_core.numerics.tolerances import AGREEMENT, VIOLATION
from cutstream_master.allowance import Allowance
from cutstream_master.benders.backlog import Backlog
from cutstream_master.benders.heuristics import Heuristics
from cutstream_master.benders.reduction import fix_by_reduced_costs
from cutstream_master.benders.search import Search
from cutstream_master.benders.separation import Policy, most_violated
from cutstream_master.signals import Infeasible, Stalled

POLICY = Policy(rounds_per_node=3, kept_violation=0.8, worthwhile_lift=0.05)
SEPARATION_SHARE = 0.7
"""The share of the search's work that may go into rounds at fractional points."""
FIRST_DECISION_ROUNDS = 100
"""Without a decision after so many rounds, the next integral point gets exact values at once."""


def branch_and_cut(search: Search, heuristics: Heuristics) -> None:
    fix_by_reduced_costs(search)
    if search.incumbent.closed:
        return
    search.relaxation.drop_slack_cuts()
    guide = _BendersGuide(search, heuristics)
    parameters = {
        **BRANCHING[search.decomposition.tuning.branching],
        **(BEST_FIRST if search.decomposition.relaxed else {}),
    }
    columns = search.relaxation.layout.column_count + len(search.relaxation.layout.floors)
    if Tree(search.relaxation.model(), columns, guide, parameters, search.decomposition.tuning.solver_cuts).search():
        guide.backlog.settle(math.inf)
        if math.isinf(guide.bound_outside):
            raise Infeasible
        search.incumbent.raise_bound_on_better(guide.bound_outside)
    if not search.incumbent.closed:
        raise Stalled


class _BendersGuide:
    def __init__(self, search: Search, heuristics: Heuristics) -> None:
        self.backlog = Backlog(search.separator)
        self._lowest_pruned = math.inf
        """The lowest bound of any node that was pruned without reaching the cutoff."""
        self._search = search
        self._heuristics = heuristics
        self._layout = search.relaxation.layout
        self._earlier_nodes = search.monitor.statistics.nodes
        self._separated = (-1, 0)
        self._allowance = Allowance(search.monitor.statistics, SEPARATION_SHARE)
        self._last_cuts: CutBatch | None = None
        self._enforced: Node | None = None

    @property
    def cutoff(self) -> float:
        return self._layout.solver_objective(self._search.incumbent.objective)

    @property
    def bound_outside(self) -> float:
        """The bound on the decisions that no open node holds."""
        return min(self._lowest_pruned, self.backlog.bound)

    def wants(self, number: int, depth: int) -> bool:
        decomposition = self._search.decomposition
        rounds = self._separated[1] if self._separated[0] == number else 0
        self._separated = number, rounds + 1
        allowed = decomposition.fractional and depth <= decomposition.tuning.separation_depth
        return allowed and rounds < POLICY.rounds_per_node and self._allowance.is_due

    def separate(self, node: Node) -> Rows | None:
        search, layout = self._search, self._layout
        point, estimates = layout.split(node.solution)
        point = np.clip(point, search.relaxation.lower, search.relaxation.upper)
        self._heuristics.run_if_due(point)
        self._allowance.spent += 1
        outcome = search.separator.evaluate(point)
        bound, self._last_cuts = layout.objective(node.objective), outcome.cuts
        if not POLICY.is_worthwhile(outcome.objective - bound, search.incumbent.objective - bound):
            return None
        cuts = layout.violated(search.separator.select(outcome, estimates), point, estimates, 1e3 * VIOLATION)
        if not cuts:
            return None
        kept = most_violated(cuts.violations(point, estimates), POLICY.kept_violation)
        return self._rows(cuts[np.union1d(kept, np.flatnonzero(cuts.owners == FEASIBILITY))])

    def enforce(self, node: Node, can_branch: Callable[[], bool]) -> Rows | Ruling:
        search, layout = self._search, self._layout
        point, estimates = layout.split(node.solution)
        previous, self._enforced = self._enforced, node
        stuck = previous and previous.number == node.number and np.array_equal(previous.solution, node.solution)
        bound, arguments = layout.objective(node.objective), (point, estimates, layout, 2 * VIOLATION)
        if not stuck and (cuts := search.separator.cheap_cuts(*arguments)):
            return self._rows(cuts)
        if self._can_wait(node):
            if can_branch():
                return Ruling.BRANCH
            if search.decomposition.model.integer.all():
                self.backlog.add(point, bound)
                return Ruling.PRUNE
        self.backlog.settle(bound)
        if (cuts := search.separator.exact_cuts(*arguments)) and not stuck:
            return self._rows(cuts)
        # No cut moves this solution any more, so the node's bound is all that cuts can prove.
        if not search.incumbent.would_close(bound):
            if can_branch():
                return Ruling.BRANCH
            if search.decomposition.model.integer.all():
                return Ruling.PRUNE
        self._lowest_pruned = min(self._lowest_pruned, bound)
        return Ruling.PRUNE

    def branching_scores(self, node: Node) -> Vector | None:
        if self._last_cuts is None:
            return None
        slopes, (point, _) = self._last_cuts.slopes, self._layout.split(node.solution)
        scores: Vector = (1 - point) * np.bincount(slopes.indices, np.maximum(slopes.data, 0), len(point))
        return scores if scores.max() > 0 else None

    def carry_on(self, bound: float, nodes: int) -> bool:
        search = self._search
        search.monitor.statistics.nodes = self._earlier_nodes + nodes
        self.backlog.settle(tree_bound := self._layout.objective(bound))
        search.incumbent.raise_bound_on_better(min(tree_bound, self.bound_outside))
        search.monitor.check()
        search.checkpoint()
        return not search.incumbent.closed

    def _can_wait(self, node: Node) -> bool:
        """Exact values are dear, so a point gets them only once no open node has a lower bound."""
        search = self._search
        overdue = search.monitor.statistics.rounds > FIRST_DECISION_ROUNDS
        if not search.decomposition.relaxed or (overdue and search.incumbent.point is None):
            return False
        return node.objective > node.lowest_open + AGREEMENT * abs(node.objective)

    def _rows(self, cuts: CutBatch) -> Rows:
        self._search.monitor.statistics.cuts += len(cuts)
        self._search.relaxation.pool.archive(cuts)
        return Rows(*self._layout.rows(cuts))
