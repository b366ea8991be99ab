"""The table of methods, and the one place that chooses among them."""

from collections.abc import Iterator
from contextlib import suppress
from functools import partial

from cutstream_core.errors import InputError, NotDecomposable
from cutstream_core.outcome import Outcome, WarmStart
from cutstream_core.protocols import ChanceConstrained, Extensive, Method, Problem, Resampling, Solver, Study, Task
from cutstream_core.result import Result
from cutstream_core.settings import Settings
from cutstream_master.benders import BRANCH_AND_CUT, INTEGER_L_SHAPED, ITERATIVE, L_SHAPED
from cutstream_master.extensive import EXTENSIVE
from cutstream_master.outer_inner import OUTER_INNER
from cutstream_master.verify.attempts import Attempts

METHODS: dict[Method, str] = {
    OUTER_INNER: "The model is nonlinear.",
    L_SHAPED: "The decisions are continuous, so cuts alone close the gap.",
    BRANCH_AND_CUT: "Some decisions are whole numbers, and one search tree takes the cuts as they come.",
    INTEGER_L_SHAPED: "The scenarios need whole numbers too, so only the most promising decisions get exact values.",
    ITERATIVE: "The master is solved afresh in each round.",
    EXTENSIVE: "Splitting this problem would gain nothing.",
}
"""Each with the reason that `auto` gives for it. The first that takes a problem is preferred."""
FALLBACK_ENTRIES = 2_000_000
"""A solve that is in doubt is repeated as one model only if that has at most this many coefficients."""


def choose(problem: Problem, solver: Solver, settings: Settings) -> tuple[Method, str]:
    """Return the method that the user asks for, or else the family, or else the first that can; and say why."""
    decomposition = solver.decomposition(problem)
    able = [method for method in METHODS if method.takes(problem, decomposition)]
    wish = decomposition.tuning.method if decomposition and settings.method == "auto" else settings.method
    if wished := next((method for method in able if wish in method.choices), None):
        return wished, f"The settings ask for `method: {wish}`." if wish == settings.method else METHODS[wished]
    if able == [OUTER_INNER] and wish != "auto":
        cause = "this kind has one method, outer-inner approximation. Leave the setting at auto"
        raise InputError(cause, place="settings.method")
    if not able or wish == "extensive":
        raise InputError("this problem has no extensive form", place="settings.method")
    if able == [EXTENSIVE]:
        try:
            problem.decompose()
        except NotDecomposable as obstacle:
            solver.monitor.warn(reason := f"The extensive form was solved, because {obstacle}.")
            return EXTENSIVE, reason
    return able[0], METHODS[able[0]]


def solve(problem: Problem, solver: Solver, warm_start: WarmStart | None, *, is_audited: bool) -> Outcome:
    """Solve until an answer passes the last check, or no safer settings are left."""
    solver.monitor.sense = problem.sense
    return Attempts(problem, solver, _attempt, partial(_fallbacks, solver), is_audited=is_audited).solve(warm_start)


def conduct(job: Problem | Study, solver: Solver) -> Result:
    """Run a whole job: as replications, as it directs itself, or as one solve."""
    settings = solver.settings
    if settings.replications and (isinstance(job, Resampling | ChanceConstrained) or not isinstance(job, Study)):
        from cutstream_master.saa import replicate

        return replicate(job, solver)
    return job.conduct(solver) if isinstance(job, Study) else solver.result(job, solver.solve(job, solver.resumed))


def unread_settings(settings: Settings, name: str) -> Iterator[str]:
    """Warn of what the user set in vain. A family's own method, which is not in the table, reads none of these."""
    read = next((method.reads for method in METHODS if method.name == name), ())
    for setting in sorted({each for method in METHODS for each in method.reads}):
        if setting not in read and getattr(settings, setting) != Settings.model_fields[setting].default:
            yield f"The setting `{setting}` has no effect on the method {name}."


def _attempt(task: Task) -> Outcome:
    monitor = task.solver.monitor
    method, reason = choose(task.problem, task.solver, task.settings)
    is_fallback = task.settings is not task.solver.settings
    monitor.method, monitor.reason = method.name, "An earlier attempt was in doubt." if is_fallback else reason
    return method.solve(task)


def _fallbacks(solver: Solver, problem: Problem) -> Iterator[tuple[str, Settings]]:
    """Yield ever safer settings. Starting from the best decision also refits the master's units to it."""
    if solver.decomposition(problem) is None:
        return
    plain = {"method": "iterative", "cuts": "classical", "stabilisation": "auto", "groups": "auto", "start": None}
    yield "by plain cuts", solver.settings.model_copy(update=plain)
    if isinstance(problem, Extensive) and choose(problem, solver, solver.settings)[0] is not EXTENSIVE:
        with suppress(InputError):
            if problem.extensive_form().matrix.nnz <= FALLBACK_ENTRIES:
                yield "as one model", solver.settings.model_copy(update=plain | {"method": "extensive"})
