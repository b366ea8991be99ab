"""Bounds and decisions from whole patterns of waivers, and a list of the only ones that can beat the best decision.

Where the risk lets only a few elements go, this often proves the optimum, and otherwise leaves the tree little to do.
"""

import math
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from cutstream_core.arrays import Indices, Mask, Vector
from cutstream_core.incumbent import Incumbent
from cutstream_core.monitor import Monitor
from cutstream_core.numerics.gap import Tolerance
from cutstream_core.numerics.tolerances import ROUNDING, TIE, VIOLATION
from cutstream_core.outcome import WarmStart
from cutstream_core.protocols import Oracles
from cutstream_problems.families.covering.data.columns import Columns
from cutstream_problems.families.covering.heuristics.covers import Covers
from cutstream_problems.families.covering.methods.prices import CoverRelaxation, Prices
from cutstream_problems.families.covering.methods.waivers import TooManyPatterns, Waivers, members
from cutstream_problems.families.covering.oracle.shard import missed_weights
from cutstream_problems.families.covering.problem import CoveringProblem

BLEND_ROUNDS, PATTERNS_PER_ROUND = 40, 8
KNAPSACKS = 3
TRIED, SEARCH_STEPS = 6, 3000
"""This many of the blend's patterns get a local search of this many steps."""
MOST_LISTED, MOST_KEPT = 200_000, 2000
"""The most patterns that are screened, and that the master takes."""
CHECKED_AT_ONCE = 512
MOST_SOLVED = 300
"""The most patterns that get an LP of their own."""
ENOUGH_SURVIVORS, WORTHWHILE_REMOVALS = 8, 4
"""Once this many patterns have withstood their LP, screening goes on only while each LP rules out this many."""
UNIT_DIGITS = 9
"""A unit that divides every cost is sought among this many leading digits of the least one."""


@dataclass(eq=False)
class _Listed:
    """Patterns that have had no LP of their own, with bounds on their costs."""

    patterns: Indices
    bounds: Vector
    checked: Mask
    """Which are known to keep the risk."""

    def keep(self, cutoff: float) -> None:
        kept = self.bounds <= cutoff
        self.patterns, self.bounds, self.checked = self.patterns[kept], self.bounds[kept], self.checked[kept]

    def pop(self, waivers: Waivers, cutoff: float) -> Indices | None:
        """Take out the feasible pattern with the lowest bound, and the infeasible ones that are met on the way."""
        while len(self.bounds) and not self.checked[self.bounds.argmin()]:
            batch = np.argsort(np.where(self.checked, np.inf, self.bounds), kind="stable")[:CHECKED_AT_ONCE]
            self.checked[batch] = True
            self.bounds[batch[~waivers.may_hold(self.patterns[batch])]] = np.inf
            self.keep(cutoff)
        if not len(self.bounds):
            return None
        pattern: Indices = self.patterns[first := self.bounds.argmin()].copy()
        self.bounds[first] = np.inf
        self.keep(cutoff)
        return pattern


@dataclass(frozen=True, eq=False)
class _Survivor:
    pattern: Indices
    bound: float
    margins: Vector


