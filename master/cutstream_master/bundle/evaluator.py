"""One round: a point goes to every shard, and values and cuts stream back."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from cutstream_core.arrays import Indices, Vector
from cutstream_core.cuts import CutBatch, Evaluation
from cutstream_core.decomposition import Decomposition
from cutstream_core.errors import SolverError
from cutstream_core.monitor import Monitor
from cutstream_core.protocols import Oracle, Oracles, Receding, Refining
from cutstream_master.bundle.grouping import Grouping
from cutstream_master.bundle.units import AS_WRITTEN, Units
from cutstream_master.signals import Unbounded


@dataclass(frozen=True, eq=False)
class Round:
    """What the oracles said about a point, by group. A group that was not reached has the value NaN."""

    point: Vector
    values: Vector
    cuts: CutBatch
    objective: float
    """The point's objective; +inf if it is infeasible or the round was abandoned."""
    forecast: float
    """The same, except that an abandoned round extrapolates it from the groups that were reached."""


@dataclass(frozen=True, eq=False)
class Cutoff:
    """Lets a round end once the point's objective is known to reach `objective`.

    `estimates` are lower bounds on the groups' values at the point, and stand in for those not yet evaluated.
    """

    objective: float
    estimates: Vector


class Evaluator:
    def __init__(
        self,
        decomposition: Decomposition,
        grouping: Grouping,
        oracles: Oracles,
        monitor: Monitor,
        units: Units = AS_WRITTEN,
    ) -> None:
        """`decomposition`, and all points and cuts, count in `units`."""
        self.units = units
        self.decomposition = decomposition
        self.grouping = grouping
        self.oracles = oracles
        self.monitor = monitor

    def evaluate(self, point: Vector, cutoff: Cutoff | None = None) -> Round:
        return self._round(_evaluate, point, cutoff)

    def refine(self, point: Vector, cutoff: Cutoff | None = None) -> Round:
        return self._round(_refine, point, cutoff)

    def recede(self, direction: Vector) -> Round:
        return self._round(_recede, direction, None)

    def objective(self, point: Vector, values: Vector) -> float:
        """Return the objective that a point has if its groups have these values."""
        limit, total = self.decomposition.limit, math.fsum(values)
        direct = self.decomposition.model.objective(point)
        if limit is None:
            return direct + total
        return direct if total <= limit else math.inf

    def term_size(self, outcome: Round) -> float:
        """Return the sum of the sizes of the terms in a complete round's objective."""
        counted = np.abs(outcome.values).sum() if self.decomposition.limit is None else 0.0
        return self.decomposition.model.term_size(outcome.point) + float(counted)

    def _margin(self, cutoff: Cutoff | None, point: Vector) -> float:
        """Return by how much the groups' values must exceed their estimates in all for the round to end."""
        if cutoff is None or self.decomposition.limit is not None or not np.isfinite(cutoff.estimates).all():
            return math.inf
        return cutoff.objective - self.objective(point, cutoff.estimates)

    def _reaches(self, cutoff: Cutoff, point: Vector, part_values: Vector) -> bool:
        """Sum exactly, since a running sum loses its digits to estimates that are far too low."""
        values = self.grouping.totals(part_values)
        return self.objective(point, np.where(np.isnan(values), cutoff.estimates, values)) >= cutoff.objective

    def _completed(self, parts: range, part_values: Vector) -> tuple[Indices, Vector]:
        """Return the groups that a shard's parts have made complete, and their values."""
        first, last = self.grouping.group_of[[parts.start, parts.stop - 1]]
        edges = self.grouping.edges[first : last + 2]
        totals = np.add.reduceat(part_values[edges[0] : edges[-1]], edges[:-1] - edges[0])
        complete = np.flatnonzero(~np.isnan(totals))
        return first + complete, totals[complete]

    def _round(self, question: Callable[[Vector, Any], Evaluation], point: Vector, cutoff: Cutoff | None) -> Round:
        self.monitor.check()
        self.monitor.statistics.rounds += 1
        part_values = np.full(self.grouping.part_count, np.nan)
        batches: dict[int, CutBatch] = {}
        margin, excess, completed = self._margin(cutoff, point), 0.0, 0
        forecast = math.inf
        for parts, evaluation in self.oracles.ask(partial(question, self.units.original(point))):
            batches[parts.start] = evaluation.cuts
            if not np.isfinite(evaluation.values).all():
                if np.isposinf(evaluation.values).any():
                    break
                if np.isneginf(evaluation.values).any():
                    raise Unbounded
            part_values[parts.start : parts.stop] = evaluation.values
            if cutoff and margin < math.inf and len(parts) < len(part_values):
                groups, totals = self._completed(parts, part_values)
                excess, completed = excess + float((totals - cutoff.estimates[groups]).sum()), completed + len(groups)
                if completed and excess >= margin and self._reaches(cutoff, point, part_values):
                    forecast = self.objective(point, cutoff.estimates + excess / completed)
                    break
        values = self.grouping.totals(part_values)
        # Shards answer in any order; joining them by position keeps the master's path the same.
        ordered = [batches[start] for start in sorted(batches)] or [CutBatch.empty(len(point))]
        cuts = self.units.scaled_cuts(self.grouping.merge(CutBatch.join(ordered), self.units.original(point)))
        if not np.isfinite(part_values).all():
            return Round(point, values, cuts, math.inf, forecast)
        objective = self.objective(point, values)
        return Round(point, values, cuts, objective, objective)


def _evaluate(point: Vector, oracle: Oracle) -> Evaluation:
    return oracle.evaluate(point)


def _refine(point: Vector, oracle: Refining) -> Evaluation:
    return oracle.refine(point)


def _recede(direction: Vector, oracle: Oracle) -> Evaluation:
    if not isinstance(oracle, Receding):
        raise SolverError("the master is unbounded, and the oracle cannot follow a ray (`recede`)")
    return oracle.recede(direction)
