"""Keeps what has passed the last check, over all the attempts at one problem."""

import math
import time
from contextlib import suppress
from dataclasses import replace

from cutstream_core.arrays import Vector
from cutstream_core.errors import Contradiction, NumericalError
from cutstream_core.incumbent import Incumbent, Listener
from cutstream_core.monitor import Interrupted
from cutstream_core.numerics.gap import Tolerance
from cutstream_core.outcome import Audit, Outcome
from cutstream_core.protocols import Problem, Solver
from cutstream_core.result import Status, Verification
from cutstream_master.allowance import Allowance
from cutstream_master.verify.decision import audit_decision, overstating_cut
from cutstream_master.verify.verdicts import evidence_for

LATE_SECONDS = 1.0
"""How long the check of an interrupted solve may take."""
ROUNDS_PER_AUDIT = 12
"""Under a ceiling, a decision is priced in full for the progress display once in so many rounds."""


class Referee:
    """Without `is_audited`, as in an inner solve, an objective is taken on trust unless penalties were capped."""

    def __init__(self, problem: Problem, solver: Solver, *, is_audited: bool = True) -> None:
        self.best = Incumbent(
            Tolerance.of(solver.settings, integer=True), lambda best: best.show(solver.monitor, problem.decision)
        )
        self._problem, self._solver, self._is_audited = problem, solver, is_audited
        self._audit: Audit | None = None
        self._checks: list[str] = []
        self._seconds = 0.0

    def listener(self, stage: Problem) -> Listener:
        """Show an attempt's progress. Under a ceiling its objectives are too low, so only audited ones are shown."""
        monitor, best, seen = self._solver.monitor, self.best, math.inf
        audits = Allowance(monitor.statistics, 1 / ROUNDS_PER_AUDIT)
        audits.spent = 1

        def listen(incumbent: Incumbent) -> None:
            nonlocal seen
            # The default gap depends on the model, which only the attempt knows.
            best.tolerance, best.resolution = incumbent.tolerance, incumbent.resolution
            is_better = incumbent.objective < seen
            if stage is not self._problem and incumbent.point is not None and is_better and audits.is_due:
                seen, audits.spent = incumbent.objective, audits.spent + 1
                with suppress(NumericalError):
                    self._take(incumbent.point, audit_decision(stage, incumbent.point, self._solver))
            shown = incumbent if stage is self._problem and incumbent.objective < best.objective else best
            shown.show(monitor, self._problem.decision, max(incumbent.bound, best.bound))

        return listen

    def hear(self, stage: Problem, outcome: Outcome) -> float:
        """Take an outcome's decision and bound, and return what the ceiling had taken off the decision's objective.

        Raise `NumericalError` for a claim that fails the check.
        """
        started, phase = time.perf_counter(), self._solver.monitor.phase
        self._solver.monitor.phase = "last check"
        try:
            if outcome.status in (Status.INFEASIBLE, Status.UNBOUNDED):
                self._hear_verdict(stage, outcome)
                return 0.0
            return self._hear_decision(stage, outcome)
        finally:
            self._seconds += time.perf_counter() - started
            self._solver.monitor.phase = phase

    def outcome(self, last: Outcome, status: Status) -> Outcome:
        """Return the best that was checked, under the method and with the cuts of the last attempt."""
        if status in (Status.INFEASIBLE, Status.UNBOUNDED):
            return Outcome(status, last.method, verification=Verification(checks=self._checks, seconds=self._seconds))
        best, audit, verification = self.best, self._audit, None
        if audit is not None:
            checks = [*audit.checks, *(self._checks if math.isfinite(best.bound) else ())]
            share, place = audit.worst
            verification = Verification(
                checks=checks, largest_violation=share, place=place or None, seconds=self._seconds
            )
        return replace(best.outcome(status, last.method, last.warm_start), verification=verification)

    def _hear_verdict(self, stage: Problem, outcome: Outcome) -> None:
        if outcome.status is Status.INFEASIBLE and self.best.point is not None:
            raise Contradiction("a problem with a checked decision was called infeasible")
        if not (evidence := evidence_for(stage, outcome, self._solver)):
            raise NumericalError(f"no certificate bore out that the problem is {outcome.status}")
        self._checks = [f"The problem is {outcome.status}: {evidence}."]

    def _hear_decision(self, stage: Problem, outcome: Outcome) -> float:
        point, best = outcome.point, self.best
        if point is None:
            best.raise_bound(outcome.bound)
            return 0.0
        if not self._is_audited and stage is self._problem:
            best.offer(point, outcome.objective, outcome.size)
            best.raise_bound(outcome.bound)
            return 0.0
        audit = self._audited(stage, outcome, point)
        if not audit.is_sound:
            share, place = audit.worst
            cause = "fails a scenario" if audit.objective == math.inf else f"breaks {place} by {share:.3g} of its size"
            raise NumericalError(f"the decision that was found {cause}")
        with suppress(Contradiction):
            # Only an earlier attempt's bound can be refuted here, and that is now withdrawn.
            self._take(point, audit)
        if audit.doubt:
            raise Contradiction(audit.doubt)
        if excess := overstating_cut(outcome.warm_start, point, audit):
            raise Contradiction(f"a cut lay {excess:.3g} above the true value at the best decision")
        self._checks = ["The bound does not pass that objective" + (", nor does any cut." if excess == 0 else ".")]
        best.raise_bound(outcome.bound)

        return audit.objective - outcome.objective if stage is not self._problem else 0.0

    def _audited(self, stage: Problem, outcome: Outcome, point: Vector) -> Audit:
        solver = self._solver
        with suppress(Interrupted), solver.overtime(LATE_SECONDS if solver.monitor.interruption() else None):
            return audit_decision(stage, point, solver)
        audit = audit_decision(stage, point, solver, is_priced=False)
        if stage is not self._problem:
            return audit
        checks = [*audit.checks, "There was no time left to recompute its objective."]
        return replace(audit, objective=outcome.objective, size=outcome.size, checks=checks)

    def _take(self, point: Vector, audit: Audit) -> None:
        if audit.is_sound and audit.objective <= self.best.objective:
            self._audit = audit
            self.best.offer(point, audit.objective, audit.size)
