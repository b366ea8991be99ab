"""The restricted master problem as a linear program."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from cutstream_core.arrays import Vector
from cutstream_core.cuts import FEASIBILITY, CutBatch
from cutstream_core.lp.certificates import infeasibility_evidence, steepest_direction
from cutstream_core.lp.highs import Highs, Verdict
from cutstream_core.model import LinearModel
from cutstream_core.numerics.duality import DualBound, dual_bound
from cutstream_core.numerics.tolerances import AGREEMENT, DUAL, QUANTITY, ROUNDING, TIE, VIOLATION
from cutstream_master.bundle.cut_pool import RETIREMENT_AGE, CutPool
from cutstream_master.bundle.evaluator import Evaluator
from cutstream_master.bundle.layout import Layout
from cutstream_master.signals import Infeasible, Stalled, Unbounded

RAY_LENGTH = 16 * QUANTITY


@dataclass(frozen=True, eq=False)
class Solution:
    point: Vector
    estimates: Vector
    objective: float
    """The cuts' model of the objective at the point; -inf while a group has neither a cut nor a floor."""
    reduced_costs: Vector


class Relaxation:
    """Minimises the cuts' model of the objective, ignoring integrality."""

    _proof: DualBound

    def __init__(self, layout: Layout, evaluator: Evaluator) -> None:
        self.layout = layout
        self.pool = CutPool(layout.column_count)
        self.lower = layout.decomposition.model.lower.copy()
        self.upper = layout.decomposition.model.upper.copy()
        self._evaluator = evaluator
        self.monitor = evaluator.monitor
        model = layout.model(self.pool.active).relaxed()
        self._retirement_age: float = RETIREMENT_AGE
        self._frame, self._fixed_rows = model, model.row_count
        self._highs = Highs(model, presolve="off", dual_feasibility_tolerance=DUAL)
        self._columns, self._latest = np.arange(layout.column_count), np.zeros(layout.column_count)
        # An estimate that nothing bounds yet is held at zero.
        self._unbounded = np.isneginf(layout.floors) & (layout.decomposition.minorant is None)
        held = np.flatnonzero(self._unbounded)
        self._highs.set_bounds(layout.column_count + held, np.zeros(len(held)), np.zeros(len(held)))

    @property
    def bounds_every_group(self) -> bool:
        return not self._unbounded.any()

    def estimates(self, point: Vector) -> Vector:
        """Return each group's highest cut at a point, archived cuts included."""
        return self.pool.estimates(point, self.layout.floors)

    def add(self, cuts: CutBatch, point: Vector) -> int:
        """Add the cuts that improve the model at a point, and return their number."""
        new = self.layout.violated(cuts, point, np.where(self._unbounded, -np.inf, self.estimates(point)), VIOLATION)
        self._latest = point
        self._retire(self._retirement_age)
        self.add_all(new)
        self.monitor.statistics.cuts += len(new)
        return len(new)

    def add_all(self, cuts: CutBatch) -> None:
        matrix, lower = self.layout.rows(cuts)
        self._highs.add_rows(matrix, lower, np.full(len(cuts), np.inf))
        self.pool.activate(cuts)
        owners = np.unique(cuts.owners[cuts.owners != FEASIBILITY])
        freed = owners[self._unbounded[owners]]
        if freed.size:
            infinite = np.full(len(freed), np.inf)
            self._highs.set_bounds(self.layout.column_count + freed, -infinite, infinite)
            self._unbounded[freed] = False

    def narrow(self, lower: Vector, upper: Vector) -> None:
        self.lower, self.upper = np.maximum(self.lower, lower), np.minimum(self.upper, upper)

    def drop_slack_cuts(self) -> None:
        self._retire(1)

    def keep_every_cut(self) -> None:
        """Stop retiring cuts: one that is slack in the relaxation may be all that rules out an integral point."""
        self._retirement_age = math.inf

    def model(self, cuts: Literal["active", "all"] = "active") -> LinearModel:
        """Return the master with its cuts and its integer columns."""
        return self._bounded(self.layout.model(self.pool.everything() if cuts == "all" else self.pool.active))

    def _bounded(self, model: LinearModel) -> LinearModel:
        lower, upper = model.lower.copy(), model.upper.copy()
        lower[self._columns], upper[self._columns] = self.lower, self.upper
        held = self.layout.column_count + np.flatnonzero(self._unbounded)
        lower[held] = upper[held] = 0.0
        return replace(model, lower=lower, upper=upper)

    def solve(self) -> Solution:
        """Return the model's minimum. Its objective is what the duals prove, and so bounds the problem's."""
        self._highs.set_bounds(self._columns, self.lower, self.upper)
        while (verdict := self._optimise(self._is_proven)) is Verdict.UNBOUNDED:
            self._cut_off_ray()
        if verdict is Verdict.INFEASIBLE:
            raise Infeasible
        costs = self._proof.reduced_costs[: self.layout.column_count] * self.layout.objective_unit
        return self._solution(self._proof.value, costs)

    def solve_near(self, centre: Vector, radius: Vector) -> Solution | None:
        """Return the model's minimum within a box, or None if rounding errors leave the box empty."""
        lower, upper = np.maximum(self.lower, centre - radius), np.minimum(self.upper, centre + radius)
        if (lower > upper).any():
            return None
        self._highs.set_bounds(self._columns, lower, upper)
        if self._optimise(lambda _: True) is not Verdict.OPTIMAL:
            return None
        return self._solution(self._highs.objective, np.zeros(len(centre)))

    def _is_proven(self, verdict: Verdict) -> bool:
        if verdict is Verdict.INFEASIBLE:
            return infeasibility_evidence(self._highs.model(), self.monitor) is not None
        if verdict is Verdict.OPTIMAL:
            self._proof = proof = self._dual_bound()
            return self._highs.objective - proof.value <= AGREEMENT / 10 * proof.size + VIOLATION
        return True

    def _dual_bound(self) -> DualBound:
        """Move the priced cuts into the costs, so that only the few rows of the frame need a model."""
        frame, prices = self._bounded(self._frame), self._highs.dual_prices
        priced = np.flatnonzero(prices[self._fixed_rows :] > 0)
        weights, (rows, limits) = prices[self._fixed_rows + priced], self.layout.rows(self.pool.active[priced])
        cost = frame.cost - np.bincount(rows.indices, rows.data * weights.repeat(np.diff(rows.indptr)), len(frame.cost))
        lagrangian = replace(frame, cost=cost, offset=float(weights @ limits))
        proof = dual_bound(lagrangian, prices[: self._fixed_rows], self._highs.values)
        return replace(proof, size=proof.size + float(weights @ np.abs(limits)))

    def _optimise(self, is_sound: Callable[[Verdict], bool]) -> Verdict:
        """Solve, and again for as long as archived cuts are violated."""
        while (verdict := self._highs.solve(self.monitor, is_sound)) is Verdict.OPTIMAL:
            point, estimates = self.layout.split(self._highs.values)
            recalled = self.pool.recall(point, estimates, 10 * VIOLATION * self.layout.unit)
            if not len(recalled):
                break
            self.add_all(recalled)
        return verdict

    def _solution(self, objective: float, reduced_costs: Vector) -> Solution:
        point, estimates = self.layout.split(self._highs.values)
        # Only a basic row can leave without breaking the basis.
        basic, slack = self._highs.basic_variables(), np.zeros(self._fixed_rows + len(self.pool.active), dtype=bool)
        if basic is not None:
            slack[-1 - basic[basic < 0]] = True
        self.pool.age(slack[self._fixed_rows :])
        objective = self.layout.objective(objective) if self.bounds_every_group else -math.inf
        return Solution(np.clip(point, self.lower, self.upper), estimates, objective, reduced_costs)

    def _retire(self, age: float) -> None:
        retired = self.pool.retire(age)
        if retired.size:
            self._highs.delete_rows(self._fixed_rows + retired)

    def _cut_off_ray(self) -> None:
        """Ask how the true objective behaves along a ray on which the model falls for ever."""
        direction, rates = self._steepest_ray()
        rates = np.append(np.where(self._unbounded, -np.inf, rates), 0.0)

        def add_steeper(cuts: CutBatch) -> bool:
            noise = TIE * (abs(cuts.slopes) @ np.abs(direction)) + ROUNDING * self.layout.unit
            steeper = cuts.slopes @ direction > rates[cuts.owners] + noise
            self.add_all(cuts[steeper])
            return bool(steeper.any())

        # An ordinary round far along the ray nearly always turns it, and costs far less than following it for ever.
        if self.layout.decomposition.fractional:
            distant = self._latest.clip(self.lower, self.upper) + RAY_LENGTH * direction
            if add_steeper(self._evaluator.evaluate(distant).cuts):
                return
        far = self._evaluator.recede(direction)
        direct = self.layout.decomposition.model.cost * direction
        if math.isfinite(far.objective):
            slope, size = direct.sum() + far.values.sum(), np.abs(direct).sum() + np.abs(far.values).sum()
            if slope < -TIE * size:
                raise Unbounded(direction)
        if not add_steeper(far.cuts):
            raise Stalled

    def _steepest_ray(self) -> tuple[Vector, Vector]:
        model = self.model().relaxed()
        reach = np.ones(model.column_count)
        reach[self.layout.column_count :][: len(self.layout.floors)] = np.inf
        if (ray := steepest_direction(model, self.monitor, reach)) is None:
            raise Stalled
        return self.layout.split(ray)
