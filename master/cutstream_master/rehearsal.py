"""A start from the best decision for a small sample, from which the full rounds take few, short steps."""

from dataclasses import replace

from cutstream_core.decomposition import Decomposition
from cutstream_core.protocols import Problem, Resampling, Solver

GAP = 1e-2


def rehearsed(problem: Problem, decomposition: Decomposition, solver: Solver) -> Decomposition:
    """Return the decomposition with that start, where the family asks for one."""
    if not decomposition.tuning.rehearsal or not isinstance(problem, Resampling):
        return decomposition
    solver.monitor.phase = "starting from a sample"
    solver.monitor.publish()
    sample = problem.resample(decomposition.tuning.rehearsal, solver.settings.seed)
    point = solver.quiet(gap=GAP, cuts="classical", groups="auto").solve(sample).point
    return decomposition if point is None else replace(decomposition, start=point)
