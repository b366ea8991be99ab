"""Exact values of integer recourse, for first stages whose linking columns are binary."""

from collections import OrderedDict
from functools import cached_property

import numpy as np

from cutstream_core.arrays import Indices, Vector
from cutstream_core.cuts import FEASIBILITY, CutBatch, Evaluation
from cutstream_problems.two_stage.oracle import RecourseOracle

REMEMBERED_POINTS = 8


class IntegerRecourseOracle(RecourseOracle):
    """The integer L-shaped method of Laporte and Louveaux, with each cut built on the LP cut at the same point.

    If ℓ is that LP cut, δ the amount by which the exact value exceeds it at x̂, and H(x) the number of linking
    columns in which x differs from x̂, then value ≥ ℓ(x) + δ (1 − H(x)). That is exact at x̂ and needs no global
    lower bound, since at every other binary point it asks no more than ℓ does.
    """

    @cached_property
    def _linking(self) -> Indices:
        return self._blocks.linking

    @cached_property
    def _costs(self) -> OrderedDict[bytes, Vector]:
        return OrderedDict()

    def refine(self, point: Vector) -> Evaluation:
        relaxed = self.evaluate(point)
        if np.isposinf(relaxed.values).any():
            return relaxed
        agreement = np.zeros(len(point))
        agreement[self._linking] = 2 * point[self._linking] - 1
        costs = self.outcomes(point)[1]
        if np.isposinf(costs).any():
            no_good = CutBatch.of(FEASIBILITY, [1 - agreement @ point], agreement[None, :])
            return Evaluation(np.full(len(self._parts), np.inf), no_good)
        values = self._by_part(costs)
        if not np.isfinite(relaxed.values).all():
            return Evaluation(np.where(np.isfinite(relaxed.values), values, -np.inf), relaxed.cuts)
        excess = np.maximum(values - relaxed.values, 0.0)
        return self._evaluation(values, relaxed.cuts.slopes.toarray() + excess[:, None] * agreement, point)

    def outcomes(self, point: Vector) -> tuple[Vector, Vector]:
        key = point[self._linking].tobytes()
        if key not in self._costs:
            self._costs[key] = self._sweep.solve_exactly(point)
            if len(self._costs) > REMEMBERED_POINTS:
                self._costs.popitem(last=False)
        return self._probabilities, self._costs[key] + self._anatomy.direct_costs(self._values, point)
