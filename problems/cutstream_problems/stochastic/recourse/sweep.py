"""The recourse problems of a shard's scenarios at one point, in scaled units."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cutstream_core.arrays import Indices, Matrix, Vector
from cutstream_core.errors import NumericalError
from cutstream_core.lines import Places
from cutstream_core.lp.certificates import least_violation
from cutstream_core.lp.highs import Verdict
from cutstream_core.lp.whole import solve_whole
from cutstream_core.model import LinearModel
from cutstream_core.numerics.gap import contradicts
from cutstream_core.numerics.scaling import Scaling
from cutstream_core.numerics.tolerances import FEASIBILITY, TERM
from cutstream_problems.stochastic.recourse.highs import MIP_OPTIONS, Answer, Recourse
from cutstream_problems.stochastic.recourse.simplex.branching import NO_TREE, Tree, empty_tree
from cutstream_problems.stochastic.recourse.simplex.scenarios import Tally
from cutstream_problems.stochastic.recourse.simplex.shard import CompiledShard, Template
from cutstream_problems.stochastic.recourse.structure import RecourseStructure

PATIENCE = 10
"""A shard stops trying the compiled method once that has failed this many times more often than it has succeeded."""
BATCH_VALUES = 100_000
"""Solutions are handed out in batches of about this many numbers, which stay in the processor's cache."""


@dataclass(frozen=True, eq=False)
class Tail:
    """A scenario counts `usual` times its probability, and `extra` times more where it costs over its threshold."""

    usual: float
    extra: float
    thresholds: Vector


RISK_NEUTRAL = Tail(1.0, 0.0, np.empty(0))


@dataclass(frozen=True, eq=False)
class Solved:
    costs: Vector
    """Each LP's optimum, which is -inf if it is unbounded."""
    slopes: Matrix
    shortfalls: Vector
    """For each part, how far the bound that its prices prove lies below its weighted costs."""


