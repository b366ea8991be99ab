"""Whether a decision is feasible, and what it is worth, by the problem's exact evaluation."""

from dataclasses import dataclass

import numpy as np

from cutstream_core.arrays import Vector
from cutstream_core.nonlinear import Box, NonlinearModel, NonlinearProblem
from cutstream_core.numerics.scaling import typical_sizes
from cutstream_core.numerics.tolerances import ABSOLUTE_GAP, TIE

SMALLEST_SCALE = 1e-6
"""A constraint whose limits and terms are all but zero is measured by this share of what its terms can be."""


@dataclass(frozen=True, eq=False)
class Candidate:
    point: Vector
    objective: float
    size: float
    """The sum of the sizes of the objective's terms."""


class Judge:
    def __init__(self, problem: NonlinearProblem, model: NonlinearModel) -> None:
        self.problem, self.limits = problem, model.limits
        self.integer = model.linear.integer[: model.decision_count]
        self._rows = abs(model.linear.matrix[: model.constraint_count])
        self._linear = model.linear
        # An objective without terms takes the size of the least that it could have, if money is in so large a unit.
        reach = np.abs(model.linear.cost) * model.box.size
        self.size_of_nothing = float(reach[reach > 0].min(initial=ABSOLUTE_GAP / TIE))
        terms = self._rows.tocoo()
        usual = typical_sizes(terms.data * model.box.size[terms.col], 1.0, terms.row, model.constraint_count)
        self._smallest_scales = SMALLEST_SCALE * np.where(usual > 0, usual, 1.0)

    def scales(self, point: Vector) -> Vector:
        """Return the size of each constraint: its limits, or the sum of its terms' sizes if that is more."""
        sizes = [np.where(np.isfinite(side), np.abs(side), 0.0) for side in (self.limits.lower, self.limits.upper)]
        terms = self._rows @ np.abs(self.problem.lift(point)) if self._rows.shape[0] else np.empty(0)
        return np.asarray(np.max([*sizes, terms, self._smallest_scales], axis=0))

    def excess(self, activities: Vector) -> Vector:
        """Return by how much each constraint lies above its limits, or below them if negative."""
        return activities - np.clip(activities, self.limits.lower, self.limits.upper)

    def candidate(self, point: Vector) -> Candidate | None:
        """Evaluate a point that is whole where it must be and lies within its bounds."""
        response = self.problem.respond(point)
        excess = np.abs(self.excess(response.activities))
        feasible = not excess.any() or (excess <= TIE * self.scales(point)).all()
        if not feasible:
            return None
        size = self._linear.term_size(self.problem.lift(point))
        return Candidate(point, response.objective, size or self.size_of_nothing)

    def snapped(self, point: Vector, box: Box) -> Vector:
        whole: Vector = np.where(self.integer, np.rint(point), point)
        return np.asarray(whole.clip(box.lower, box.upper) + 0.0)
