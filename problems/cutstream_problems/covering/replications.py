"""Solves independent samples, and returns the cheapest of their decisions that holds out of sample."""

import math
from dataclasses import dataclass

from cutstream_core.monitor import Interrupted, Monitor
from cutstream_core.protocols import Solver
from cutstream_core.report import Report, Table
from cutstream_core.result import Estimate, Result, Status
from cutstream_problems.covering.columns import Columns
from cutstream_problems.covering.estimates import (
    EVALUATION_SERIES,
    OUT_OF_SAMPLE,
    order_statistic_bound,
    out_of_sample,
)
from cutstream_problems.covering.instance import Instance
from cutstream_problems.covering.problem import CoveringProblem
from cutstream_problems.covering.scenarios import Sampled
from cutstream_problems.covering.solving import add_work, solve_sample, with_work

SAFER_SHARES = (0.9, 0.75, 0.5, 0.0)
"""While no decision holds, further samples are solved at these shares of the risk."""


@dataclass(frozen=True)
class _Candidate:
    number: int
    sample_risk: float
    result: Result
    estimate: Estimate | None

    @property
    def cost(self) -> float:
        return math.inf if self.result.objective is None else self.result.objective

    @property
    def bound(self) -> float:
        return math.inf if self.result.status is Status.INFEASIBLE else self.result.bound or 0.0

    @property
    def assured(self) -> float:
        """The lower limit of the true probability."""
        return -math.inf if self.estimate is None else self.estimate.lower or 0.0


@dataclass(frozen=True, eq=False)
class Replications:
    """The result's objective, bound and gap are those of the sample that gave the decision."""

    instance: Instance
    source: Sampled
    risk: float

    def conduct(self, solver: Solver) -> Result:
        monitor, count = solver.monitor, solver.settings.replications or 1
        candidates: list[_Candidate] = []
        interruption = None
        try:
            for _, candidate in solver.map(self._solve, [(number, self.risk) for number in range(1, count + 1)]):
                self._note(candidates, candidate, monitor)
                monitor.phase = f"solving: {len(candidates):,} of {count:,} replications"
            for number, share in enumerate(SAFER_SHARES, count + 1):
                if any(map(self._holds, candidates)) or all(each.cost == math.inf for each in candidates):
                    break
                self._note(candidates, self._solve(solver.quiet(), (number, share * self.risk)), monitor)
        except Interrupted as interrupted:
            if not candidates:
                raise
            interruption = interrupted.status
        candidates.sort(key=lambda candidate: candidate.number)
        result = self._conclude(candidates, count, solver.settings.confidence)
        return result.model_copy(update={"status": interruption}) if interruption else result

    def _problem(self, number: int, risk: float) -> CoveringProblem:
        sample = self.source.afresh(self.source.count, EVALUATION_SERIES + number)
        return CoveringProblem(self.instance, sample, risk, Columns.complete(self.instance, sample.blocks))

    def _solve(self, solver: Solver, item: tuple[int, float]) -> _Candidate:
        result, settings = solve_sample(self._problem(*item), solver), solver.settings
        solver.monitor.check()
        result = with_work(result, solver.monitor)
        if result.objective is None:
            return _Candidate(*item, result, None)
        rivals = (settings.replications or 1) + len(SAFER_SHARES)
        estimate = out_of_sample(self.instance, self.source, result.decision, settings, solver.monitor, rivals)
        return _Candidate(*item, result, estimate)

    def _holds(self, candidate: _Candidate) -> bool:
        return candidate.assured >= 1 - self.risk

    def _best(self, candidates: list[_Candidate]) -> _Candidate:
        """Return the cheapest that holds, or else the safest."""
        return min(candidates, key=lambda each: (each.cost if self._holds(each) else math.inf, -each.assured))

    def _note(self, candidates: list[_Candidate], candidate: _Candidate, monitor: Monitor) -> None:
        candidates.append(candidate)
        add_work(monitor, candidate.result)
        if self._holds(best := self._best(candidates)):
            monitor.update(best.cost, best.bound, best.result.decision.copy)

    def _conclude(self, candidates: list[_Candidate], count: int, confidence: float) -> Result:
        best = self._best(candidates)
        summary = {"risk": self.risk, "replications": count, "holds_out_of_sample": self._holds(best)}
        result = best.result.with_report(Report([self._table(candidates, best)], summary=summary))
        if best.estimate is None:
            return result
        # A sample that was not solved still has the bound 0.
        bounds = [each.bound for each in candidates if each.number <= count]
        bounds += [0.0] * (count - len(bounds))
        allowed = int(self._problem(1, self.risk).chance.allowed)
        lower = order_statistic_bound(bounds, self.source.count, allowed, self.risk, confidence)
        optimum = Estimate(
            value=best.cost,
            lower=None if lower is None or math.isinf(lower) else min(lower, best.cost),
            upper=best.cost if self._holds(best) else None,
            confidence=confidence,
            samples=count,
        )
        estimates = {OUT_OF_SAMPLE: best.estimate, "true_optimum": optimum}
        status = result.status if self._holds(best) else Status.STOPPED
        warnings = [*result.warnings, *self._warnings(best, lower)]
        return result.model_copy(update={"status": status, "estimates": estimates, "warnings": warnings})

    def _warnings(self, best: _Candidate, lower: float | None) -> list[str]:
        warnings = []
        if not self._holds(best):
            warnings.append("No decision was shown to keep the risk out of sample. This is the safest one found.")
        elif best.sample_risk < self.risk:
            warnings.append(
                "No replication's decision held out of sample. "
                f"This one comes from a further sample, solved at the lower risk {best.sample_risk:.6g}."
            )
        if lower is None:
            warnings.append("There are too few replications for a bound on the true optimum at this confidence.")
        elif math.isinf(lower):
            warnings.append("So many samples are infeasible that the true problem probably is.")
        return warnings

    def _table(self, candidates: list[_Candidate], best: _Candidate) -> Table:
        estimates = [each.estimate for each in candidates]
        return Table(
            "replications",
            "Replications",
            {
                "replication": [each.number for each in candidates],
                "sample_risk": [each.sample_risk for each in candidates],
                "status": [each.result.status.value for each in candidates],
                "cost": [each.result.objective for each in candidates],
                OUT_OF_SAMPLE: [estimate.value if estimate else None for estimate in estimates],
                "lower_limit": [estimate.lower if estimate else None for estimate in estimates],
                "holds": [self._holds(each) for each in candidates],
                "chosen": [each is best for each in candidates],
            },
        )
