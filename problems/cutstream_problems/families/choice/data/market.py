"""Customers facing a menu."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from cutstream_core.arrays import Indices, Vector
from cutstream_problems.families.choice.data.behaviour import Behaviour
from cutstream_problems.families.choice.data.lists import RankLists
from cutstream_problems.families.choice.data.menu import Menu
from cutstream_problems.families.choice.data.population import Listed, Population, batches


@dataclass(frozen=True, eq=False)
class Market:
    menu: Menu
    behaviour: Behaviour
    population: Population

    @property
    def everyone(self) -> range:
        return range(len(self.population))

    @property
    def weights(self) -> Vector:
        return self.population.weights(self.everyone)

    def ranked(self, customers: range) -> RankLists:
        options, certain = np.arange(len(self.menu)), self.menu.certain
        pieces = batches(self.population, customers, len(options))
        return RankLists.join([RankLists.ranked(self.behaviour.preferences(each, options), certain) for each in pieces])

    def choices(self, customers: range, offered: Indices) -> tuple[Indices, Vector]:
        """Return each customer's position in `offered` (its length, for nothing) and reward, without ranking."""
        pieces = batches(self.population, customers, len(offered))
        favourites = (self.behaviour.preferences(each, offered).favourites() for each in pieces)
        chosen, rewards = zip(*favourites, strict=True)
        return np.concatenate(chosen), np.concatenate(rewards)

    def merged(self) -> Self:
        """Let one customer stand for all that have the same list, and put similar lists side by side."""
        first, positions = self.ranked(self.everyone).duplicates()
        weights = np.bincount(positions, self.weights).astype(float)
        return replace(self, population=Listed(self.population.traits(self.everyone)[first], weights))
