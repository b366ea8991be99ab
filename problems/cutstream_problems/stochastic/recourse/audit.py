"""Checks recourse solutions against the user's own numbers, and prices them.

Nothing here is scaled, tightened or capped. The oracles only supply the solutions, so whatever state they are in, a
cost that passes is one that the decision can reach.
"""

import math
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from cutstream_core.arrays import Indices, Matrix, Vector
from cutstream_core.errors import NumericalError
from cutstream_core.lp.whole import solve_whole
from cutstream_core.monitor import Interrupted, Monitor
from cutstream_core.numerics.gap import contradicts
from cutstream_core.numerics.scaling import Scaling
from cutstream_core.numerics.tolerances import AGREEMENT, CHECKED, QUANTITY, ROUNDING, TERM
from cutstream_core.numerics.violations import Violation, worst_violation
from cutstream_core.protocols import Oracles
from cutstream_problems.stochastic.blocks import Blocks
from cutstream_problems.stochastic.distribution import Scenarios, scenario_label
from cutstream_problems.stochastic.recourse.highs import MIP_OPTIONS
from cutstream_problems.stochastic.recourse.ledger import Ledger

SAMPLED_SHARE, MOST_SAMPLED = 1 / 500, 3
"""This share of the scenarios is solved again, but at least one and at most so many."""
SAMPLE_TIME_SHARE, LEAST_SAMPLE_SECONDS = 0.02, 0.5


@dataclass(frozen=True, eq=False)
class Outcomes:
    """For each scenario, its probability and what it adds to the first stage's cost."""

    probabilities: Vector
    costs: Vector
    size: float
    """The expected sum of the sizes of the terms in the costs."""
    in_rows: Violation
    largest: float = 0.0
    lacking: float = 0.0
    """The largest terms of any row, and the most that any lacks of a limit, in typical sizes."""
    sampled: int = 0
    doubt: str | None = None

    @classmethod
    def joined(cls, shards: list["Outcomes"]) -> "Outcomes":
        probabilities, costs = np.hstack([(shard.probabilities, shard.costs) for shard in shards])
        worst = (max(getattr(shard, name) for shard in shards) for name in ("in_rows", "largest", "lacking"))
        return cls(probabilities, costs, sum(shard.size for shard in shards), *worst)

    @property
    def worst(self) -> Violation:
        """A solution that is tiny throughout shows that the typical sizes were misjudged, and is judged by its own."""
        if self.lacking <= max(AGREEMENT * self.largest, ROUNDING / QUANTITY):
            return self.in_rows
        return Violation(max(self.in_rows.share, self.lacking / max(self.largest, self.lacking)), self.in_rows.place)

    @property
    def weighted(self) -> Vector:
        """A scenario that cannot happen adds nothing, even if it is unbounded, but it must be feasible."""
        return np.where(self.probabilities > 0, self.probabilities, 1.0) * np.where(
            (self.probabilities > 0) | np.isposinf(self.costs), self.costs, 0.0
        )

    @property
    def checks(self) -> list[str]:
        count = len(self.costs)
        checks = [
            f"Its objective was recomputed from solutions of all {count:,} scenarios that meet their rows as written."
        ]
        if self.sampled:
            checks.append(f"HiGHS solved {self.sampled} of them again from scratch, and found no better solution.")
        return checks


