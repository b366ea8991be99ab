"""Exact values of integer recourse, for first stages whose linking columns are binary."""

from collections import OrderedDict

import numpy as np

from cutstream_core.arrays import Indices, Vector
from cutstream_core.cuts import FEASIBILITY, CutBatch, Evaluation
from cutstream_core.highs import Option, Verdict
from cutstream_problems.two_stage.blocks import Blocks
from cutstream_problems.two_stage.distribution import Scenarios
from cutstream_problems.two_stage.oracle import RecourseOracle
from cutstream_problems.two_stage.recourse import Anatomy, Recourse

MIP_OPTIONS: dict[str, Option] = {
    "mip_rel_gap": 0.0,
    "mip_abs_gap": 1e-9,
    "mip_detect_symmetry": False,
    "mip_allow_restart": False,
    "mip_pscost_minreliable": 0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
}
"""Many small MIPs are solved fastest without the machinery that pays on one large one."""
REMEMBERED_POINTS = 8


class IntegerRecourseOracle(RecourseOracle):
    """The integer L-shaped method of Laporte and Louveaux, with each cut built on the LP cut at the same point.

    If ℓ is that LP cut, δ the amount by which the exact value exceeds it at x̂, and H(x) the number of linking
    columns in which x differs from x̂, then value ≥ ℓ(x) + δ (1 − H(x)). That is exact at x̂ and needs no global
    lower bound, since at every other binary point it asks no more than ℓ does.
    """

    def __init__(self, blocks: Blocks, anatomy: Anatomy, scenarios: Scenarios, parts: range, edges: Indices) -> None:
        super().__init__(blocks, anatomy, scenarios, parts, edges)
        self._exact = Recourse(anatomy, anatomy.model, **MIP_OPTIONS)
        self._linking = blocks.linking
        self._costs: OrderedDict[bytes, Vector] = OrderedDict()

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
            self._costs[key] = self._exact_costs(point)
            if len(self._costs) > REMEMBERED_POINTS:
                self._costs.popitem(last=False)
        return self._probabilities, self._costs[key] + self._anatomy.direct_costs(self._values, point)

    def _exact_costs(self, point: Vector) -> Vector:
        """Solve a MIP only for the scenarios whose LP solution is fractional."""
        sweep, exact = self._sweep, self._exact
        costs, shifts = np.full(len(self._values), np.inf), self._anatomy.shifts(self._values, point)
        sweep.recourse.place(point)
        exact.place(point)
        for bunch in sweep.bunches:
            sweep.recourse.reshape(self._values[bunch[0]])
            exact.reshape(self._values[bunch[0]])
            for scenario in bunch.tolist():
                highs, verdict = sweep.recourse.highs, sweep.solve_one(scenario, shifts[:, scenario])
                if verdict is not Verdict.OPTIMAL or not self._anatomy.model.is_integral(highs.values):
                    exact.shift(shifts[:, scenario])
                    highs, verdict = exact.highs, exact.highs.solve()
                if verdict is Verdict.INFEASIBLE:
                    return costs
                costs[scenario] = highs.objective if verdict is Verdict.OPTIMAL else -np.inf
        return costs
