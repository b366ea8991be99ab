"""Decisions on trial: scored on the same fresh batches of scenarios, which the workers draw themselves."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from cutstream_core.arrays import Matrix, Vector
from cutstream_core.protocols import Resampling, Solver
from cutstream_master.saa.draws import Draws, Purpose
from cutstream_master.saa.means import Mean
from cutstream_master.saa.scoring import BatchScorer

OBJECTIVE = "out_of_sample_objective"
"""The name, among a result's estimates, of the decision's objective under the whole distribution."""


class Trial:
    """Keeps the batches that were scored before a stop or the time limit.

    The draws within a batch may be stratified or merged, so only the batches' totals count as independent.
    """

    def __init__(self, source: Resampling, points: Sequence[Vector], draws: Draws) -> None:
        self.draws = draws
        self._task = partial(_score_batch, source, points, draws)
        self._point_count = len(points)
        self._batches: dict[int, list[float]] = {}

    @classmethod
    def estimating(cls, source: Resampling, point: Vector, solver: Solver) -> "Trial":
        scenarios = solver.settings.evaluation_samples or source.evaluation_samples
        return cls(source, [point], Draws.batched(Purpose.ESTIMATING, solver.settings.seed, scenarios))

    def run(self, solver: Solver) -> None:
        self._announce(solver)
        for index, objectives in solver.map(self._task, range(self.draws.count)):
            self._batches[index] = objectives
            self._announce(solver)

    @property
    def objectives(self) -> Matrix:
        """A row per batch and a column per decision."""
        return np.array([self._batches[index] for index in sorted(self._batches)]).reshape(-1, self._point_count)

    def mean(self, decision: int = 0) -> Mean | None:
        return Mean.of(self.objectives[:, decision].tolist(), self.draws.size)

    @property
    def has_failed(self) -> bool:
        """Whether a fresh scenario was found in which the first decision is infeasible."""
        return math.inf in self.objectives[:, 0]

    def warnings(self) -> list[str]:
        """Say why the first decision has no estimate, if a batch had no finite objective."""
        objectives = self.objectives[:, 0]
        for value, fault in ((math.inf, "The decision is infeasible"), (-math.inf, "The objective is unbounded")):
            if count := int((objectives == value).sum()):
                where = f"{count} of {len(objectives)} fresh batches of {self.draws.size:,} scenarios"
                return [f"{fault} in {where}, so its expected objective is not finite."]
        return []

    def _announce(self, solver: Solver) -> None:
        done, total = len(self._batches) * self.draws.size, self.draws.count * self.draws.size
        solver.monitor.phase = f"{self.draws.purpose.name.lower()}: {done:,} of {total:,} fresh scenarios"
        solver.monitor.publish()


def _score_batch(source: Resampling, points: Sequence[Vector], draws: Draws, solver: Solver, index: int) -> list[float]:
    return [score.objective for score in BatchScorer(draws.sample(source, index, solver), solver).scores(points)]
