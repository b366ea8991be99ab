"""Continuous prices: a mixed-integer model, started from the best prices on a grid."""

import math
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from cutstream_core.arrays import Vector
from cutstream_core.errors import InputError
from cutstream_core.lp.highs import Highs, Verdict
from cutstream_core.monitor import Interrupted, Monitor
from cutstream_core.numerics.gap import Tolerance
from cutstream_core.protocols import Solver
from cutstream_core.result import Decision, Outcome, Result, Sense, Status
from cutstream_core.settings import Settings
from cutstream_problems.choice.population import Listed
from cutstream_problems.choice.price_model import Plan, PriceModel
from cutstream_problems.choice.price_ranges import PriceRanges, PricingProblem, only

METHOD = "big-m"
START_LEVELS = 16
MOST_PAIRS = 1_000_000
DECIMALS = range(2, 13)
"""The precisions that a price may get; the first that costs next to nothing is taken."""
UNPROVEN = "The model's best prices rest on ties that no written prices reproduce, so the gap is not closed."


class ContinuousPricing:
    """Every plan is scored by letting the customers choose at its written prices, never by the model's word."""

    def __init__(self, discrete: PricingProblem, settings: Settings) -> None:
        ranges, population, everyone = discrete.ranges, discrete.customers.population, discrete.customers.everyone
        if len(population) * len(ranges.lowest) > MOST_PAIRS:
            cause = f"continuous prices allow at most {MOST_PAIRS:,} customers × alternatives. Use a number of levels"
            raise InputError(cause, place="problem.levels")
        self._ranges = ranges
        self._discrete = discrete
        self._customers = Listed(population.traits(everyone), population.weights(everyone))
        self._given = None if settings.start is None else self._plan_of(settings.start)

    def conduct(self, solver: Solver) -> Result:
        monitor = solver.monitor
        monitor.sense, monitor.method, monitor.phase = Sense.MAXIMIZE, METHOD, "price grid"
        on_grid = solver.quiet(start=None, gap=1e-3).solve(self._discrete)
        if on_grid.point is None:
            return solver.result(self._discrete, Outcome(on_grid.status, METHOD))
        search = _Search(self._ranges, self._customers, Tolerance.of(solver.settings, integer=True), monitor)
        search.offer(self._plan_of(self._discrete.decision(on_grid.point)))
        if self._given is not None and self._ranges.offer.model.admits(self._given.point):
            search.offer(self._given)
        elif self._given is not None:
            monitor.warn("The starting decision was not used: it breaks a constraint.")
        monitor.phase = "continuous prices"
        status = search.run()
        problem = self._discrete.regridded(only(search.best.prices))
        bound = min(search.bound, search.objective)
        return solver.result(problem, Outcome(status, METHOD, search.best.point, search.objective, bound))

    def problem_for(self, decision: Decision) -> PricingProblem:
        return self._discrete.problem_for(decision)

    def _plan_of(self, decision: Decision) -> Plan:
        offered, prices = self.problem_for(decision).locate(decision) > 0, self._ranges.prices_of(decision)
        return Plan(offered, prices, np.full(len(self._customers), -1))


class _Search:
    """Keeps the best plan, its objective and the bound, in the minimising sense."""

    best: Plan

    def __init__(self, ranges: PriceRanges, customers: Listed, tolerance: Tolerance, monitor: Monitor) -> None:
        self.objective, self.bound = math.inf, -math.inf
        self._ranges = ranges
        self._customers = customers
        self._tolerance = tolerance
        self._monitor = monitor
        self._prices = PriceModel(ranges, customers.rows, customers.row_weights)
        self._scale = len(customers) / customers.row_weights.sum()

    def offer(self, plan: Plan) -> None:
        self._keep(*self._scored(plan))

    def run(self) -> Status:
        model, tolerance = self._prices.model, self._tolerance
        highs = Highs(replace(model, cost=model.cost * self._scale), mip_feasibility_tolerance=1e-9)
        highs.set_tolerance(Tolerance(tolerance.relative / 2, tolerance.absolute * self._scale / 2))
        highs.suggest(self._prices.values(self.best))
        found: list[Vector] = []
        with suppress(Interrupted):
            if highs.solve_watched(self._monitor, found.append, partial(self._catch_up, found)) is Verdict.OPTIMAL:
                self._catch_up([highs.values], highs.bound)
        self._catch_up(found, -math.inf)
        self._monitor.statistics.nodes += highs.nodes
        if tolerance.is_met(self.objective, self.bound):
            return Status.OPTIMAL
        if not self._monitor.interruption():
            self._monitor.warn(UNPROVEN)
        return self._monitor.interruption() or Status.STOPPED

    def _catch_up(self, found: list[Vector], bound: float) -> None:
        """Take in the model's newest solution and its bound."""
        if found:
            self._settle(found[-1])
            found.clear()
        if math.isfinite(bound):
            self.bound = max(self.bound, bound / self._scale)
        self._monitor.update(self.objective, min(self.bound, self.objective), self._decision)

    def _settle(self, values: Vector) -> None:
        """Optimal prices sit on ties of utility, where rounding decides. Move them just inside their region."""
        plan, promised = self._prices.plan(values), self._prices.model.objective(values)
        for decimals in DECIMALS:
            candidate, objective = self._scored(self._prices.inside(plan, decimals))
            self._keep(candidate, objective)
            if objective <= promised + self._tolerance.allowance(promised) / 4:
                return
        for decimals in DECIMALS:
            prices = np.clip(np.round(plan.prices, decimals), self._ranges.lowest, self._ranges.highest)
            self.offer(replace(plan, prices=prices))

    def _scored(self, plan: Plan) -> tuple[Plan, float]:
        market, offered = self._ranges.market(only(plan.prices), self._customers), np.flatnonzero(plan.offered)
        chosen, rewards = market.choices(market.everyone, offered)
        taken = np.append(np.where(self._ranges.ours[offered], offered, -1), -1)[chosen]
        fixed_costs = self._ranges.offer.model.objective(plan.point)
        return replace(plan, taken=taken), fixed_costs - float(self._customers.row_weights @ rewards)

    def _keep(self, plan: Plan, objective: float) -> None:
        if objective < self.objective:
            self.best, self.objective = plan, objective
            self._monitor.update(objective, min(self.bound, objective), self._decision)

    def _decision(self) -> Decision:
        plan = self.best
        return self._ranges.menu(only(plan.prices))[0].decision(plan.point)
