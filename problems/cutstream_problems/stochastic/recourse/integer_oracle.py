"""Exact values of integer recourse, for first stages whose linking columns are binary.

If ℓ is the LP cut at x̂, δ the amount by which the exact value exceeds it there, and H(x) the number of linking columns
in which x differs from x̂, then value ≥ ℓ(x) + δ (1 − H(x)). That is exact at x̂, and at every other binary point it
asks no more than ℓ does. It builds on Laporte and Louveaux, "The integer L-shaped method for stochastic integer
programs with complete recourse".
"""

from collections import OrderedDict
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from cutstream_core.arrays import Indices, Matrix, SparseMatrix, Vector
from cutstream_core.cuts import FEASIBILITY, CutBatch, Evaluation, compressed
from cutstream_problems.stochastic.recourse.oracle import RecourseOracle

REMEMBERED_POINTS = 8
"""The best point is nearly always among the last few, whose solutions then spare the last check a round of MIPs."""

_Batches = list[tuple[Indices, SparseMatrix, Vector]]


class IntegerRecourseOracle(RecourseOracle):
    @cached_property
    def _linking(self) -> Indices:
        return self._blocks.linking

    @cached_property
    def _remembered(self) -> OrderedDict[bytes, _Batches]:
        return OrderedDict()

    def refine(self, point: Vector) -> Evaluation:
        relaxed = self.evaluate(point)
        if np.isposinf(relaxed.values).any():
            return relaxed
        agreement = np.zeros(len(point))
        agreement[self._linking] = 2 * point[self._linking] - 1
        costs, scaled = np.full(len(self._values), np.inf), point / self._units
        for members, _, own in self._batches(scaled):
            costs[members] = own
        if np.isposinf(costs).any():
            no_good = CutBatch.of(FEASIBILITY, [1 - agreement @ point], agreement[None, :])
            return Evaluation(np.full(len(self._parts), np.inf), no_good)
        values = self._money * self._by_part(costs + self._structure.direct_costs(self._values, scaled))
        if not np.isfinite(relaxed.values).all():
            return Evaluation(np.where(np.isfinite(relaxed.values), values, -np.inf), relaxed.cuts)
        heights = relaxed.cuts.heights(point)
        slopes = relaxed.cuts.slopes.toarray() + np.maximum(values - heights, 0.0)[:, None] * agreement
        return Evaluation(values, CutBatch.of(self._parts, values - slopes @ point, slopes))

    def _solutions(self, point: Vector) -> Iterator[tuple[Indices, Matrix, Vector]]:
        return ((members, solutions.toarray(), costs) for members, solutions, costs in self._batches(point))

    def _batches(self, point: Vector) -> _Batches:
        key, remembered = point[self._linking].tobytes(), self._remembered
        if key not in remembered:
            batches = self._sweep.solutions(point)
            remembered[key] = [(members, compressed(solutions), costs) for members, solutions, costs in batches]
            if len(remembered) > REMEMBERED_POINTS:
                remembered.popitem(last=False)
        return remembered[key]
