"""How each kind's customers value the options, and what they bring when they take one."""

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from cutstream_core.arrays import Indices, Matrix, SparseMatrix, Vector
from cutstream_problems.families.choice.data.preferences import Preferences, slack_of


class Behaviour(Protocol):
    @property
    def rewards(self) -> Matrix:
        """Rewards, in one row or several, among which are the highest and the lowest that any option brings."""

    def preferences(self, traits: Matrix, options: Indices) -> Preferences:
        """Return what the customers with these traits think of some options."""


@dataclass(frozen=True, eq=False)
class Stated:
    """A customer's one trait is a row number in the user's tables.

    Sparse utilities are positive where an alternative is ranked. `rewards` has a row per customer, or one for all.
    """

    utilities: Matrix | SparseMatrix
    rewards: Matrix

    def preferences(self, traits: Matrix, options: Indices) -> Preferences:
        rows = traits[:, 0].astype(np.int64)
        if isinstance(self.utilities, np.ndarray):
            utilities = self.utilities[np.ix_(rows, options)]
        else:
            scores = self.utilities[rows][:, options].toarray()
            utilities = np.where(scores > 0, scores, -np.inf)
        return Preferences(utilities, self.rewards[np.ix_(rows % len(self.rewards), options)])


@dataclass(frozen=True, eq=False)
class Shopping:
    """A customer's traits are the utility of each product, and then that of not buying."""

    rewards: Vector

    def preferences(self, traits: Matrix, options: Indices) -> Preferences:
        utilities, least = traits[:, options], traits[:, -1:] - 2 * slack_of(traits[:, -1:])
        return Preferences(np.where(utilities >= least, utilities, -np.inf), _for_all(self.rewards[options], traits))


@dataclass(frozen=True, eq=False)
class PriceSensitive:
    """A customer's traits are each alternative's utility at the price 0, and then its price coefficient."""

    alternatives: Indices
    prices: Vector
    rewards: Vector

    def preferences(self, traits: Matrix, options: Indices) -> Preferences:
        base, slopes = (each[:, self.alternatives[options]] for each in np.hsplit(traits, 2))
        by_price = slopes * self.prices[options]
        return Preferences(base + by_price, _for_all(self.rewards[options], traits), np.abs(by_price))


@dataclass(frozen=True, eq=False)
class Travelling:
    """A customer at (x, y) takes the least `travel_cost` × distance + price, if that is within the budget."""

    places: Matrix
    prices: Vector
    travel_cost: float
    budget: float

    @property
    def rewards(self) -> Vector:
        return self.prices

    def preferences(self, traits: Matrix, options: Indices) -> Preferences:
        places, prices = self.places[options], self.prices[options]
        costs = self.travel_cost * np.sqrt(_squared_distances(traits, places)) + prices
        cancelling = self.travel_cost * np.abs(places).sum(axis=1) + np.abs(prices)
        most = self.budget + slack_of(np.array(self.budget), cancelling)
        return Preferences(np.where(costs <= most, -costs, -np.inf), _for_all(prices, traits), cancelling)


@dataclass(frozen=True, eq=False)
class Gravity:
    """A customer at (x, y) gives the share u / (u + `outside_utility`) to the best u = attraction / distance²."""

    places: Matrix
    attractions: Vector
    outside_utility: float

    @property
    def rewards(self) -> Vector:
        return np.array([0.0, 1.0])

    def preferences(self, traits: Matrix, options: Indices) -> Preferences:
        remoteness = _squared_distances(traits, self.places[options]) / self.attractions[options]
        return Preferences(-remoteness, 1 / (1 + self.outside_utility * remoteness))


@dataclass(frozen=True, eq=False)
class Capped:
    """Customers who choose as `written`, but of whom none brings a loss above the `ceiling`."""

    written: Behaviour
    ceiling: float

    @property
    def rewards(self) -> Matrix:
        return np.maximum(self.written.rewards, -self.ceiling)

    def preferences(self, traits: Matrix, options: Indices) -> Preferences:
        written = self.written.preferences(traits, options)
        return replace(written, rewards=np.maximum(written.rewards, -self.ceiling))


def _for_all(rewards: Vector, traits: Matrix) -> Matrix:
    return np.broadcast_to(rewards, (len(traits), len(rewards)))


def _squared_distances(customers: Matrix, places: Matrix) -> Matrix:
    return (customers[:, :1] - places[:, 0]) ** 2 + (customers[:, 1:] - places[:, 1]) ** 2
