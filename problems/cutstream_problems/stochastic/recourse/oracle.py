"""Values and cuts of a shard of a two-stage program."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from scipy import sparse

from cutstream_core.arrays import Indices, Matrix, Vector
from cutstream_core.cuts import FEASIBILITY, CutBatch, Evaluation
from cutstream_core.lp.certificates import least_violation
from cutstream_core.lp.highs import Verdict
from cutstream_core.model import LinearModel
from cutstream_core.numerics import tolerances
from cutstream_problems.stochastic.blocks import Blocks
from cutstream_problems.stochastic.distribution import Scenarios, scenario_label
from cutstream_problems.stochastic.recourse.audit import Auditor, Outcomes
from cutstream_problems.stochastic.recourse.conditioning import Conditioned
from cutstream_problems.stochastic.recourse.rays import far_along
from cutstream_problems.stochastic.recourse.simplex.shard import Template
from cutstream_problems.stochastic.recourse.structure import RecourseStructure
from cutstream_problems.stochastic.recourse.sweep import RISK_NEUTRAL, Sweep, Tail


@dataclass(frozen=True, eq=False)
class SecondStage:
    """What all oracles of a problem share. `blocks` and `structure` are those of the conditioned program."""

    conditioned: Conditioned
    blocks: Blocks
    structure: RecourseStructure
    template: Template | None
    scenarios: Scenarios
    auditor: Auditor


class RecourseOracle:
    """A part's value is Σ p_s Q_s(x) over its scenarios, and its cut has the slope −Σ p_s T_sᵀ π_s.

    Points, values and cuts pass in and out in the user's units, and everything within is scaled.
    """

    def __init__(self, stage: SecondStage, parts: range, edges: Indices) -> None:
        """`edges` are the first scenario of each of `parts`, and the end of the last."""
        self._stage, self._blocks, self._structure = stage, stage.blocks, stage.structure
        self._units, self._money = stage.conditioned.first_scaling.columns, stage.conditioned.scaling.objective
        self._parts, self._run = np.arange(parts.start, parts.stop), range(edges[0], edges[-1])
        self._edges = edges - edges[0]
        self._probabilities, written = stage.scenarios.take(self._run)
        self._values = stage.conditioned.values(written)

    def evaluate(self, point: Vector) -> Evaluation:
        return self._evaluate(point / self._units)

    def evaluate_with_tail(self, point: Vector, usual: float, extra: float) -> Evaluation:
        """Evaluate Σ p_s (usual Q_s + extra (Q_s − t)⁺), at a point whose last entry is the threshold t."""
        return self._evaluate(point[:-1] / self._units, (usual, extra, point[-1] / self._money))

    def outcomes(self, point: Vector) -> Outcomes:
        """Have each scenario's solution checked and priced by the user's own numbers."""
        units = self._stage.conditioned.scaling.columns[len(point) :]
        batches = ((members, own * units, costs) for members, own, costs in self._solutions(point / self._units))
        return self._stage.auditor.check(point, self._run, batches)

    def subproblem(self, part: int) -> LinearModel:
        own = slice(*self._edges[part - self._parts[0] :][:2])
        scaled = self._blocks.recourse(self._probabilities[own], self._values[own]).relaxed()
        return self._stage.conditioned.over_decisions(scaled)

    def recede(self, direction: Vector) -> Evaluation:
        structure, count, split = self._structure, len(self._values), len(direction)
        rates, constants, slopes = np.zeros(count), np.zeros(count), np.zeros((count, split))
        # Scenarios that differ only in their right-hand sides have the same rays.
        others = np.setdiff1d(np.arange(self._values.shape[1]), structure.right_sides)
        _, leaders, kinds = np.unique(self._values[:, others], axis=0, return_index=True, return_inverse=True)
        for kind, leader in enumerate(leaders):
            alike = np.flatnonzero(kinds == kind)
            model = self._blocks.scenario(self._values[leader], direction / self._units)
            verdict, rates[alike], proof = far_along(model, split)
            if proof is None and not self._probabilities[alike].any():
                verdict, rates[alike], proof = far_along(replace(model, cost=np.zeros(model.column_count)), split)
            if proof is None:
                continue
            moves = self._values[alike][:, structure.right_sides] - self._values[leader, structure.right_sides]
            heights = proof.value + moves @ proof.prices[structure.rows[structure.right_sides]]
            if verdict is Verdict.INFEASIBLE:
                return self._ruled_out(heights.max(), proof.reduced_costs[:split])
            constants[alike], slopes[alike] = heights, proof.reduced_costs[:split]
        return self._evaluation(self._by_part(rates), self._by_part(constants), self._weights() @ slopes / self._units)

    @cached_property
    def _sweep(self) -> Sweep:
        edges, label = self._edges + self._run.start, partial(scenario_label, self._stage.scenarios)
        return Sweep(self._structure, self._stage.template, self._probabilities, self._values, edges, label)

    def _solutions(self, point: Vector) -> Iterator[tuple[Indices, Matrix, Vector]]:
        return self._sweep.solutions(point)

    def _evaluate(self, point: Vector, risk: tuple[float, float, float] | None = None) -> Evaluation:
        structure, direct = self._structure, self._structure.direct_costs(self._values, point)
        tail = RISK_NEUTRAL if risk is None else Tail(risk[0], risk[1], risk[2] - direct)
        refusals: list[tuple[float, Vector]] = []

        def is_cut_off(scenario: int) -> bool:
            refusals.append(self._least_violation(scenario, point))
            return refusals[-1][0] > tolerances.FEASIBILITY

        if (solved := self._sweep.solve(point, tail, is_cut_off)) is None:
            height, slope = refusals[-1]
            return self._ruled_out(height - float(slope @ point), slope)
        costs, slopes, extra = solved.costs + direct, solved.slopes, np.zeros(1)
        if risk is not None:
            extra = np.where(solved.costs > tail.thresholds, tail.extra, 0.0)
            usual = tail.usual * costs if tail.usual else 0.0
            costs = usual + extra * np.maximum(costs - risk[2], 0.0)
        for entry in structure.first_costs:
            changes = (tail.usual + extra) * (self._values[:, entry] - structure.bases[entry])
            slopes[:, structure.first_columns[entry]] += self._by_part(changes)
        values = self._by_part(costs)
        constants, slopes = values - solved.shortfalls - slopes @ point, slopes / self._units
        if risk is not None:
            shares = self._by_part(extra)
            constants, slopes = constants + shares * risk[2], np.column_stack([slopes, -shares / self._money])
        return self._evaluation(values, constants, slopes)

    def _least_violation(self, scenario: int, point: Vector) -> tuple[float, Vector]:
        """Price a scenario's least violation, then turn to the scenario that those prices show to be worst."""
        shapes = self._values[:, self._structure.reshaping]
        alike = np.flatnonzero((shapes == shapes[scenario]).all(axis=1))
        shifts = self._structure.shifts(self._values[alike], point)
        for _ in range(3):
            proof = least_violation(self._blocks.scenario(self._values[scenario], point))
            if proof is None:
                return 1.0, np.zeros(len(point))
            violations = proof.prices[self._structure.shifted_rows] @ shifts
            if violations.max() <= violations[alike == scenario][0] + tolerances.PRIMAL:
                break
            scenario = int(alike[violations.argmax()])
        assert proof is not None
        return proof.value, proof.reduced_costs[: len(point)]

    def _ruled_out(self, constant: float, slope: Vector) -> Evaluation:
        cut = CutBatch.of(FEASIBILITY, [constant], (slope / self._units)[None, :])
        return Evaluation(np.full(len(self._parts), np.inf), cut)

    def _evaluation(self, values: Vector, constants: Vector, slopes: Matrix) -> Evaluation:
        """The arguments count in scaled money, and the slopes in the user's decisions."""
        cuts = CutBatch.of(self._parts, self._money * constants, self._money * slopes)
        return Evaluation(self._money * values, cuts if np.isfinite(values).all() else cuts[np.isfinite(values)])

    def _by_part(self, amounts: Vector) -> Vector:
        """Return probability-weighted sums, in which a scenario that cannot happen adds nothing, even if unbounded."""
        return np.add.reduceat(self._probabilities * np.where(self._probabilities > 0, amounts, 0.0), self._edges[:-1])

    def _weights(self) -> sparse.csr_array:
        return sparse.csr_array((self._probabilities, np.arange(len(self._values)), self._edges))
