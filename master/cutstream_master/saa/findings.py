"""What a run of replications has found so far, and how a result says it."""

import math
from dataclasses import dataclass, field

import numpy as np

from cutstream_core.numerics.gap import SMALLEST_OBJECTIVE
from cutstream_core.outcome import Outcome
from cutstream_core.report import Cell, Layer, Picture, Report, Table
from cutstream_core.result import Estimate, Result, Sense, Status
from cutstream_master.saa.draws import Draws
from cutstream_master.saa.means import Mean, gap_estimate
from cutstream_master.saa.replica import Replica
from cutstream_master.saa.trial import OBJECTIVE, Trial

TABLE = "replications"


@dataclass
class Findings:
    """Replications are counted from 0 here, and from 1 in all that the user reads."""

    draws: Draws
    replicas: dict[int, Replica[Outcome]] = field(default_factory=dict)
    candidates: dict[int, int] = field(default_factory=dict)
    """For each replication with a decision, that decision's place among the distinct ones."""
    choosing: Trial | None = None
    chosen: int = 0
    estimating: Trial | None = None

    def having(self, status: Status) -> list[int]:
        return sorted(index for index, replica in self.replicas.items() if replica.answer.status is status)

    def best(self) -> int:
        """Return the replication whose decision does best on the fresh scenarios.

        Among decisions that are infeasible equally often, the one from the costliest sample is the most cautious.
        """
        if self.choosing is None:
            return min(self.candidates)
        objectives = self.choosing.objectives

        def rank(index: int) -> tuple[int, float, int]:
            own = objectives[:, self.candidates[index]]
            failures = int(np.isposinf(own).sum())
            return failures, -self.replicas[index].answer.objective if failures else float(own.mean()), index

        return min(self.candidates, key=rank)

    @property
    def has_failed(self) -> bool:
        """Whether the chosen decision is known to be infeasible in some scenario."""
        return self._score(self.chosen) == math.inf or bool(self.estimating and self.estimating.has_failed)

    def warnings(self, result: Result) -> list[str]:
        draws, warnings = self.draws, []
        if infeasible := self.having(Status.INFEASIBLE):
            return [f"No decision suits all scenarios of replication {infeasible[0] + 1}, so none suits all there are."]
        if result.objective is not None:
            warnings.append(
                f"The objective, bound and gap hold for the {draws.size:,} sampled scenarios of replication "
                f"{self.chosen + 1}. Only the estimates speak of the whole distribution."
            )
        if unbounded := self.having(Status.UNBOUNDED):
            warnings.append(
                f"{len(unbounded):,} of {len(self.replicas):,} samples are unbounded, so there is no statistical "
                "bound. The whole distribution may still be bounded: try more `samples`."
            )
        if len(self.replicas) < draws.count:
            warnings.append(f"The job ended with {len(self.replicas):,} of {draws.count:,} replications solved.")
        if self.estimating:
            warnings += self.estimating.warnings()
        if self.has_failed:
            warnings.append("The decision is infeasible in scenarios outside its sample. Try more `samples`.")
        elif result.objective is not None and not (self.estimating and len(self.estimating.objectives) > 1):
            warnings.append("The job ended before the decision was scored on fresh scenarios.")
        return warnings

    def added_to(self, result: Result, confidence: float) -> Result:
        estimates = {**result.estimates, **self._estimates(result.sense, confidence)}
        return result.model_copy(update={"estimates": estimates}).with_report(self._report(result))

    def _estimates(self, sense: Sense, confidence: float) -> dict[str, Estimate]:
        """A sample's optimum is optimistic on average, and its proven bound more so."""
        if self.having(Status.INFEASIBLE):
            return {}
        bound = Mean.of([replica.answer.bound for _, replica in sorted(self.replicas.items())], self.draws.size)
        objective = self.estimating.mean() if self.estimating and not self.has_failed else None
        means = {OBJECTIVE: objective, "statistical_bound": bound}
        estimates = {name: mean.estimate(sense, confidence) for name, mean in means.items() if mean}
        if objective and bound:
            estimates["estimated_gap"] = gap_estimate(
                objective, bound, confidence, max(abs(objective.value), SMALLEST_OBJECTIVE)
            )
            estimates["estimated_absolute_gap"] = gap_estimate(objective, bound, confidence)
        return estimates

    def _score(self, index: int) -> float:
        """Return the objective of a replication's decision on the sample for choosing, or NaN."""
        if self.choosing is None or index not in self.candidates or not len(objectives := self.choosing.objectives):
            return math.nan
        own = objectives[:, self.candidates[index]]
        return math.inf if np.isposinf(own).any() else float(own.mean())

    def _report(self, result: Result) -> Report:
        summary = {"replications": len(self.replicas), "sampled": True}
        if not self.replicas:
            return Report(summary=summary)
        if result.objective is not None:
            summary["chosen_replication"] = self.chosen + 1
        rows = [self._row(index, result) for index in sorted(self.replicas)]
        table = Table(TABLE, "Replications", {name: [row[name] for row in rows] for name in rows[0]})
        titles = {"bound": "bound on its own sample", "out_of_sample": "its decision on fresh scenarios"}
        layers = [
            Layer(mark="points", table=TABLE, title=title, x="replication", y=column)
            for column, title in titles.items()
            if any(row[column] is not None for row in rows)
        ]
        pictures = [Picture(title="What each sample promises, and what it keeps", layers=layers)] if layers else []
        return Report([table], pictures, summary)

    def _row(self, index: int, result: Result) -> dict[str, Cell]:
        outcome, reported = self.replicas[index].answer, result.sense.reported
        score = self._score(index)
        if self.choosing is None and index in self.candidates and self.estimating and (mean := self.estimating.mean()):
            score = mean.value
        return {
            "replication": index + 1,
            "seed": self.draws.seed_of(index),
            "status": outcome.status.value,
            "objective": reported(outcome.objective),
            "bound": reported(outcome.bound),
            "candidate": self.candidates[index] + 1 if index in self.candidates else None,
            "out_of_sample": reported(score),
            "chosen": index == self.chosen and result.objective is not None,
            "seconds": self.replicas[index].seconds,
        }
