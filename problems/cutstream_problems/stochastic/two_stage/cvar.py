"""A mean-CVaR objective, after Rockafellar and Uryasev, "Optimization of conditional value-at-risk".

CVaR(Z) = min t + E[(Z − t)⁺] / (1 − level), so the threshold t is one more first-stage column.
"""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from pydantic import Field

from cutstream_core.arrays import Indices, Vector
from cutstream_core.cuts import Evaluation
from cutstream_core.decomposition import Outline
from cutstream_core.errors import InputError
from cutstream_core.model import ModelBuilder
from cutstream_core.numerics.scaling import Scaling
from cutstream_core.numerics.tolerances import QUANTITY, REFUSED_PROBABILITY_ERROR, ROUNDING, TERM
from cutstream_core.outcome import Audit
from cutstream_core.protocols import Oracles, Solver
from cutstream_core.report import Report
from cutstream_core.result import Decision
from cutstream_problems.io.fields import Section
from cutstream_problems.stochastic.program import RandomEntries, Target, TwoStageProgram
from cutstream_problems.stochastic.recourse.audit import Outcomes
from cutstream_problems.stochastic.recourse.oracle import RecourseOracle, SecondStage
from cutstream_problems.stochastic.two_stage.problem import TwoStageProblem

_ADDED = "cvar_threshold", "cvar_outcome", "cvar_excess", "cvar_one", "cvar_base"


class Cvar(Section):
    """The objective becomes (1 − weight) × the mean + weight × the mean of the worst 1 − level of outcomes."""

    weight: float = Field(0.5, ge=0, le=1)
    """How much the worst outcomes count."""
    level: float = Field(0.95, ge=0, lt=1)
    """At 0.95, the worst outcomes are those with 5% of the probability."""


class CvarProblem(TwoStageProblem):
    """Probabilities count as written, so t is weighed by their sum, and the level is a share of that sum."""

    def __init__(self, neutral: TwoStageProblem, cvar: Cvar, written: "CvarProblem | None" = None) -> None:
        self._mass = neutral.program.distribution.mass
        if abs(self._mass - 1) > REFUSED_PROBABILITY_ERROR:
            raise InputError("needs scenarios whose probabilities sum to 1", place="problem.cvar")
        program, scaling = _with_threshold(neutral.program, cvar), _with_money(neutral.scaling, neutral.program)
        super().__init__(program, neutral.scenarios, scaling, written, neutral.ceiling)
        self._neutral = neutral
        self._cvar = cvar

    def oracle(self, parts: range) -> RecourseOracle:
        edges = self._edges[parts.start : parts.stop + 1]
        return _CvarOracle(self._second, parts, edges, self._neutral.oracle(parts), self._cvar)

    def decision(self, point: Vector) -> Decision:
        return self._neutral.decision(point)

    def locate(self, decision: Decision) -> Vector:
        point = self._neutral.first_stage.point_of(decision, "decision")
        if not self.is_decomposable:
            return point
        outcomes = self._solve_alone(point)
        return np.append(point, self._tail(outcomes)[0] if np.isfinite(outcomes.costs).all() else 0.0)

    def resample(self, samples: int, seed: int) -> "CvarProblem":
        return CvarProblem(self._neutral.resample(samples, seed), self._cvar)

    def outline(self) -> Outline:
        return self._neutral.outline()

    def ceilings(self) -> Iterable[float]:
        return self._neutral.ceilings()

    def under(self, ceiling: float) -> "CvarProblem":
        return CvarProblem(self._neutral.under(ceiling), self._cvar, self)

    def audit(self, point: Vector, solver: Solver) -> Audit:
        """Price the decision alone, with the threshold that is best for it."""
        first, weight = self._neutral.written.first_stage, self._cvar.weight
        outcomes = self._neutral.audited_outcomes(self._without_threshold(point), solver, self)
        decision, mean = point[: first.column_count], outcomes.weighted
        if np.isposinf(mean).any():
            return Audit(math.inf)
        added = (weight * self._tail(outcomes)[1] if weight else 0.0) + (
            math.fsum((1 - weight) * mean) if weight < 1 else 0.0
        )
        size = first.term_size(decision) + max(outcomes.size, abs(added))
        return Audit(first.objective(decision) + added, size, outcomes.worst, outcomes.checks, doubt=outcomes.doubt)

    def report(self, point: Vector, oracles: Oracles) -> Report:
        decision, sign = point[: self._neutral.program.first_columns], self.sense.sign
        # In a whole model's solution, the scenarios below the threshold are free to waste money.
        outcomes = self._neutral.outcomes(decision, oracles) if self.is_decomposable else self._solve_alone(decision)
        first_cost, (threshold, tail) = self._neutral.first_stage.objective(decision), self._tail(outcomes)
        figures = {"mean": float(outcomes.weighted.sum()), "value_at_risk": threshold, "cvar": tail}
        summary = {name: self.sense.reported(first_cost + value) for name, value in figures.items()}
        report = self._neutral.outcome_report(sign * first_cost, outcomes.probabilities, sign * outcomes.costs)
        return report + Report(summary=summary)

    def _without_threshold(self, point: Vector) -> Vector:
        split = self.program.first_columns
        recourse = point[split:].reshape(self.scenarios.count, -1)[:, : -len(_ADDED) + 1]
        return np.append(point[: split - 1], recourse)

    def _solve_alone(self, decision: Vector) -> Outcomes:
        return self._neutral.oracle(range(self._neutral.part_count)).outcomes(decision)

    def _tail(self, outcomes: Outcomes) -> tuple[float, float]:
        """Return the value at risk and the CVaR."""
        possible = outcomes.probabilities > 0
        weights, costs, share = outcomes.probabilities[possible], outcomes.costs[possible], 1 - self._cvar.level
        worst_first = np.argsort(-costs)
        position = np.searchsorted(np.cumsum(weights[worst_first]), share * self._mass * (1 - 10 * ROUNDING))
        threshold = float(costs[worst_first[min(int(position), len(costs) - 1)]])
        if math.isinf(threshold):
            return threshold, threshold
        return threshold, self._mass * threshold + float(weights @ np.maximum(costs - threshold, 0.0)) / share


