"""Whether a decision is feasible, and what it is worth, by the problem's exact evaluation."""

from dataclasses import dataclass

import numpy as np

from cutstream_core.arrays import Vector
from cutstream_core.nonlinear import Box, NonlinearModel, NonlinearProblem

FEASIBILITY = 1e-9
"""How far a constraint may be missed, as a share of its scale."""


@dataclass(frozen=True, eq=False)
class Candidate:
    point: Vector
    objective: float


class Judge:
    def __init__(self, problem: NonlinearProblem, model: NonlinearModel) -> None:
        self.problem, self.limits = problem, model.limits
        self.integer = model.linear.integer[: model.decision_count]
        self._rows = abs(model.linear.matrix[: model.constraint_count])

    def scales(self, point: Vector) -> Vector:
        """Return the size of each constraint: its limits, or the sum of its terms' sizes if that is more."""
        sizes = [np.where(np.isfinite(side), np.abs(side), 0.0) for side in (self.limits.lower, self.limits.upper)]
        terms = self._rows @ np.abs(self.problem.lift(point)) if self._rows.shape[0] else np.empty(0)
        return np.asarray(np.maximum(np.max([*sizes, terms], axis=0), 1e-6))

    def excess(self, activities: Vector) -> Vector:
        """Return by how much each constraint lies above its limits, or below them if negative."""
        return activities - np.clip(activities, self.limits.lower, self.limits.upper)

    def candidate(self, point: Vector) -> Candidate | None:
        """Evaluate a point that is whole where it must be and lies within its bounds."""
        response = self.problem.respond(point)
        excess = np.abs(self.excess(response.activities))
        feasible = not excess.any() or (excess <= FEASIBILITY * self.scales(point)).all()
        return Candidate(point, response.objective) if feasible else None

    def snapped(self, point: Vector, box: Box) -> Vector:
        whole: Vector = np.where(self.integer, np.rint(point), point)
        return np.asarray(whole.clip(box.lower, box.upper) + 0.0)