class Auditor:
    def __init__(self, blocks: Blocks, scenarios: Scenarios, scaling: Scaling) -> None:
        """`scaling` only says what a typical quantity is, for rows whose terms are all but zero."""
        self.blocks, self.scenarios = blocks, scenarios
        self._scaling = scaling
        self._ledger = Ledger.of(blocks.program, scaling)

    def by_oracles(self, point: Vector, oracles: Oracles) -> Outcomes:
        answers = sorted(oracles.ask(partial(_audit_shard, point)), key=lambda answer: answer[0].start)
        return Outcomes.joined([outcomes for _, outcomes in answers])

    def of_whole(self, point: Vector) -> Outcomes:
        """Check a point of the extensive form, its first stage included."""
        first, count = self.blocks.first_stage, self.scenarios.count
        decision, scaling = (
            point[: first.column_count],
            self._scaling.part(slice(first.row_count), slice(first.column_count)),
        )
        solutions = point[first.column_count :].reshape(count, -1)
        outcomes = self.check(decision, range(count), [(np.arange(count), solutions, np.zeros(count))])
        return replace(outcomes, in_rows=max(outcomes.in_rows, worst_violation(first, decision, scaling)))

    def check(self, point: Vector, run: range, batches: Iterable[tuple[Indices, Matrix, Vector]]) -> Outcomes:
        """A batch holds some of the run's scenarios, their solutions, and the costs that the solver claims.

        Only a claim that is infinite counts, and a scenario without a solution is infeasible.
        """
        probabilities, values = self.scenarios.take(run)
        costs, size, worst, extremes = np.full(len(run), np.inf), 0.0, Violation(), np.zeros(2)
        for members, solutions, claims in batches:
            is_solved = np.isfinite(claims)
            if not is_solved.all():
                costs[members] = claims
                members, solutions = members[is_solved], solutions[is_solved]
            found = self._ledger.price(point, values[members], solutions)
            costs[members], sizes, shares, places = found.T[:4]
            extremes = np.maximum(extremes, found[:, 4:].max(axis=0, initial=0.0))
            size += float(probabilities[members] @ sizes)
            if shares.max(initial=0.0) > worst.share:
                index = shares.argmax()
                label = scenario_label(self.scenarios, run.start + int(members[index]))
                worst = Violation(float(shares[index]), f"{self._name(int(places[index]))} in {label}")
        return Outcomes(probabilities, costs, size, worst, float(extremes[0]), float(extremes[1]))

    def with_sample(self, point: Vector, outcomes: Outcomes, seed: int, monitor: Monitor) -> Outcomes:
        """Solve some scenarios again by HiGHS alone. A better solution replaces the first, and raises a doubt."""
        eligible = np.flatnonzero((outcomes.probabilities > 0) & np.isfinite(outcomes.costs))
        count = min(len(eligible), MOST_SAMPLED, math.ceil(SAMPLED_SHARE * len(eligible)))
        clock = monitor.quiet(max(LEAST_SAMPLE_SECONDS, SAMPLE_TIME_SHARE * monitor.elapsed))
        for scenario in np.random.default_rng(seed).choice(eligible, count, replace=False).tolist():
            run = range(scenario, scenario + 1)
            model = self.blocks.scenario(self.scenarios.take(run)[1][0], point)
            with suppress(Interrupted, NumericalError):
                again = solve_whole(model.after_fixing(point), monitor=clock, options=MIP_OPTIONS)
                size = max(outcomes.size, TERM * self._scaling.objective)
                if contradicts(outcomes.costs[scenario], again.objective, size, 0.0):
                    if again.values is not None and self._fault(point, run, again.values) > CHECKED:
                        continue
                    outcomes.costs[scenario] = again.objective
                    doubt = f"HiGHS found a better solution of {scenario_label(self.scenarios, scenario)}"
                    return replace(outcomes, sampled=0, doubt=doubt)
                outcomes = replace(outcomes, sampled=outcomes.sampled + 1)
        return outcomes

    def _fault(self, point: Vector, run: range, solution: Vector) -> float:
        return self.check(point, run, [(np.zeros(1, np.int64), solution[None], np.zeros(1))]).worst.share

    def _name(self, place: int) -> str:
        core, row = self.blocks.program.core, self.blocks.program.first_rows + place
        is_row = row < core.row_count
        return (
            f"the constraint {core.row_name(row)}"
            if is_row
            else f"the bounds of {core.column_name(row - core.row_count)}"
        )


def _audit_shard(point: Vector, oracle: Any) -> Outcomes:
    outcomes: Outcomes = oracle.outcomes(point)
    return outcomes
