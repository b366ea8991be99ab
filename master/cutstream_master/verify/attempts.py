"""Solves a problem until an answer passes the last check.

A problem with steep penalties is solved under rising ceilings first. Each of these stages is solved on the user's
settings, and again on safer ones for as long as the solve stalls, fails or is contradicted. If none passes, the result
is `stopped`, with the best decision and bound that did.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import TypeAlias

from cutstream_core.errors import Contradiction, NumericalError
from cutstream_core.monitor import Interrupted
from cutstream_core.outcome import Outcome, WarmStart
from cutstream_core.protocols import Penalised, Problem, Solver, Task
from cutstream_core.result import Status
from cutstream_core.settings import Settings
from cutstream_master.verify.referee import Referee

Attempt: TypeAlias = Callable[[Task], Outcome]
Fallbacks: TypeAlias = Callable[[Problem], Iterator[tuple[str, Settings]]]

STALLED = "rounding errors kept the gap from closing"


class Attempts:
    """`fallbacks` gives a stage's safer settings, each with the words for it."""

    def __init__(
        self, problem: Problem, solver: Solver, attempt: Attempt, fallbacks: Fallbacks, *, is_audited: bool
    ) -> None:
        self._problem, self._solver, self._referee = problem, solver, Referee(problem, solver, is_audited=is_audited)
        self._attempt, self._fallbacks = attempt, fallbacks
        self._last = Outcome(Status.STOPPED, solver.monitor.method)
        self._failures: list[NumericalError] = []

    def solve(self, warm_start: WarmStart | None) -> Outcome:
        try:
            for stage, known in _stages(self._problem, warm_start):
                if status := self._solve_stage(stage, known or self._known()):
                    return self._referee.outcome(self._last, status)
        except Interrupted as interruption:
            return self._end(interruption.status)
        return self._end(Status.STOPPED)

    def _solve_stage(self, stage: Problem, warm_start: WarmStart | None) -> Status | None:
        """Return the final status, or None to go on to the next stage."""
        fallbacks, settings, monitor = self._fallbacks(stage), self._solver.settings, self._solver.monitor
        while True:
            try:
                return self._try(stage, settings, warm_start)
            except NumericalError as failure:
                self._failures.append(failure)
                monitor.check()
                if (fallback := next(fallbacks, None)) is None:
                    return None
                monitor.warn(f"The problem was solved again {fallback[0]}, because {failure}.")
                settings, warm_start = fallback[1], self._known()

    def _try(self, stage: Problem, settings: Settings, warm_start: WarmStart | None) -> Status | None:
        best, is_capped = self._referee.best, stage is not self._problem
        self._last = outcome = self._attempt(
            Task(stage, self._solver, settings, warm_start, self._referee.listener(stage))
        )
        if is_capped and outcome.status is Status.UNBOUNDED:
            return None
        surcharge = self._referee.hear(stage, outcome)
        if outcome.status in (Status.INFEASIBLE, Status.UNBOUNDED):
            return outcome.status
        if best.closed:
            return Status.OPTIMAL
        if outcome.failure:
            raise outcome.failure
        self._solver.monitor.check()
        if is_capped and surcharge > 0:
            self._solver.monitor.log("The decision pays penalties that were capped, so their ceiling rises.")
            return None
        raise NumericalError(STALLED)

    def _known(self) -> WarmStart | None:
        best = self._referee.best
        return None if best.point is None else WarmStart(best.point, best.bound)

    def _end(self, status: Status) -> Outcome:
        outcome, monitor = self._referee.outcome(self._last, status), self._solver.monitor
        if not self._failures or (monitor.interruption() and math.isfinite(outcome.bound)):
            return outcome
        failure = next((each for each in reversed(self._failures) if each.model is not None), self._failures[-1])
        warning = f"No optimum was proven, because {failure}."
        if math.isinf(outcome.bound) and any(isinstance(each, Contradiction) for each in self._failures):
            warning += " The bound was contradicted, and has been withdrawn."
        monitor.warn(warning)
        return replace(outcome, failure=failure)


def _stages(problem: Problem, warm_start: WarmStart | None) -> Iterator[tuple[Problem, WarmStart | None]]:
    """Yield each stage, and the first with what is known. A checkpoint's cuts hold only under its own ceiling."""
    ceilings = list(problem.ceilings()) if isinstance(problem, Penalised) else [math.inf]
    if warm_start is not None and warm_start.cuts is not None:
        if warm_start.ceiling in ceilings:
            ceilings = ceilings[ceilings.index(warm_start.ceiling) :]
        else:
            warm_start = WarmStart(warm_start.incumbent)
    for ceiling in ceilings:
        stage = problem.under(ceiling) if isinstance(problem, Penalised) and math.isfinite(ceiling) else problem
        yield stage, warm_start
        warm_start = None


def checked(problem: Problem, outcome: Outcome, solver: Solver) -> Outcome:
    """Put an outcome that a family reached by its own means to the last check. There is no second attempt."""
    if outcome.verification is not None or outcome.point is None:
        return outcome
    gap = outcome.objective - outcome.bound
    referee = Referee(problem, solver)
    try:
        referee.hear(problem, outcome)
    except NumericalError as failure:
        solver.monitor.warn(f"The last check failed, so no bound is given: {failure}.")
        return referee.outcome(outcome, Status.STOPPED)
    if outcome.status is Status.OPTIMAL and math.isfinite(gap) and not referee.best.closed:
        solver.monitor.warn("The gap is open, because the last check found a worse objective than the search had.")
        return referee.outcome(outcome, Status.STOPPED)
    return referee.outcome(outcome, outcome.status)
