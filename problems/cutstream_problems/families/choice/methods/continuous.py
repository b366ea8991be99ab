"""Continuous prices: a mixed-integer model, started from the best prices on a grid."""

import itertools
import math
from dataclasses import replace
from functools import partial

import numpy as np

from cutstream_core.arrays import Vector
from cutstream_core.errors import InputError, NumericalError
from cutstream_core.incumbent import Incumbent
from cutstream_core.lp.highs import Verdict
from cutstream_core.lp.ladder import MIP_RUNGS, Option
from cutstream_core.lp.whole import solve_whole
from cutstream_core.monitor import Interrupted, Monitor
from cutstream_core.numerics.gap import Tolerance
from cutstream_core.protocols import Solver
from cutstream_core.result import Decision, Result, Sense, Status
from cutstream_core.settings import Settings
from cutstream_problems.families.choice.data.population import Listed
from cutstream_problems.families.choice.methods.price_model import Plan, PriceModel
from cutstream_problems.families.choice.methods.price_ranges import PricingProblem, only

METHOD = "big-m"
START_LEVELS, START_GAP = 16, 1e-3
MOST_PAIRS = 1_000_000
DIGITS = range(3, 11), range(11, 15)
"""The significant digits that a price may get. The first that cost next to nothing are taken, but a short price that
rests on a tie comes before a long one that does not."""
UNPROVEN = "The model's best prices rest on ties that no written prices reproduce, so the gap is not closed."
UNSOUND = "The solver's bound on the profit did not bear checking, even on safer settings, so it was withdrawn."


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
        monitor.reason = "Continuous prices have no cuts, so all customers are solved as one model."
        prices = PriceModel(self._ranges, self._customers.rows, self._customers.row_weights)
        coarse = self._discrete.regridded(prices.ranges.grid(START_LEVELS))
        on_grid = solver.quiet(start=None, gap=START_GAP).solve(coarse)
        if on_grid.point is None:
            # Whether any decision meets the rules does not depend on the prices.
            return solver.result(coarse, replace(on_grid, method=METHOD, bound=-math.inf))
        search = _Search(prices, self._customers, Tolerance.of(solver.settings, integer=True), monitor)
        search.offer(self._plan_of(coarse.decision(on_grid.point)))
        if self._given is not None and self._ranges.offer.model.admits(self._given.point):
            search.offer(self._given)
        elif self._given is not None:
            monitor.warn("The starting decision was not used: it breaks a constraint.")
        monitor.phase = "continuous prices"
        status = search.run()
        problem = self._discrete.regridded(only(search.best.prices))
        return solver.result(problem, search.incumbent.outcome(status, METHOD))

    def problem_for(self, decision: Decision) -> PricingProblem:
        return self._discrete.problem_for(decision)

    def _plan_of(self, decision: Decision) -> Plan:
        offered, prices = self.problem_for(decision).locate(decision) > 0, self._ranges.prices_of(decision)
        return Plan(offered, prices, np.full(len(self._customers), -1))


class _Search:
    """Keeps the best plan, which is the incumbent's point with its prices."""

    best: Plan

    def __init__(self, prices: PriceModel, customers: Listed, tolerance: Tolerance, monitor: Monitor) -> None:
        self.incumbent = Incumbent(tolerance, lambda best: best.show(monitor, partial(self._decision, self.best)))
        self.incumbent.resolution = 0.0
        self._prices = prices
        self._ranges = prices.ranges
        self._customers = customers
        self._tolerance = tolerance
        self._monitor = monitor
        self._newest: Vector | None = None

    def offer(self, plan: Plan) -> float:
        """Score a plan, keep it if it is the best, and return its objective."""
        plan, objective, size = self._scored(plan)
        if objective < self.incumbent.objective:
            self.best = plan
            self.incumbent.offer(plan.point, objective, size)
        return objective

    def run(self) -> Status:
        """Solve the model, and again on safer settings if that fails or its bound contradicts a plan."""
        for options in ({}, MIP_RUNGS[-1]):
            is_sound = self._solve(options)
            if is_sound or self._monitor.interruption():
                break
        if self.incumbent.closed:
            return Status.OPTIMAL
        if not is_sound or not self._monitor.interruption():
            self._monitor.warn(UNPROVEN if is_sound else UNSOUND)
        return self._monitor.interruption() or Status.STOPPED

    def _solve(self, options: dict[str, Option]) -> bool:
        """Tell whether the solver's answers, as far as it got, bore checking."""
        ranges, half = self._ranges, replace(self._tolerance, relative=self._tolerance.relative / 2)
        plan = self._scored(replace(self.best, prices=self.best.prices.clip(ranges.lowest, ranges.highest)))[0]
        model, start = self._prices.model, self._prices.values(plan)
        try:
            try:
                solution = solve_whole(
                    model,
                    half,
                    self._monitor,
                    start=start,
                    on_solution=self._hear_solution,
                    on_bound=self._hear_bound,
                    options=options,
                )
            finally:
                self._settle()
        except Interrupted:
            return True
        except NumericalError:
            self.incumbent.withdraw_bound()
            return False
        return solution.verdict is Verdict.OPTIMAL

    def _hear_solution(self, values: Vector) -> None:
        self._newest = values

    def _hear_bound(self, bound: float) -> None:
        self._settle()
        self.incumbent.raise_bound(bound)

    def _settle(self) -> None:
        """Optimal prices sit on ties of utility. Write them with few digits, and if possible just off the ties."""
        values, self._newest = self._newest, None
        if values is None:
            return
        plan, model = self._prices.plan(values), self._prices.model
        promised = model.objective(values)
        enough = promised + self._tolerance.allowance(promised, model.term_size(values)) / 4
        for lengths, write in itertools.product(DIGITS, (self._prices.inside, self._prices.rounded)):
            if any(self.offer(write(plan, digits)) <= enough for digits in lengths):
                return
        self.offer(plan)

    def _scored(self, plan: Plan) -> tuple[Plan, float, float]:
        """Return the plan with what its customers take, its objective, and the size of that objective's terms."""
        ranges, weights = self._ranges, self._customers.row_weights
        market, offered = ranges.market(only(plan.prices), self._customers), np.flatnonzero(plan.offered)
        chosen, rewards = market.choices(market.everyone, offered)
        taken = np.append(np.where(ranges.ours[offered], offered, -1), -1)[chosen]
        amounts, rules = np.append(np.abs(plan.prices) + np.abs(ranges.unit_costs), 0.0), ranges.offer.model
        size = rules.term_size(plan.point) + float(weights @ amounts[taken])
        return replace(plan, taken=taken), rules.objective(plan.point) - float(weights @ rewards), size

    def _decision(self, plan: Plan, point: Vector) -> Decision:
        return self._ranges.menu(only(plan.prices))[0].decision(point)