class _CvarOracle(RecourseOracle):
    """Weighs the risk-neutral scenarios' prices, which keeps their costs out of the matrix.

    Only rays and selected cuts need the program with the threshold's rows.
    """

    def __init__(self, stage: SecondStage, parts: range, edges: Indices, neutral: RecourseOracle, cvar: Cvar) -> None:
        super().__init__(stage, parts, edges)
        self._neutral, self._cvar = neutral, cvar

    def evaluate(self, point: Vector) -> Evaluation:
        weight, level = self._cvar.weight, self._cvar.level
        evaluation = self._neutral.evaluate_with_tail(point, 1 - weight, weight / (1 - level))
        # A feasibility cut has no column for the threshold.
        evaluation.cuts.slopes.resize(len(evaluation.cuts), len(point))
        return evaluation

    def outcomes(self, point: Vector) -> Outcomes:
        return self._neutral.outcomes(point)


def _with_money(scaling: Scaling, program: TwoStageProgram) -> Scaling:
    """Add the units of the threshold's columns and rows, in which a typical term is a typical quantity."""
    money = scaling.objective * TERM / QUANTITY
    columns = np.insert(np.append(scaling.columns, [money, money, 1.0, money]), program.first_columns, money)
    return replace(scaling, rows=np.append(scaling.rows, [money] * 3), columns=columns)


def _with_threshold(program: TwoStageProgram, cvar: Cvar) -> TwoStageProgram:
    """Move every cost that can vary into a row that bounds the scenario's outcome."""
    core, entries, split = program.core, program.entries, program.first_columns
    is_cost, is_offset = entries.targets == Target.COST, entries.targets == Target.OFFSET
    moved = (np.arange(core.column_count) >= split) | np.isin(np.arange(core.column_count), entries.columns[is_cost])
    # The outcome counts only the change of a random first-stage cost or constant, so `base` takes the core's share off.
    is_first_moved = moved[:split]
    builder = ModelBuilder(replace(core, cost=np.where(np.arange(core.column_count) < split, core.cost, 0.0)))
    tail_price = cvar.weight / (1 - cvar.level)
    threshold, outcome, excess, one, base = builder.add_columns(
        5,
        cost=[cvar.weight * program.distribution.mass, 1 - cvar.weight, tail_price, 0, 0],
        lower=[-np.inf, -np.inf, 0, 1, -np.inf],
        upper=[np.inf, np.inf, np.inf, 1, np.inf],
        names=_ADDED,
    )
    names = ["cvar_outcome", "cvar_excess", "cvar_base"]
    outcome_row, excess_row, base_row = builder.add_rows(3, [-np.inf, 0.0, 0.0], [0.0, np.inf, 0.0], names)
    builder.add_entries(outcome_row, np.flatnonzero(moved), core.cost[moved])
    builder.add_entries(outcome_row, [outcome, one, base], [-1.0, core.offset, -1.0])
    builder.add_entries(excess_row, [excess, threshold, outcome], [1.0, 1.0, -1.0])
    builder.add_entries(base_row, np.flatnonzero(is_first_moved), core.cost[:split][is_first_moved])
    builder.add_entries(base_row, [one, base], [core.offset, -1.0])
    model = builder.build()
    order = np.insert(np.delete(np.arange(model.column_count), threshold), split, threshold)
    columns = np.append(np.argsort(order), -1)[np.where(is_offset, one, entries.columns)]
    in_row = is_cost | is_offset
    targets, rows = np.where(in_row, Target.COEFFICIENT, entries.targets), np.where(in_row, outcome_row, entries.rows)
    staged = model.part(np.arange(model.row_count), order)
    return replace(
        program, core=staged, first_columns=split + 1, entries=RandomEntries(targets, rows, columns, entries.bases)
    )
