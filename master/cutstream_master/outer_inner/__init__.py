"""Global optimisation of a linear model with convex or concave equalities.

An equality y = f(x) with a convex f is two inequalities. Tangents bound y from below, which is the outer
approximation, and chords between breakpoints bound it from above, which is the inner one. Together they make a
mixed-integer relaxation whose optimum is a bound. Local solves from its solutions give the decisions, and new tangents
and breakpoints at those solutions close the gap. The source is Chen, Kronqvist and Ma, "An Outer-Inner Approximation
Method for the Generic Choice-based Optimization Problem".
"""

from cutstream_core.decomposition import Decomposition
from cutstream_core.errors import InputError
from cutstream_core.nonlinear import NonlinearProblem
from cutstream_core.outcome import Outcome
from cutstream_core.protocols import Problem, Task
from cutstream_core.settings import MethodChoice


class OuterInnerMethod:
    name, reads = "outer-inner", ()
    choices: tuple[MethodChoice, ...] = ("iterative",)

    def takes(self, problem: Problem, decomposition: Decomposition | None) -> bool:
        return isinstance(problem, NonlinearProblem)

    def solve(self, task: Task) -> Outcome:
        from cutstream_master.outer_inner.method import OuterInner

        assert isinstance(task.problem, NonlinearProblem)
        if task.settings.samples:
            raise InputError("logit probabilities are exact, so there is nothing to draw", place="settings.samples")
        return OuterInner(task.problem, task.solver, task.on_change).solve(task.warm_start)


OUTER_INNER = OuterInnerMethod()
