"""Alternatives whose prices may lie anywhere in a range, and the grids that make them discrete."""

from dataclasses import dataclass, replace
from decimal import Decimal

import numpy as np

from cutstream_core.arrays import Mask, Vector
from cutstream_core.errors import InputError
from cutstream_core.result import Decision
from cutstream_problems.families.choice.data.behaviour import PriceSensitive
from cutstream_problems.families.choice.data.market import Market
from cutstream_problems.families.choice.data.menu import Menu, Offer
from cutstream_problems.families.choice.data.population import Population
from cutstream_problems.families.choice.problem import ChoiceProblem

Grid = list[Vector]
"""The prices that each alternative may have."""


@dataclass(frozen=True, eq=False)
class PriceRanges:
    """An alternative that is not ours has one price, which is also its unit cost, so it earns nothing."""

    offer: Offer
    lowest: Vector
    highest: Vector
    unit_costs: Vector
    current: Vector
    """Prices that join every grid, or NaN."""

    @property
    def ours(self) -> Mask:
        return ~self.offer.given

    def grid(self, levels: int) -> Grid:
        ranges = zip(self.lowest, self.highest, self.current, strict=True)
        return [with_price(spaced(lowest, highest, levels), current) for lowest, highest, current in ranges]

    def menu(self, grid: Grid) -> tuple[Menu, PriceSensitive]:
        menu, prices = Menu.priced(self.offer, grid), np.concatenate(grid)
        return menu, PriceSensitive(menu.items, prices, prices - self.unit_costs[menu.items])

    def market(self, grid: Grid, population: Population) -> Market:
        return Market(*self.menu(grid), population)

    def prices_of(self, decision: Decision) -> Vector:
        """Return a decision's prices, and the lowest for what it does not price."""
        prices = np.where(self.ours, [decision.get(name, np.nan) for name in self.offer.names], np.nan)
        for item in np.flatnonzero((prices < self.lowest) | (prices > self.highest))[:1]:
            cause = f"the decision prices {self.offer.names[item]!r} at {prices[item]:.10g}"
            raise InputError(f"{cause}, outside its range from {self.lowest[item]:.10g} to {self.highest[item]:.10g}")
        return np.where(np.isnan(prices), self.lowest, prices)


@dataclass(frozen=True, eq=False)
class PricingProblem(ChoiceProblem):
    ranges: PriceRanges

    def regridded(self, grid: Grid) -> "PricingProblem":
        return replace(self, customers=self.ranges.market(grid, self.customers.population))

    def problem_for(self, decision: Decision) -> "PricingProblem":
        return self.regridded(only(self.ranges.prices_of(decision)))


def only(prices: Vector) -> Grid:
    """Return the grid that has one price for each alternative."""
    return list(prices[:, None])


def spaced(lowest: float, highest: float, levels: int) -> Vector:
    """Return evenly spaced prices, ends included, as a person would write them: 0.6, not 0.6000000000000001."""
    first, last = Decimal(str(lowest)), Decimal(str(highest))
    inner = [float(f"{first + (last - first) * level / (levels - 1):.14g}") for level in range(1, levels - 1)]
    return np.unique(np.clip([lowest, *inner, highest], lowest, highest))


def with_price(prices: Vector, price: float) -> Vector:
    return prices if np.isnan(price) else np.union1d(prices, [price])
