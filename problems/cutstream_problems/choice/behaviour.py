"""How each kind's customers value the options, and what they bring when they take one."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from cutstream_core.arrays import Indices, Matrix, SparseMatrix, Vector


class Behaviour(Protocol):
    @property
    def highest_reward(self) -> float:
        """No option brings more from any customer."""

    def preferences(self, traits: Matrix, options: Indices) -> tuple[Matrix, Matrix]:
        """Return utilities and rewards as customers × options. A utility of -inf means "rather nothing"."""


@dataclass(frozen=True, eq=False)
class Stated:
    """A customer's one trait is a row number in the user's tables.

    Sparse utilities are positive where an alternative is ranked. `rewards` has a row per customer, or one for all.
    """

    utilities: Matrix | SparseMatrix
    rewards: Matrix

    @property
    def highest_reward(self) -> float:
        return float(self.rewards.max())

    def preferences(self, traits: Matrix, options: Indices) -> tuple[Matrix, Matrix]:
        rows = traits[:, 0].astype(np.int64)
        if isinstance(self.utilities, np.ndarray):
            utilities = self.utilities[np.ix_(rows, options)]
        else:
            scores = self.utilities[rows][:, options].toarray()
            utilities = np.where(scores > 0, scores, -np.inf)
        return utilities, self.rewards[np.ix_(rows % len(self.rewards), options)]


@dataclass(frozen=True, eq=False)
class Shopping:
    """A customer's traits are the utility of each product, and then that of not buying."""

    rewards: Vector

    @property
    def highest_reward(self) -> float:
        return float(self.rewards.max())

    def preferences(self, traits: Matrix, options: Indices) -> tuple[Matrix, Matrix]:
        utilities = traits[:, options]
        return np.where(utilities >= traits[:, -1:], utilities, -np.inf), _for_all(self.rewards[options], traits)


@dataclass(frozen=True, eq=False)
class PriceSensitive:
    """A customer's traits are each alternative's utility at the price 0, and then its price coefficient."""

    alternatives: Indices
    prices: Vector
    margins: Vector

    @property
    def highest_reward(self) -> float:
        return float(self.margins.max())

    def preferences(self, traits: Matrix, options: Indices) -> tuple[Matrix, Matrix]:
        base, slopes = np.hsplit(traits, 2)
        alternatives = self.alternatives[options]
        utilities = base[:, alternatives] + slopes[:, alternatives] * self.prices[options]
        return utilities, _for_all(self.margins[options], traits)


@dataclass(frozen=True, eq=False)
class Travelling:
    """A customer at (x, y) takes the least `travel_cost` × distance + price, if that is within the budget."""

    places: Matrix
    prices: Vector
    travel_cost: float
    budget: float

    @property
    def highest_reward(self) -> float:
        return float(self.prices.max())

    def preferences(self, traits: Matrix, options: Indices) -> tuple[Matrix, Matrix]:
        costs = self.travel_cost * np.sqrt(_squared_distances(traits, self.places[options])) + self.prices[options]
        return np.where(costs <= self.budget, -costs, -np.inf), _for_all(self.prices[options], traits)


@dataclass(frozen=True, eq=False)
class Gravity:
    """A customer at (x, y) gives the share u / (u + `outside_utility`) to the best u = attraction / distance²."""

    places: Matrix
    attractions: Vector
    outside_utility: float
    highest_reward: float = 1.0

    def preferences(self, traits: Matrix, options: Indices) -> tuple[Matrix, Matrix]:
        remoteness = _squared_distances(traits, self.places[options]) / self.attractions[options]
        return -remoteness, 1 / (1 + self.outside_utility * remoteness)


def _for_all(rewards: Vector, traits: Matrix) -> Matrix:
    return np.broadcast_to(rewards, (len(traits), len(rewards)))


def _squared_distances(customers: Matrix, places: Matrix) -> Matrix:
    return (customers[:, :1] - places[:, 0]) ** 2 + (customers[:, 1:] - places[:, 1]) ** 2
