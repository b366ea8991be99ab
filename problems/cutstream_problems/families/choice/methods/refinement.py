"""Finer and finer price grids around the best prices."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from cutstream_core.arrays import Vector
from cutstream_core.outcome import WarmStart
from cutstream_core.protocols import Solver
from cutstream_core.report import Report, Table
from cutstream_core.result import Decision, Result, Status
from cutstream_problems.families.choice.methods.price_ranges import Grid, PricingProblem, spaced, with_price

GRID_BOUND = "The bound holds for the last price grid only. Prices between its levels may earn more."


@dataclass(frozen=True, eq=False)
class GridRefinement:
    """Each round adds `levels` prices within one step of each best price to the first grid, and solves again."""

    first: PricingProblem
    levels: int
    refinements: int

    def conduct(self, solver: Solver) -> Result:
        problem, levels = self.first, max(self.levels, 5)
        outcome = solver.solve(problem)
        steps = (self.first.ranges.highest - self.first.ranges.lowest) / (self.levels - 1)
        profits = [-outcome.objective]
        while len(profits) <= self.refinements and outcome.status is Status.OPTIMAL and outcome.point is not None:
            decision = problem.decision(outcome.point)
            problem = self.first.regridded(self._finer(decision, steps, levels))
            start = problem.locate(decision)
            solver.monitor.update(outcome.objective, -np.inf, partial(dict, decision))
            refined = solver.solve(problem, WarmStart(start))
            outcome = replace(refined, point=start, objective=outcome.objective) if refined.point is None else refined
            steps = steps * 2 / (levels - 1)
            profits.append(-outcome.objective)
        if outcome.point is None:
            return solver.result(problem, outcome)
        solver.monitor.warn(GRID_BOUND)
        table = Table("refinements", "Profit by grid", {"refinement": np.arange(len(profits)), "profit": profits})
        return solver.result(problem, outcome).with_report(Report([table], summary={"bound_of": "grid"}))

    def problem_for(self, decision: Decision) -> PricingProblem:
        return self.first.problem_for(decision)

    def _finer(self, decision: Decision, steps: Vector, levels: int) -> Grid:
        ranges, grid = self.first.ranges, self.first.ranges.grid(self.levels)
        for item, name in enumerate(ranges.offer.names):
            if name in decision:
                window = spaced(decision[name] - steps[item], decision[name] + steps[item], levels)
                prices = np.clip(window, ranges.lowest[item], ranges.highest[item])
                grid[item] = with_price(np.union1d(grid[item], prices), decision[name])
        return grid
