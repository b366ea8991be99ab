"""Benders decomposition: minimise c·x + Σ Q_g(x), where only oracles know each convex Q_g.

An oracle's answer at a point is a cut, an affine function that lies nowhere above its Q_g. The master minimises over
the cuts so far, which gives a lower bound and the next point. The methods differ in how they search that master:

- The L-shaped method of Van Slyke and Wets solves it as an LP.
- Branch-and-cut adds cuts at the nodes of one search tree.
- The integer L-shaped method of Laporte and Louveaux does the same where the recourse is integer too.
- The iterative method, which is Benders' own, solves it as a MIP in each round.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

from cutstream_core.decomposition import Decomposition
from cutstream_core.outcome import Outcome
from cutstream_core.protocols import Problem, Resampling, Task
from cutstream_core.settings import MethodChoice
from cutstream_master.benders.algorithms import Algorithm, by_cutting_planes, by_iterating, by_one_tree
from cutstream_master.benders.method import Benders

SAMPLE_GAP = 1e-2
"""A sample that only gives a start is solved this roughly."""


@dataclass(frozen=True)
class BendersMethod:
    name: str
    choices: tuple[MethodChoice, ...]
    suits: Callable[[Decomposition], bool]
    algorithm: Algorithm
    reads = "cuts", "switch_gap", "groups", "stabilisation"

    def takes(self, problem: Problem, decomposition: Decomposition | None) -> bool:
        return decomposition is not None and self.suits(decomposition)

    def solve(self, task: Task) -> Outcome:
        decomposition = task.solver.decomposition(task.problem)
        assert decomposition is not None
        if task.warm_start is None and task.settings.start is None:
            decomposition = _with_sample_start(decomposition, task)
        return Benders(task, decomposition, task.solver.oracles(task.problem), self.algorithm).solve()


def _with_sample_start(decomposition: Decomposition, task: Task) -> Decomposition:
    """Start from the best decision for a small sample, from which the full rounds take few, short steps."""
    problem, solver, size = task.problem, task.solver, decomposition.tuning.start_sample
    if not size or not isinstance(problem, Resampling):
        return decomposition
    solver.monitor.phase = "starting from a sample"
    solver.monitor.publish()
    roughly = solver.quiet(gap=SAMPLE_GAP, cuts="classical", groups="auto")
    point = roughly.solve(problem.resample(size, solver.settings.seed)).point
    return decomposition if point is None else replace(decomposition, start=point)


L_SHAPED = BendersMethod("l-shaped", ("benders", "iterative"), lambda it: not it.is_integer, by_cutting_planes)
BRANCH_AND_CUT = BendersMethod("branch-and-cut", ("benders",), lambda it: it.is_integer and not it.relaxed, by_one_tree)
INTEGER_L_SHAPED = BendersMethod("integer-l-shaped", ("benders",), lambda it: it.is_integer and it.relaxed, by_one_tree)
ITERATIVE = BendersMethod("iterative", ("iterative",), lambda it: it.is_integer, by_iterating)
