"""The recourse problems of a shard's scenarios at one point."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from cutstream_core.arrays import Indices, Matrix, Vector
from cutstream_core.lp.highs import Verdict
from cutstream_core.lp.ladder import Option
from cutstream_problems.two_stage.anatomy import Anatomy
from cutstream_problems.two_stage.recourse import Recourse
from cutstream_problems.two_stage.simplex.branching import NO_TREE, Tree, empty_tree
from cutstream_problems.two_stage.simplex.scenarios import Tally
from cutstream_problems.two_stage.simplex.shard import CompiledShard, Template

MIP_OPTIONS: dict[str, Option] = {
    "mip_rel_gap": 0.0,
    "mip_abs_gap": 1e-9,
    "mip_detect_symmetry": False,
    "mip_allow_restart": False,
    "mip_pscost_minreliable": 0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
}
"""Many small MIPs are solved fastest without the machinery that pays on one large one."""
PATIENCE = 10
"""A shard stops trying the compiled method once that has failed this many times more often than it has succeeded."""


class InfeasibleScenario(Exception):
    def __init__(self, scenario: int) -> None:
        super().__init__(scenario)
        self.scenario = scenario


class Sweep:
    """Solves by the compiled method, if there is a template for it, and by HiGHS whatever that leaves."""

    def __init__(
        self, anatomy: Anatomy, template: Template | None, probabilities: Vector, values: Matrix, edges: Indices
    ) -> None:
        """`edges` are the first scenario of each part, and the end of the last."""
        self._anatomy = anatomy
        self._probabilities = probabilities
        self._values = values
        self._first_scenario = int(edges[0])
        self._parts = np.repeat(np.arange(len(edges) - 1), np.diff(edges))
        self._compiled = CompiledShard(template, values) if template else None
        self._credits = {"relaxed": PATIENCE, "exact": PATIENCE}

    def solve(self, point: Vector, tolerance: float) -> tuple[Vector, Matrix]:
        """Return each LP's optimum, which is -inf if it is unbounded, and each part's slope.

        Raise `InfeasibleScenario` at the first whose rows cannot be met to within the tolerance.
        """
        anatomy, costs, tally = self._anatomy, np.empty(len(self._values)), self._empty_tally()
        rows, entries = anatomy.priced_rows, anatomy.technology_entries
        for scenario in self._left_over(point, tally, NO_TREE, costs):
            highs = self._relaxed.highs
            highs.set_options(primal_feasibility_tolerance=tolerance)
            if (verdict := self._relaxed.solve(scenario, point)) is Verdict.INFEASIBLE:
                raise InfeasibleScenario(scenario)
            costs[scenario] = highs.objective if verdict is Verdict.OPTIMAL else -np.inf
            if verdict is Verdict.OPTIMAL:
                prices = self._probabilities[scenario] * highs.dual_prices[rows]
                prices[len(rows) - len(entries) :] *= self._values[scenario, entries]
                tally.sums[self._parts[scenario]] += prices
        return costs, (anatomy.price_effects @ tally.sums.T).T

    def solve_exactly(self, point: Vector) -> Vector:
        """Return each MIP's optimum. Once one is infeasible, those not yet solved count as +inf."""
        costs = np.full(len(self._values), np.inf)
        for scenario in self._left_over(point, self._empty_tally(), empty_tree(self._anatomy.model), costs):
            highs, verdict = self._relaxed.highs, self._relaxed.solve(scenario, point)
            if verdict is not Verdict.OPTIMAL or not self._anatomy.model.is_integral(highs.values):
                highs, verdict = self._exact.highs, self._exact.solve(scenario, point)
            if verdict is Verdict.INFEASIBLE:
                costs[scenario] = np.inf
                break
            costs[scenario] = highs.objective if verdict is Verdict.OPTIMAL else -np.inf
        return costs

    def _empty_tally(self) -> Tally:
        rows, entries = self._anatomy.priced_rows, self._anatomy.technology_entries
        return Tally(self._probabilities, self._parts, rows, entries, np.zeros((self._parts[-1] + 1, len(rows))))

    def _left_over(self, point: Vector, tally: Tally, tree: Tree, costs: Vector) -> Iterator[int]:
        """Run the compiled method through the scenarios, and yield those that it does not solve."""
        position, count, kind = 0, len(costs), "relaxed" if tree is NO_TREE else "exact"
        if self._compiled:
            self._compiled.place(point)
        while position < count:
            if self._compiled and self._credits[kind] > 0:
                reached = self._compiled.solve(tally, tree, costs, position)
                self._credits[kind] += reached - position
                if (position := reached) == count:
                    return
            yield int(self._compiled.order[position]) if self._compiled else position
            # An infeasible scenario ends the sweep before it counts as a failure.
            self._credits[kind] -= 1
            position += 1

    @cached_property
    def _relaxed(self) -> Recourse:
        return Recourse(
            self._anatomy, self._anatomy.model.relaxed(), self._values, self._first_scenario, presolve="off"
        )

    @cached_property
    def _exact(self) -> Recourse:
        return Recourse(self._anatomy, self._anatomy.model, self._values, self._first_scenario, **MIP_OPTIONS)