class Sweep:
    """Solves by the compiled method, if there is a template for it, and by HiGHS whatever that leaves."""

    def __init__(
        self,
        structure: RecourseStructure,
        template: Template | None,
        probabilities: Vector,
        values: Matrix,
        edges: Indices,
        label: Callable[[int], str],
    ) -> None:
        """`edges` are the first scenario of each part, and the end of the last. `label` names a scenario."""
        self._structure = structure
        self._probabilities = probabilities
        self._values = values
        self._first_scenario, self._label = int(edges[0]), label
        self._parts = np.repeat(np.arange(len(edges) - 1), np.diff(edges))
        self._compiled = CompiledShard(template, values) if template else None
        self._credits = {"relaxed": PATIENCE, "exact": PATIENCE if template and template.can_branch else 0}

    def solve(self, point: Vector, tail: Tail, is_cut_off: Callable[[int], bool]) -> Solved | None:
        """Return None at the first infeasible scenario that `is_cut_off`. Any other is infeasible by a mere hair."""
        structure, costs, tally = self._structure, np.empty(len(self._values)), self._empty_tally(tail)
        rows, entries = structure.priced_rows, structure.technology_entries
        for position in self._left_over(point, tally, NO_TREE, costs, range(len(costs))):
            with self._naming(scenario := int(self._order[position])):
                answer = self._recourse.solve(scenario, point)
                if answer.cost == math.inf:
                    if is_cut_off(scenario):
                        return None
                    answer = self._recourse.solve(scenario, point, 2 * FEASIBILITY)
            costs[scenario] = answer.cost
            if answer.proof:
                is_in_tail = tail.extra and answer.cost > tail.thresholds[scenario]
                sums = np.append(answer.proof.prices[rows], max(answer.cost - answer.proof.value, 0.0))
                sums[len(rows) - len(entries) : -1] *= self._values[scenario, entries]
                weight = self._probabilities[scenario] * (tail.usual + tail.extra * is_in_tail)
                tally.sums[self._parts[scenario]] += weight * sums
        return Solved(costs, (structure.price_effects @ tally.sums[:, :-1].T).T, tally.sums[:, -1])

    def solutions(self, point: Vector) -> Iterator[tuple[Indices, Matrix, Vector]]:
        """Yield batches of scenarios with their solutions and costs, up to the first that is infeasible.

        Integer columns are whole in them.
        """
        model, costs = self._structure.model, np.full(len(self._values), np.inf)
        tree = empty_tree(model) if model.integer.any() else NO_TREE
        size = max(BATCH_VALUES // max(model.column_count, 1), 1)
        for start in range(0, len(costs), size):
            batch = range(start, min(start + size, len(costs)))
            tally = self._empty_tally(RISK_NEUTRAL, np.zeros((len(batch), model.column_count)), start)
            for position in self._left_over(point, tally, tree, costs, batch):
                with self._naming(scenario := int(self._order[position])):
                    answer = self._solve_exactly(scenario, point)
                if answer.cost == math.inf:
                    return
                costs[scenario] = answer.cost
                if answer.solution is not None:
                    tally.solutions[position - start] = answer.solution
            members = self._order[batch.start : batch.stop].astype(np.int64)
            yield members, tally.solutions, costs[members]

    def _solve_exactly(self, scenario: int, point: Vector) -> Answer:
        model, answer = self._recourse.model(scenario, point), self._recourse.solve(scenario, point)
        if answer.cost == math.inf and not is_ruled_out(model):
            answer = self._recourse.solve(scenario, point, 2 * FEASIBILITY)
        if not model.integer.any() or answer.cost == math.inf:
            return answer
        if answer.solution is not None and np.array_equal(model.snapped(answer.solution), answer.solution):
            return answer
        whole = solve_whole(model, scaling=Scaling.unchanged(model), options=MIP_OPTIONS)
        if whole.verdict is not Verdict.OPTIMAL:
            return Answer(math.inf if whole.verdict is Verdict.INFEASIBLE else -math.inf)
        if contradicts(whole.objective, whole.bound, TERM):
            raise NumericalError("HiGHS could not prove its solution optimal", model)
        return Answer(whole.objective, whole.values)

    def _empty_tally(self, tail: Tail, solutions: Matrix | None = None, start: int = 0) -> Tally:
        rows, entries = self._structure.priced_rows, self._structure.technology_entries
        sums = np.zeros((self._parts[-1] + 1 if solutions is None else 0, len(rows) + 1))
        weights, solutions = np.array([tail.usual, tail.extra]), np.zeros((0, 0)) if solutions is None else solutions
        return Tally(
            self._probabilities,
            self._parts,
            rows,
            entries,
            weights,
            tail.thresholds,
            sums,
            solutions,
            np.array([start]),
        )

    def _left_over(self, point: Vector, tally: Tally, tree: Tree, costs: Vector, positions: range) -> Iterator[int]:
        """Run the compiled method through some positions in the order, and yield those that it does not solve."""
        position, kind = positions.start, "relaxed" if tree is NO_TREE else "exact"
        if self._compiled:
            self._compiled.place(point)
        while position < positions.stop:
            if self._compiled and self._credits[kind] > 0:
                reached = self._compiled.solve(tally, tree, costs, range(position, positions.stop))
                self._credits[kind] += reached - position
                if (position := reached) == positions.stop:
                    return
            yield position
            # An infeasible scenario ends the sweep before it counts as a failure.
            self._credits[kind] -= 1
            position += 1

    @contextmanager
    def _naming(self, scenario: int) -> Iterator[None]:
        try:
            yield
        except NumericalError as error:
            label = self._label(self._first_scenario + scenario)
            raise NumericalError(f"{label} could not be solved: {error}", error.model) from error

    @cached_property
    def _order(self) -> Places:
        return self._compiled.order if self._compiled else np.arange(len(self._values), dtype=np.uint32)

    @cached_property
    def _recourse(self) -> Recourse:
        return Recourse(self._structure, self._values)


def is_ruled_out(model: LinearModel) -> bool:
    """A scenario whose rows can be met to within `FEASIBILITY` in all is feasible: no cut could remove the point."""
    violation = least_violation(model)
    return violation is None or violation.value > FEASIBILITY
