"""Replications under a chance constraint: the cheapest of the samples' decisions that holds out of sample wins.

A sample's decision may miss the risk on fresh scenarios, so each is scored there first. The source is Luedtke and
Ahmed, "A sample approximation approach for optimization with probabilistic constraints".
"""

import bisect
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from cutstream_core.monitor import Interrupted
from cutstream_core.protocols import ChanceConstrained, Solver
from cutstream_core.report import Report, Table
from cutstream_core.result import OUT_OF_SAMPLE, Estimate, Result, Status
from cutstream_master.saa.replica import replicas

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


class ChanceStudy:
    def __init__(self, source: ChanceConstrained, solver: Solver) -> None:
        self._source, self._solver, self._risk = source, solver, source.risk
        self._count = solver.settings.replications or 1
        self._candidates: list[_Candidate] = []

    def result(self) -> Result:
        candidates, count = self._candidates, self._count
        try:
            self._solve([(number, self._risk) for number in range(1, count + 1)])
            for number, share in enumerate(SAFER_SHARES, count + 1):
                if any(map(self._holds, candidates)) or all(each.cost == math.inf for each in candidates):
                    break
                self._solve([(number, share * self._risk)])
        except Interrupted as interruption:
            if not candidates:
                raise
            return self._conclude().model_copy(update={"status": interruption.status})
        return self._conclude()

    def _solve(self, samples: list[tuple[int, float]]) -> None:
        solve = partial(_solve_and_estimate, self._source, self._count + len(SAFER_SHARES))
        for sample, replica in replicas(self._solver, solve, samples, len(self._candidates)):
            result, estimate = replica.answer
            result = result.model_copy(update={"warnings": [*replica.warnings, *result.warnings]})
            bisect.insort(self._candidates, _Candidate(*sample, result, estimate), key=lambda each: each.number)
            if self._holds(best := self._best):
                self._solver.monitor.update(best.cost, best.bound, best.result.decision.copy)

    def _holds(self, candidate: _Candidate) -> bool:
        return candidate.assured >= 1 - self._risk

    @property
    def _best(self) -> _Candidate:
        """Return the cheapest that holds, or else the safest."""
        return min(self._candidates, key=lambda each: (each.cost if self._holds(each) else math.inf, -each.assured))

    def _conclude(self) -> Result:
        candidates, count, best, settings = self._candidates, self._count, self._best, self._solver.settings
        summary = {"risk": self._risk, "replications": count, "holds_out_of_sample": self._holds(best)}
        result = best.result.with_report(Report([self._table(candidates, best)], summary=summary))
        if best.estimate is None:
            return result
        # A sample that was not solved still has the bound 0.
        bounds = [each.bound for each in candidates if each.number <= count]
        bounds += [0.0] * (count - len(bounds))
        allowed, confidence = self._source.allowed_failures, settings.confidence
        lower = order_statistic_bound(bounds, settings.samples or 0, allowed, self._risk, confidence)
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
        elif best.sample_risk < self._risk:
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


def _solve_and_estimate(
    source: ChanceConstrained, rivals: int, solver: Solver, sample: tuple[int, float]
) -> tuple[Result, Estimate | None]:
    result = source.solve_sample(*sample, solver)
    solver.monitor.check()
    return result, None if result.objective is None else source.reliability(result.decision, solver, rivals)


def order_statistic_bound(
    bounds: Sequence[float], samples: int, allowed: int, risk: float, confidence: float
) -> float | None:
    """Return a lower confidence limit on the true optimum from bounds on the optima of independent samples.

    After Luedtke and Ahmed, "A sample approximation approach for optimization with probabilistic constraints". The
    true optimum's decision misses at most `allowed` of a sample's scenarios with probability at least
    ρ = P(Binomial(samples, risk) ≤ allowed), and that sample's optimum is then no higher. So the L-th lowest of M
    bounds fails with probability at most P(Binomial(M, ρ) < L).
    """
    from scipy.special import bdtr

    admitted = bdtr(min(allowed, samples), samples, risk)
    rank = np.count_nonzero(bdtr(np.arange(len(bounds)), len(bounds), admitted) <= 1 - confidence)
    return sorted(bounds)[rank - 1] if rank else None
