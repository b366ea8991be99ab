"""The planner's side: what can be offered, and under which rules."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cutstream_core.arrays import Indices, Mask, SparseMatrix, Vector
from cutstream_core.errors import InputError, NumericalError, suggestion
from cutstream_core.lp.certificates import without_costs
from cutstream_core.lp.highs import Highs, Verdict
from cutstream_core.model import LinearModel, ModelBuilder
from cutstream_core.result import Decision

SAME_PRICE = 1e-6
"""A price that the user writes with seven digits stands for the level of which it is a rounding."""


@dataclass(frozen=True, eq=False)
class Offer:
    """Which items (alternatives, products or sites) may be offered together.

    `model` has a column for each. Its rows are scaled, so that absolute tolerances suit them.
    """

    noun: str
    model: LinearModel
    groups: Indices
    """Disjoint sets of items, of which at most one each is offered."""
    given: Mask
    """The items that are there whatever the planner does."""

    @property
    def names(self) -> list[str]:
        return list(self.model.column_names)


@dataclass(frozen=True, eq=False)
class Menu:
    """The options that customers rank: each item, or each item at each of its prices, in the items' order.

    The master has a binary column for each option.
    """

    offer: Offer
    items: Indices
    prices: Vector | None = None

    @classmethod
    def plain(cls, offer: Offer) -> "Menu":
        return cls(offer, np.arange(offer.model.column_count))

    @classmethod
    def priced(cls, offer: Offer, levels: list[Vector]) -> "Menu":
        return cls(offer, np.repeat(np.arange(len(levels)), list(map(len, levels))), np.concatenate(levels))

    def __len__(self) -> int:
        return len(self.items)

    @cached_property
    def groups(self) -> Indices:
        return self.offer.groups[self.items]

    @cached_property
    def certain(self) -> Mask:
        """The options that every decision offers."""
        return self.model.lower[: len(self)] > 0

    @cached_property
    def model(self) -> LinearModel:
        rules, names = self.offer.model, self.offer.names
        if self.prices is None:
            return rules
        sizes, builder = np.bincount(self.items), ModelBuilder()
        labels = [f"{names[item]}@{price!r}" for item, price in zip(self.items, self.prices.tolist(), strict=True)]
        lower = np.where(sizes == 1, rules.lower, 0.0)[self.items]
        options = builder.add_columns(len(self), rules.cost[self.items], lower, 1.0, integer=True, names=labels)
        matrix: SparseMatrix = rules.matrix[:, self.items]
        builder.add_matrix(matrix, rules.row_lower, rules.row_upper, rules.row_names)
        one_price = builder.add_rows(len(names), rules.lower, 1.0, [f"one price for {name}" for name in names])
        builder.add_entries(one_price[self.items], options)
        return builder.build()

    @cached_property
    def core_point(self) -> Vector | None:
        """A point of the relaxation that offers some of every item, or None if none was found."""
        rules = self.offer.model
        builder = ModelBuilder(without_costs(rules).relaxed())
        free = np.flatnonzero(rules.lower < rules.upper)
        margin = builder.add_columns(1, -1.0, upper=0.5)
        for sign, least in ((1.0, 0.0), (-1.0, -1.0)):
            rows = builder.add_rows(len(free), lower=least)
            builder.add_entries(rows, free, sign)
            builder.add_entries(rows, margin, -1.0)
        try:
            highs = Highs(builder.build())
            if highs.solve() is not Verdict.OPTIMAL:
                return None
        except NumericalError:
            return None
        return (np.clip(highs.values[:-1], rules.lower, rules.upper) / np.bincount(self.items))[self.items]

    def offered(self, point: Vector) -> Indices:
        return np.flatnonzero(point[: len(self)] > 0.5)

    def decision(self, point: Vector) -> Decision:
        names, offered = self.offer.names, self.offered(point)
        if self.prices is None:
            return dict(zip(names, (point[: len(self)] > 0.5).astype(float).tolist(), strict=True))
        ours = offered[~self.offer.given[self.items[offered]]]
        return {names[self.items[option]]: float(self.prices[option]) for option in ours}

    def locate(self, decision: Decision) -> Vector:
        positions = {name: item for item, name in enumerate(self.offer.names)}
        point = self.offer.given[self.items].astype(float)
        for name, value in decision.items():
            if name not in positions:
                raise InputError(
                    f"the decision's {name!r} is not a known {self.offer.noun}.{suggestion(name, positions)}"
                )
            if self.prices is not None:
                point[self._option_at(positions[name], value, self.prices)] = 1.0
            elif value not in (0, 1):
                raise InputError(f"the decision must give {name!r} 1 (offered) or 0 (not offered), but gives {value:g}")
            elif point[positions[name]] > value:
                raise InputError(f"the decision gives {name!r} 0, but it is always offered")
            else:
                point[positions[name]] = value
        if self.prices is not None:
            unpriced = self.offer.model.lower > np.bincount(self.items, point)
            for item in np.flatnonzero(unpriced)[:1]:
                raise InputError(f"the decision gives no price for {self.offer.names[item]!r}, which must be offered")
        return point

    def _option_at(self, item: int, price: float, prices: Vector) -> int:
        name, options = self.offer.names[item], np.flatnonzero(self.items == item)
        if self.offer.given[item]:
            raise InputError(f"the decision prices {name!r}, which has no price range and so is not ours to price")
        nearest = int(options[np.argmin(np.abs(prices[options] - price))])
        if not np.isclose(prices[nearest], price, rtol=SAME_PRICE, atol=0.0):
            cause = f"the decision prices {name!r} at {price:.10g}, which is not one of its prices"
            raise InputError(f"{cause}; the nearest is {prices[nearest]:.10g}. Leave out what is not offered")
        return nearest
