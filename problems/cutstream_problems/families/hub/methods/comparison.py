"""The plans of several criteria under the same draws of revenue (Hosseini, section 4.3.4)."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from cutstream_core.arrays import Indices, Matrix, Vector
from cutstream_core.monitor import Interrupted
from cutstream_core.numerics.tolerances import TIE
from cutstream_core.outcome import Outcome
from cutstream_core.protocols import Solver
from cutstream_core.report import Layer, Picture, Report, Table
from cutstream_core.result import Decision, Result, Status
from cutstream_problems.families.hub.methods.regret import RegretProblem
from cutstream_problems.families.hub.oracle.shard import open_hubs
from cutstream_problems.families.hub.oracle.usage import Usage
from cutstream_problems.families.hub.problem import HubProblem

DRAWS = 1000
CUT_SHORT = "The job ended before every criterion was solved, so the criteria are not compared."


@dataclass(frozen=True, eq=False)
class _Plan:
    """Hubs together with their routes, which stay as they are whatever the revenues turn out to be."""

    hubs: Indices
    usage: Usage
    cost: float
    objective: float | None


@dataclass(frozen=True, eq=False)
class Comparison:
    """The result is that of the `chosen` criterion, with a table that compares all."""

    problems: Mapping[str, HubProblem]
    chosen: str

    def problem_for(self, decision: Decision) -> HubProblem:
        return self.problems[self.chosen]

    def conduct(self, solver: Solver) -> Result:
        solver.monitor.sense = self.problems[self.chosen].sense
        problem, outcome = _solve(solver, self.problems[self.chosen])
        result = solver.result(problem, outcome)
        try:
            plans = {self.chosen: _plan(solver, problem, outcome)}
            solver.monitor.phase = "comparison"
            for name in (name for name in self.problems if name != self.chosen):
                quiet = solver.quiet()
                plans[name] = _plan(quiet, *_solve(quiet, self.problems[name]))
                result.warnings.extend(quiet.monitor.warnings)
        except Interrupted:
            solver.monitor.warn(CUT_SHORT)
            return result
        return result.with_report(self._report([plans[name] for name in self.problems], solver.settings.seed))

    def _report(self, plans: list[_Plan], seed: int) -> Report:
        means, deviations, draws = self._profits(plans, seed)
        is_best = draws >= draws.max(axis=0) - TIE * np.abs(draws).max()
        names = self.problems[self.chosen].network.nodes.names
        columns = {
            "criterion": list(self.problems),
            "hubs": [", ".join(names[hub] for hub in plan.hubs) for plan in plans],
            "objective": [plan.objective for plan in plans],
            "expected_profit": means,
            "standard_deviation": deviations,
            "share_of_wins": (is_best / is_best.sum(axis=0)).mean(axis=1),
        }
        bars = Layer(mark="bars", table="criteria", title="share of wins", x="criterion", y="share_of_wins")
        picture = Picture(title="How often each criterion's plan earns most", layers=[bars])
        return Report([Table("criteria", "The criteria compared", columns)], [picture])

    def _profits(self, plans: list[_Plan], seed: int) -> tuple[Vector, Vector, Matrix]:
        """Return each plan's mean profit, its standard deviation, and its profit in each draw of revenues.

        Each revenue drops by a uniform share of its possible drop. Without drops, the draws are the revenue scenarios.
        """
        problem, regret = self.problems[self.chosen], self.problems.get("min-max-regret")
        costs = np.array([plan.cost for plan in plans])
        if isinstance(regret, RegretProblem) and not problem.demand.mean().drops.any():
            served = np.array([plan.usage.carried.sum(axis=1) for plan in plans])
            draws = served @ regret.criterion.scenario_revenues.T - costs[:, None]
            return draws.mean(axis=1), draws.std(axis=1), draws
        nominal = np.array([plan.usage.revenue for plan in plans]) - costs
        exposures, generator = np.array([plan.usage.exposures for plan in plans]), np.random.default_rng(seed)
        draws = np.column_stack([nominal - exposures @ generator.random(exposures.shape[1]) for _ in range(DRAWS)])
        return nominal - exposures.sum(axis=1) / 2, np.sqrt((exposures**2).sum(axis=1) / 12), draws


def _solve(solver: Solver, problem: HubProblem) -> tuple[HubProblem, Outcome]:
    if isinstance(problem, RegretProblem):
        problem = problem.prepare(solver)
        return problem, solver.solve(problem, problem.from_pilots())
    return problem, solver.solve(problem)


def _plan(solver: Solver, problem: HubProblem, outcome: Outcome) -> _Plan:
    if outcome.status is not Status.OPTIMAL or outcome.point is None:
        raise Interrupted(outcome.status)
    hubs, usage = open_hubs(outcome.point), problem.usage(outcome.point, solver.oracles(problem))
    cost = usage.transport_cost(problem.network) + float(problem.network.nodes.fixed_costs[hubs].sum())
    return _Plan(hubs, usage, cost, problem.sense.reported(outcome.objective))
