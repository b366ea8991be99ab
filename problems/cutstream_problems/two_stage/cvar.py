"""A mean-CVaR objective, after Rockafellar and Uryasev, "Optimization of conditional value-at-risk"."""

from dataclasses import replace

import numpy as np
from pydantic import Field

from cutstream_core.arrays import Vector
from cutstream_core.errors import InputError
from cutstream_core.model import ModelBuilder
from cutstream_core.protocols import Oracles
from cutstream_core.report import Report
from cutstream_core.result import Decision
from cutstream_problems.spec import Section
from cutstream_problems.two_stage.problem import TwoStageProblem
from cutstream_problems.two_stage.program import RandomEntries, Target, TwoStageProgram


class Cvar(Section):
    """The objective becomes (1 − weight) × the mean + weight × the mean of the worst 1 − level of outcomes."""

    weight: float = Field(0.5, ge=0, le=1)
    """How much the worst outcomes count."""
    level: float = Field(0.95, ge=0, lt=1)
    """At 0.95, the worst outcomes are those with 5% of the probability."""


class CvarProblem(TwoStageProblem):
    """CVaR(Z) = min t + E[(Z − t)⁺] / (1 − level), so the threshold t is one more first-stage column."""

    def __init__(self, neutral: TwoStageProblem, cvar: Cvar) -> None:
        if abs(neutral.program.distribution.mass - 1) > 0.05:
            raise InputError("needs scenarios whose probabilities sum to 1", place="problem.cvar")
        super().__init__(_with_threshold(neutral.program, cvar), neutral.scenarios)
        self._neutral = neutral
        self._cvar = cvar

    def decision(self, point: Vector) -> Decision:
        return self._neutral.decision(point)

    def locate(self, decision: Decision) -> Vector:
        point = self._neutral.first_stage.point_of(decision, "decision")
        if not self.is_decomposable:
            return point
        probabilities, added = self._outcomes(point)
        return np.append(point, self._value_at_risk(probabilities, added) if np.isfinite(added).all() else 0.0)

    def resample(self, samples: int, seed: int) -> "CvarProblem":
        return CvarProblem(self._neutral.resample(samples, seed), self._cvar)

    def report(self, point: Vector, oracles: Oracles) -> Report:
        decision, sign = point[: self._neutral.program.first_columns], self.sense.sign
        probabilities, added = self._outcomes(decision)
        first_cost, possible = self._neutral.first_stage.objective(decision), probabilities > 0
        weights, costs = probabilities[possible], added[possible]
        threshold = self._value_at_risk(weights, costs)
        tail = threshold + weights @ np.maximum(costs - threshold, 0.0) / (1 - self._cvar.level)
        figures = {"mean": float(weights @ costs), "value_at_risk": threshold, "cvar": float(tail)}
        summary = {name: self.sense.reported(first_cost + value) for name, value in figures.items()}
        return self._neutral.outcome_report(sign * first_cost, probabilities, sign * added) + Report(summary=summary)

    def _outcomes(self, decision: Vector) -> tuple[Vector, Vector]:
        """Solve the scenarios without the threshold, which leaves those below it free to waste money."""
        return self._neutral.oracle(range(self._neutral.part_count)).outcomes(decision)

    def _value_at_risk(self, probabilities: Vector, costs: Vector) -> float:
        worst_first = np.argsort(-costs)
        position = np.searchsorted(np.cumsum(probabilities[worst_first]), 1 - self._cvar.level + 1e-12)
        return float(costs[worst_first[min(int(position), len(costs) - 1)]])


def _with_threshold(program: TwoStageProgram, cvar: Cvar) -> TwoStageProgram:
    """Move every cost that can vary into a row that defines the scenario's outcome."""
    core, entries, split = program.core, program.entries, program.first_columns
    is_cost, is_offset = entries.targets == Target.COST, entries.targets == Target.OFFSET
    moved = (np.arange(core.column_count) >= split) | np.isin(np.arange(core.column_count), entries.columns[is_cost])
    # The outcome counts only the change of a random first-stage cost or constant, so `base` takes the core's share off.
    is_first_moved = moved[:split]
    builder = ModelBuilder(replace(core, cost=np.where(np.arange(core.column_count) < split, core.cost, 0.0)))
    tail_price = cvar.weight / (1 - cvar.level)
    threshold, outcome, excess, one, base = builder.add_columns(
        5,
        cost=[cvar.weight, 1 - cvar.weight, tail_price, 0, 0],
        lower=[-np.inf, -np.inf, 0, 1, -np.inf],
        upper=[np.inf, np.inf, np.inf, 1, np.inf],
        names=["cvar_threshold", "cvar_outcome", "cvar_excess", "cvar_one", "cvar_base"],
    )
    names = ["cvar_outcome", "cvar_excess", "cvar_base"]
    outcome_row, excess_row, base_row = builder.add_rows(3, 0.0, [0.0, np.inf, 0.0], names)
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
