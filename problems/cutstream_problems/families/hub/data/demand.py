"""Scenarios of demand: listed, or drawn around the listed ones."""

from dataclasses import dataclass, field, replace
from typing import Literal, Self, TypeAlias

import numpy as np

from cutstream_core.arrays import Indices, Matrix, Vector
from cutstream_core.errors import InputError
from cutstream_problems.sampling import Sample, pick, standard_normal

DemandModel: TypeAlias = Literal["normal", "lognormal"]

MOST_AMOUNTS = 200_000_000
"""The most amounts, over all scenarios and commodities, that a job may hold."""


@dataclass(frozen=True, eq=False)
class Scenario:
    """An amount, a revenue and a possible drop in revenue for each commodity."""

    amounts: Vector
    revenues: Vector
    drops: Vector
    references: Vector
    """For regret, the best profit that any hubs earn from these amounts under each revenue scenario."""


@dataclass(frozen=True, eq=False)
class Scenarios:
    """A row per scenario. Apart from the amounts, what is the same in all scenarios has only one row."""

    weights: Vector
    amounts: Matrix
    revenues: Matrix
    drops: Matrix
    references: Matrix = field(default_factory=lambda: np.empty((1, 0)))
    names: tuple[str, ...] = field(default=(), kw_only=True)

    def __len__(self) -> int:
        return len(self.weights)

    def __getitem__(self, index: int) -> Scenario:
        return Scenario(self.amounts[index], *(rows[min(index, len(rows) - 1)] for rows in self._terms))

    def take(self, chosen: range | Indices) -> "Scenarios":
        terms = (rows if len(rows) == 1 else rows[chosen] for rows in self._terms)
        return Scenarios(self.weights[chosen], self.amounts[chosen], *terms)

    def mean(self) -> "Scenarios":
        """Return one scenario that has the weight of all."""
        total = self.weights.sum()
        means = (
            rows if len(rows) == 1 else self.weights[None, :] @ rows / total for rows in (self.amounts, *self._terms)
        )
        return Scenarios(np.array([total]), *means)

    @property
    def _terms(self) -> tuple[Matrix, Matrix, Matrix]:
        return self.revenues, self.drops, self.references


@dataclass(frozen=True, eq=False)
class Sampled:
    """Each draw picks a listed scenario by weight, and scales all classes of a pair by one factor with mean 1."""

    listed: Scenarios
    pairs: Indices
    variation: float
    model: DemandModel
    sample: Sample
    names = ()

    def __post_init__(self) -> None:
        require_room(len(self), len(self.pairs), "settings.samples")

    def __len__(self) -> int:
        return self.sample.count

    @property
    def weights(self) -> Vector:
        return np.full(len(self), self.listed.weights.sum() / len(self))

    @property
    def revenues(self) -> Matrix:
        """Those of the listed scenarios."""
        return self.listed.revenues

    def redrawn(self, count: int, seed: int) -> Self:
        return replace(self, sample=self.sample.redrawn(count, seed))

    def take(self, chosen: range) -> Scenarios:
        draws = self.sample.uniforms(chosen, self.pairs[-1] + 2 if self.variation else 1)
        picked = self.listed.take(pick(self.listed.weights, draws[:, 0]))
        amounts = picked.amounts * self._factors(draws[:, 1:])[:, self.pairs] if self.variation else picked.amounts
        return replace(picked, weights=self.weights[chosen], amounts=amounts)

    def mean(self) -> Scenarios:
        """Return the mean of the listed scenarios, which costs no draws."""
        return self.listed.mean()

    def _factors(self, draws: Matrix) -> Matrix:
        normal = standard_normal(draws)
        if self.model == "normal":
            return np.maximum(1 + self.variation * normal, 0.0)
        spread = float(np.sqrt(np.log1p(self.variation**2)))
        return np.exp(spread * normal - spread**2 / 2)


Demand: TypeAlias = Scenarios | Sampled


def is_noise(demand: Demand) -> bool:
    """Tell whether the scenarios differ only by independent draws, so that the duals of their mean suit them all."""
    return isinstance(demand, Sampled) and len(demand.listed) == 1


def thinned(amounts: Vector, count: int) -> tuple[Indices, Vector]:
    """Pick at most `count` items at even steps along their amounts, and return new amounts with the same total."""
    if len(amounts) <= count:
        return np.arange(len(amounts)), amounts.copy()
    cumulative = np.cumsum(amounts)
    step = cumulative[-1] / count
    chosen, times = np.unique(np.searchsorted(cumulative, (np.arange(count) + 0.5) * step), return_counts=True)
    return chosen, times * step


def require_room(scenario_count: int, commodity_count: int, place: str) -> None:
    if scenario_count * commodity_count > MOST_AMOUNTS:
        cause = f"{scenario_count:,} scenarios of {commodity_count:,} commodities are more than {MOST_AMOUNTS:,} values"
        raise InputError(f"{cause}. Use fewer scenarios.", place=place)
