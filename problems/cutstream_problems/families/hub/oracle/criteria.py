"""What a demand scenario is worth, once an adversary has chosen the revenues.

Routes are chosen before the revenues are known. By the minimax theorem the adversary may as well commit first to a
stance, which blends its choices. At its best stance the scenario is an ordinary one with blended revenues, so every
criterion shares phases I and II; and any other stance still gives a valid cut.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
from scipy import sparse

from cutstream_core.arrays import Matrix, Vector
from cutstream_core.errors import NumericalError
from cutstream_core.lp.highs import Highs
from cutstream_core.model import ModelBuilder
from cutstream_core.numerics.tolerances import TERMS_GAP
from cutstream_problems.families.hub.data.demand import Scenario, Scenarios
from cutstream_problems.families.hub.data.network import Network
from cutstream_problems.families.hub.oracle.phase_one import Flows, Router
from cutstream_problems.families.hub.oracle.phase_two import rents

GAME_UNIT = 1e-5
"""The share of the turnover in which a game counts, so that HiGHS resolves payoffs more finely than `TERMS_GAP`."""
MOST_STANCES = 5000
VAST = 2.0**10
"""An amount is worth trimming if it is this many times the smallest capacity."""


@dataclass(frozen=True, eq=False)
class Saddle:
    """The adversary's best stance, the hub prices that go with it, and the best routing as shares of several."""

    stance: Vector
    prices: Vector
    routings: Sequence[tuple[float, Flows]]


class Criterion(ABC):
    outcome: ClassVar[str]
    """The word for what a scenario yields."""

    @abstractmethod
    def solve(self, router: Router, scenario: Scenario) -> Saddle: ...

    @abstractmethod
    def revenues(self, stance: Vector, scenarios: Scenario | Scenarios) -> Matrix:
        """Return the blended revenues of one scenario, or rows of them."""

    @abstractmethod
    def worst_stance(self, scenario: Scenario, served: Vector) -> Vector:
        """Return the stance that hurts most once these amounts are carried."""

    def reference(self, stance: Vector, scenarios: Scenario | Scenarios) -> Vector | float:
        """Return the blended profit against which a routing is measured."""
        return 0.0

    def typical_revenues(self, scenario: Scenario) -> Vector:
        """Guess the blended revenues without solving anything."""
        return self.revenues(self.worst_stance(scenario, scenario.amounts), scenario)


class Expected(Criterion):
    """Revenues are known."""

    outcome: ClassVar[str] = "profit"

    def worst_stance(self, scenario: Scenario, served: Vector) -> Vector:
        return np.empty(0)

    def solve(self, router: Router, scenario: Scenario) -> Saddle:
        flows = router.route(scenario.amounts, scenario.revenues)
        return Saddle(np.empty(0), router.prices, [(1.0, flows)])

    def revenues(self, stance: Vector, scenarios: Scenario | Scenarios) -> Matrix:
        return scenarios.revenues


@dataclass(frozen=True, eq=False)
class _Tangent:
    """The worst profit is at most `constant + slope * level`, and `flows` earn that much at `level`."""

    level: float
    constant: float
    slope: float
    stance: Vector
    prices: Vector
    flows: Flows

    @property
    def value(self) -> float:
        return self.constant + self.slope * self.level


@dataclass(frozen=True)
class MaxMin(Criterion):
    """The revenues of `budget` commodities drop. A stance is the share β_k of each drop, with Σ β_k ≤ `budget`.

    The worst loss is the least `budget` × μ + Σ_k max(0, drop_k × served_k − μ) over levels μ (Bertsimas and Sim).
    At one level, each commodity is two: μ / drop_k units with its revenue, and the rest with the dropped one. The
    profit is concave in μ, and its top is found by intersecting tangents.
    """

    budget: float
    outcome: ClassVar[str] = "worst_profit"

    def worst_stance(self, scenario: Scenario, served: Vector) -> Vector:
        return np.clip(self.budget - np.argsort(np.argsort(-scenario.drops * served)), 0.0, 1.0)

    def solve(self, router: Router, scenario: Scenario) -> Saddle:
        rising = self._tangent(router, scenario, 0.0)
        if rising.slope <= 0:
            return Saddle(rising.stance, rising.prices, [(1.0, rising.flows)])
        falling = self._tangent(router, scenario, float((scenario.drops * scenario.amounts).max()))
        slack = TERMS_GAP * float(scenario.amounts @ np.abs(scenario.revenues))
        for _ in range(MOST_STANCES):
            level = (falling.constant - rising.constant) / (rising.slope - falling.slope)
            best = max(rising, falling, key=lambda tangent: tangent.value)
            if rising.constant + rising.slope * level <= best.value + slack or not rising.level < level < falling.level:
                share = rising.slope / (rising.slope - falling.slope)
                stance = (1 - share) * rising.stance + share * falling.stance
                return Saddle(stance, (1 - share) * rising.prices + share * falling.prices, [(1.0, best.flows)])
            tangent = self._tangent(router, scenario, level)
            rising, falling = (tangent, falling) if tangent.slope > 0 else (rising, tangent)
        raise NumericalError("the search for the worst drops in revenue does not end")

    def revenues(self, stance: Vector, scenarios: Scenario | Scenarios) -> Matrix:
        return scenarios.revenues - stance * scenarios.drops

    def _tangent(self, router: Router, scenario: Scenario, level: float) -> _Tangent:
        amounts, revenues, drops = scenario.amounts, scenario.revenues, scenario.drops
        is_exposed = drops * amounts > level
        safe = np.divide(level, drops, out=amounts.copy(), where=is_exposed)
        flows = router.route(
            np.column_stack([safe, amounts - safe]).ravel(),
            np.column_stack([revenues, revenues - drops]).ravel(),
            np.arange(len(amounts)).repeat(2),
        )
        prices = router.prices
        margins = revenues - router.thresholds(revenues, prices)
        losses = np.minimum(margins, drops) * is_exposed
        stance = np.divide(losses, drops, out=np.zeros(len(drops)), where=is_exposed)
        constant = amounts @ (margins - losses) + rents(router.network.nodes.capacities[router.hubs], prices).sum()
        return _Tangent(level, float(constant), float(stance.sum() - self.budget), stance, prices, flows)