class Shortlist:
    """What it has learnt stays true whenever it gives up. `problem` has a column for everything, and the oracles."""

    def __init__(
        self, problem: CoveringProblem, columns: Columns, oracles: Oracles, tolerance: Tolerance, monitor: Monitor
    ) -> None:
        self.best = Incumbent(tolerance, self._publish)
        """Its point is one of the whole problem."""
        self.best.resolution = 0.0
        self.useful = np.ones(len(columns.sets), dtype=bool)
        """The sets that a cheaper decision may choose."""
        self.patterns: Indices | None = None
        """If known, the only patterns that a cheaper decision may leave uncovered."""
        self.knapsacks: list[Vector] = []
        """Rows a with Σ a_k u_k ≤ 1 for the waivers u of every feasible decision."""
        self._problem, self._columns, self._oracles = problem, columns, oracles
        self._monitor = monitor
        self._covers = Covers(problem.instance, columns)
        self._waivers = Waivers(columns, problem.chance, oracles, monitor)
        self._luck = np.random.default_rng(0)
        self._unit = _common_unit(self._covers.costs)

    def narrow(self) -> None:
        with suppress(TooManyPatterns):
            prices = self._blend()
            if self.best.point is not None and not self.best.closed:
                self._screen(prices)

    def added_to(self, warm_start: WarmStart) -> WarmStart:
        """Return what a search over the columns may start from."""
        columns, incumbent = self._columns, warm_start.incumbent
        known = math.inf if incumbent is None else self._covers.costs @ incumbent[: len(columns.sets)]
        if self.best.point is not None and self.best.objective < known:
            incumbent = columns.point(self._problem.columns.chosen(self.best.point), self._problem.instance)
        lower = np.zeros(columns.count) if warm_start.lower is None else warm_start.lower
        upper = np.append(self.useful, np.ones(len(columns.optional)))
        upper = upper if warm_start.upper is None else np.minimum(upper, warm_start.upper)
        return replace(
            warm_start, incumbent=incumbent, bound=max(self.best.bound, warm_start.bound), lower=lower, upper=upper
        )

    @property
    def _cutoff(self) -> float:
        """A decision that is cheaper than the best one costs less than this."""
        return self.best.objective * (1 + TIE) - self._unit

    def _blend(self) -> Prices:
        """Generate the feasible patterns that gain most at the LP's prices as its columns, until none gains more."""
        relaxation = CoverRelaxation(self._covers, self.useful, BLEND_ROUNDS * PATTERNS_PER_ROUND, self._monitor)
        optional = len(self._columns.optional)
        for _ in range(BLEND_ROUNDS):
            prices = relaxation.solve()
            held = max((prices.elements[pattern].sum() for pattern in relaxation.patterns), default=0.0)
            better, most = self._waivers.best_feasible(prices.elements[:optional], held * (1 + VIOLATION))
            self._raise_bound(prices.worth - most)
            if most > 0:
                self.knapsacks = [*self.knapsacks, prices.elements[:optional] / most][-KNAPSACKS:]
            if not len(better):
                break
            for pattern in better[:PATTERNS_PER_ROUND]:
                relaxation.add(members(pattern))
        patterns = sorted(relaxation.patterns, key=lambda pattern: -prices.elements[pattern].sum())
        for pattern in patterns[:TRIED] or [np.zeros(0, dtype=np.int64)]:
            if not self.best.closed:
                self._try(pattern, prices)
        self.useful = prices.worth - most + prices.margins <= self._cutoff
        return prices

    def _screen(self, prices: Prices) -> None:
        """List the patterns that the prices leave. The LP of the most promising gives prices that rule out more."""
        optional = prices.elements[: len(self._columns.optional)]
        patterns = self._waivers.all_above(optional, prices.worth - self._cutoff, MOST_LISTED)
        listed = _Listed(patterns, prices.bounds(patterns), np.zeros(len(patterns), dtype=bool))
        relaxation = CoverRelaxation(self._covers, self.useful.copy(), 0, self._monitor)
        survivors: list[_Survivor] = []
        for _ in range(MOST_SOLVED):
            if (pattern := listed.pop(self._waivers, self._cutoff)) is None:
                break
            relaxation.waive(members(pattern))
            own = relaxation.solve()
            if (bound := float(own.bounds(pattern[None])[0])) <= self._cutoff:
                survivors.append(_Survivor(pattern, bound, own.margins))
                self._try(members(pattern), own)
            before, listed.bounds = len(listed.bounds), np.maximum(listed.bounds, own.bounds(listed.patterns))
            listed.keep(self._cutoff)
            survivors = [each for each in survivors if each.bound <= self._cutoff]
            if len(survivors) >= ENOUGH_SURVIVORS and before - WORTHWHILE_REMOVALS < len(listed.bounds) <= MOST_KEPT:
                break
        self._conclude(listed, survivors)

    def _conclude(self, listed: _Listed, survivors: list[_Survivor]) -> None:
        self._raise_bound(min([listed.bounds.min(initial=self.best.objective), *(each.bound for each in survivors)]))
        if survivors and not len(listed.patterns):
            self.useful &= np.min([each.bound + each.margins for each in survivors], axis=0) <= self._cutoff
        if len(listed.patterns) <= MOST_KEPT:
            holding = listed.patterns[self._waivers.may_hold(listed.patterns)]
            self.patterns = np.vstack([holding, *(each.pattern for each in survivors)])

    def _try(self, waived: Indices, prices: Prices) -> None:
        """Search for a cheaper cover of all but some elements. Only the oracles decide whether it keeps the risk."""
        problem, ceiling = self._problem, self.best.objective * (1 - TIE)
        best, running_cost = self._covers.cheaper(waived, prices.favoured, ceiling, self._luck.random(SEARCH_STEPS))
        # The search's running sum loses digits to every prohibitive set that it adds and drops.
        if running_cost >= ceiling or (cost := float(self._covers.costs @ best)) >= ceiling:
            return
        point = problem.columns.point(self._columns.sets[best], problem.instance)
        if problem.chance.holds(missed_weights(self._oracles, point)):
            self.best.offer(point, cost, cost)

    def _raise_bound(self, bound: float) -> None:
        if self._unit and math.isfinite(bound):
            bound = max(bound, self._unit * math.ceil(bound / self._unit * (1 - TIE)))
        self.best.raise_bound(bound)

    def _publish(self, best: Incumbent) -> None:
        best.show(self._monitor, self._problem.decision)


def _common_unit(costs: Vector) -> float:
    """Return the largest decimal of which every cost is a whole multiple, up to rounding errors, or 0."""
    costs = np.unique(costs[costs > 0])
    for digits in range(UNIT_DIGITS if costs.size else 0):
        place = 10.0 ** (math.floor(math.log10(costs[0])) - digits)
        counts = np.rint(costs / place)
        if (np.abs(costs - counts * place) <= ROUNDING * costs).all():
            return place * math.gcd(*map(int, counts))
    return 0.0
