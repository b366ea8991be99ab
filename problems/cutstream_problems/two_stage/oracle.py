"""Values and cuts of a shard of a two-stage program."""

from collections import deque
from dataclasses import replace

import numpy as np
from scipy import sparse

from cutstream_core.arrays import Indices, Matrix, Vector
from cutstream_core.cuts import FEASIBILITY, CutBatch, Evaluation
from cutstream_core.errors import SolverError
from cutstream_core.lp.highs import Verdict
from cutstream_core.model import LinearModel
from cutstream_problems.two_stage.anatomy import Anatomy
from cutstream_problems.two_stage.blocks import Blocks
from cutstream_problems.two_stage.certificates import far_along, least_violation
from cutstream_problems.two_stage.distribution import Scenarios
from cutstream_problems.two_stage.simplex.shard import Template
from cutstream_problems.two_stage.sweep import InfeasibleScenario, Sweep

RECENT_POINTS = 4
"""The best point is nearly always among the last few, whose costs then spare the report a round."""
STRICT_TOLERANCE = 1e-7
LENIENT_TOLERANCE = 1e-6
"""A scenario whose rows can be met to within this in total counts as feasible: no cut could remove the point."""


class RecourseOracle:
    """A part's value is Σ p_s Q_s(x) over its scenarios, and its cut has the slope −Σ p_s T_sᵀ π_s."""

    def __init__(
        self,
        blocks: Blocks,
        anatomy: Anatomy,
        template: Template | None,
        scenarios: Scenarios,
        parts: range,
        edges: Indices,
    ) -> None:
        """`edges` are the first scenario of each of `parts`, and the end of the last."""
        self._blocks = blocks
        self._anatomy = anatomy
        self._parts = np.arange(parts.start, parts.stop)
        self._edges = edges - edges[0]
        self._probabilities, self._values = scenarios.take(range(edges[0], edges[-1]))
        self._sweep = Sweep(anatomy, template, self._probabilities, self._values, edges)
        self._recent: deque[tuple[bytes, Vector]] = deque(maxlen=RECENT_POINTS)

    def evaluate(self, point: Vector) -> Evaluation:
        solved = self._solve(point)
        if isinstance(solved, CutBatch):
            return Evaluation(np.full(len(self._parts), np.inf), solved)
        anatomy, (costs, slopes) = self._anatomy, solved
        self._recent.append((point.tobytes(), costs))
        for entry in anatomy.first_costs:
            slopes[:, anatomy.first_columns[entry]] += self._by_part(self._values[:, entry] - anatomy.bases[entry])
        return self._evaluation(self._by_part(costs + anatomy.direct_costs(self._values, point)), slopes, point)

    def outcomes(self, point: Vector) -> tuple[Vector, Vector]:
        """Return each scenario's probability, and what it adds to the first stage's cost at a feasible point."""
        if (costs := dict(self._recent).get(point.tobytes())) is None:
            solved = self._solve(point)
            costs = np.full(len(self._values), np.inf) if isinstance(solved, CutBatch) else solved[0]
        return self._probabilities, costs + self._anatomy.direct_costs(self._values, point)

    def subproblem(self, part: int) -> LinearModel:
        own = slice(*self._edges[part - self._parts[0] :][:2])
        return self._blocks.recourse(self._probabilities[own], self._values[own]).relaxed()

    def recede(self, direction: Vector) -> Evaluation:
        anatomy, count, split = self._anatomy, len(self._values), len(direction)
        rates, constants, slopes = np.zeros(count), np.zeros(count), np.zeros((count, split))
        # Scenarios that differ only in their right-hand sides have the same rays.
        others = np.setdiff1d(np.arange(self._values.shape[1]), anatomy.right_sides)
        _, leaders, kinds = np.unique(self._values[:, others], axis=0, return_index=True, return_inverse=True)
        for kind, leader in enumerate(leaders):
            alike, model = np.flatnonzero(kinds == kind), self._blocks.scenario(self._values[leader], direction)
            verdict, duals = far_along(model, split)
            if duals is None and not self._probabilities[alike].any():
                verdict, duals = far_along(replace(model, cost=np.zeros(model.column_count)), split)
            if duals is None:
                rates[alike] = -np.inf
                continue
            moves = self._values[alike][:, anatomy.right_sides] - self._values[leader, anatomy.right_sides]
            heights = duals.constant(model, split) + moves @ duals.rows[anatomy.rows[anatomy.right_sides]]
            if verdict is Verdict.INFEASIBLE:
                cut = CutBatch.of(FEASIBILITY, [heights.max()], duals.columns[None, :split])
                return Evaluation(np.full(len(self._parts), np.inf), cut)
            rates[alike], constants[alike], slopes[alike] = duals.value, heights + model.offset, duals.columns[:split]
        cuts = CutBatch.of(self._parts, self._by_part(constants), self._weights() @ slopes)
        rates = self._by_part(rates)
        return Evaluation(rates, cuts[np.isfinite(rates)])

    def _solve(self, point: Vector) -> tuple[Vector, Matrix] | CutBatch:
        """Solve all scenarios, or return a feasibility cut."""
        for tolerance in (STRICT_TOLERANCE, 10 * LENIENT_TOLERANCE):
            try:
                return self._sweep.solve(point, tolerance)
            except InfeasibleScenario as failure:
                cut = self._feasibility_cut(failure.scenario, point)
                if cut.heights(point)[0] > LENIENT_TOLERANCE:
                    return cut
        raise SolverError("HiGHS calls a scenario infeasible whose rows can all be met")

    def _feasibility_cut(self, scenario: int, point: Vector) -> CutBatch:
        """Price a scenario's least violation, then turn to the scenario that those prices show to be worst."""
        shapes = self._values[:, self._anatomy.reshaping]
        alike = np.flatnonzero((shapes == shapes[scenario]).all(axis=1))
        shifts = self._anatomy.shifts(self._values[alike], point)
        for _ in range(3):
            duals = least_violation(self._blocks.scenario(self._values[scenario], point))
            if duals is None:
                return CutBatch.of(FEASIBILITY, [1.0], np.zeros((1, len(point))))
            violations = duals.rows[self._anatomy.shifted_rows] @ shifts
            if violations.max() <= violations[alike == scenario][0] + 1e-9:
                break
            scenario = int(alike[violations.argmax()])
        assert duals is not None
        slope = duals.columns[: len(point)]
        return CutBatch.of(FEASIBILITY, [duals.value - slope @ point], slope[None, :])

    def _evaluation(self, values: Vector, slopes: Matrix, point: Vector) -> Evaluation:
        cuts = CutBatch.of(self._parts, values - slopes @ point, slopes)
        return Evaluation(values, cuts if np.isfinite(values).all() else cuts[np.isfinite(values)])

    def _by_part(self, amounts: Vector) -> Vector:
        """Return probability-weighted sums, in which a scenario that cannot happen adds nothing, even if unbounded."""
        return np.add.reduceat(self._probabilities * np.where(self._probabilities > 0, amounts, 0.0), self._edges[:-1])

    def _weights(self) -> sparse.csr_array:
        return sparse.csr_array((self._probabilities, np.arange(len(self._values)), self._edges))