@dataclass(frozen=True, eq=False)
class Regret(Criterion):
    """One row of `scenario_revenues` comes true. A stance is a probability for each row.

    The best routing against each stance so far is a row of a matrix game, whose solution gives the next stance.
    """

    scenario_revenues: Matrix
    names: Sequence[str]
    outcome: ClassVar[str] = "worst_regret"

    def typical_revenues(self, scenario: Scenario) -> Vector:
        mean: Vector = self.scenario_revenues.mean(axis=0)
        return mean

    def worst_stance(self, scenario: Scenario, served: Vector) -> Vector:
        regrets = scenario.references - self.scenario_revenues @ served
        return np.bincount([regrets.argmax()], minlength=len(regrets)).astype(float)

    def solve(self, router: Router, scenario: Scenario) -> Saddle:
        count, network = len(self.names), router.network
        turnover = float((np.abs(self.scenario_revenues) @ scenario.amounts).max()) or 1.0
        game = _Game(count, turnover)
        routings: list[Flows] = []
        stance, lower = np.full(count, 1 / count), -np.inf
        upper, best = np.inf, (stance, router.prices)
        for _ in range(MOST_STANCES):
            flows = router.route(scenario.amounts, stance @ self.scenario_revenues)
            transport = flows.amounts @ flows.unit_costs(network)
            payoffs = self.scenario_revenues @ flows.served(network) - transport - scenario.references
            if payoffs @ stance < upper:
                upper, best = payoffs @ stance, (stance, router.prices)
            if upper <= lower + TERMS_GAP * turnover:
                return Saddle(*best, list(zip(game.shares().tolist(), routings, strict=True)))
            routings.append(flows)
            stance, lower = game.add(payoffs)
        raise NumericalError("the search for the worst blend of revenue scenarios does not end")

    def revenues(self, stance: Vector, scenarios: Scenario | Scenarios) -> Matrix:
        return stance @ self.scenario_revenues

    def reference(self, stance: Vector, scenarios: Scenario | Scenarios) -> Vector:
        return scenarios.references @ stance


def highest_revenues(criterion: Criterion, scenarios: Scenario | Scenarios) -> Vector:
    """Return the most that a unit of each commodity earns at any stance."""
    revenues = criterion.scenario_revenues if isinstance(criterion, Regret) else np.atleast_2d(scenarios.revenues)
    highest: Vector = revenues.max(axis=0)
    return highest


def trimmed(network: Network, criterion: Criterion, scenarios: Scenarios) -> Scenarios:
    """Cut vast amounts down to twice what the hubs could carry at a profit, which changes no decision's value.

    An amount that stands for unlimited demand would otherwise drown the capacities in its rounding errors.
    """
    hubs = np.flatnonzero(network.nodes.candidates & (network.nodes.capacities > 0))
    capacities, most = network.nodes.capacities[hubs], scenarios.amounts.max(axis=0)
    vast = np.flatnonzero(most > VAST * capacities.min(initial=np.inf))
    if not vast.size:
        return scenarios
    ends, revenues = network.commodities[vast], highest_revenues(criterion, scenarios)[vast]
    # Every unit passes a first hub and a last one.
    for before, after in ((network.legs.collect, network.onward), (network.inward, network.legs.deliver)):
        room = np.zeros(len(vast))
        for hub, capacity in zip(hubs, capacities, strict=True):
            room[before[hub, ends.origins] + after[hub, ends.destinations] < revenues] += capacity
        most[vast] = np.minimum(most[vast], 2 * room)
    return replace(scenarios, amounts=np.minimum(scenarios.amounts, most))


class _Game:
    """Finds the stance against which the best of some routings earns least."""

    def __init__(self, count: int, turnover: float) -> None:
        builder = ModelBuilder()
        builder.add_entries(builder.add_rows(1, 1.0, 1.0), builder.add_columns(count))
        builder.add_columns(1, cost=1.0, lower=-np.inf)
        self._highs = Highs(builder.build(), presolve="off")
        self._unit = GAME_UNIT * turnover
        self._payoffs: list[Vector] = []

    def add(self, payoffs: Vector) -> tuple[Vector, float]:
        """Add a routing's payoff in each revenue scenario, and return the best stance and its value."""
        self._payoffs.append(payoffs)
        row = np.append((self._payoffs[0].min() - payoffs) / self._unit, 1.0)
        self._highs.add_rows(sparse.csr_array(row[None, :]), np.zeros(1), np.full(1, np.inf))
        self._highs.solve()
        stance = _normalised(self._highs.values[:-1])
        return stance, float((np.array(self._payoffs) @ stance).max())

    def shares(self) -> Vector:
        """Return the share of each routing in the blend that is best against every stance."""
        return _normalised(self._highs.dual_prices[1:])


def _normalised(shares: Vector) -> Vector:
    positive = np.maximum(shares, 0.0)
    total: float = positive.sum()
    return positive / total
