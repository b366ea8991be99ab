"""Phase I: the most profitable flows through the open hubs, and the prices of their capacity."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from cutstream_core.arrays import Indices, Vector
from cutstream_core.errors import NumericalError
from cutstream_problems.families.hub.data.network import Network
from cutstream_problems.families.hub.oracle.routes import OpenNetwork, find_thresholds
from cutstream_problems.families.hub.oracle.routing import CYCLING, NO_ROOM, Orders, Scratch, route

OPTIONS_PER_COMMODITY = 4
"""The room that a router starts with; it doubles when it must."""


@dataclass(frozen=True, eq=False)
class Flows:
    """One entry per commodity and route in use. Hubs are nodes, and a route with one hub names it twice."""

    commodities: Indices
    first_hubs: Indices
    last_hubs: Indices
    amounts: Vector

    @classmethod
    def blend(cls, routings: Sequence[tuple[float, "Flows"]]) -> Self:
        """Return the sum of shares of several routings; a commodity and route may then have several entries."""
        fields = [
            (flows.commodities, flows.first_hubs, flows.last_hubs, share * flows.amounts)
            for share, flows in routings
            if share > 0
        ]
        return cls(*map(np.concatenate, zip(*fields, strict=True)))

    def loads(self, network: Network) -> Vector:
        """Return the amount that passes each node as a hub."""
        onward = self.amounts * (self.first_hubs != self.last_hubs)
        hubs, amounts = np.append(self.first_hubs, self.last_hubs), np.append(self.amounts, onward)
        return np.bincount(hubs, amounts, len(network.nodes)).astype(float)

    def served(self, network: Network) -> Vector:
        """Return the amount of each commodity that is carried."""
        return np.bincount(self.commodities, self.amounts, len(network.commodities)).astype(float)

    def unit_costs(self, network: Network) -> Vector:
        legs, commodities = network.legs, network.commodities[self.commodities]
        collection = legs.collect[self.first_hubs, commodities.origins]
        delivery = legs.deliver[self.last_hubs, commodities.destinations]
        costs: Vector = collection + legs.transfer[self.first_hubs, self.last_hubs] + delivery
        return costs

    def profit(self, network: Network, revenues: Vector) -> float:
        return float(self.amounts @ (revenues[self.commodities] - self.unit_costs(network)))


class Router:
    """Routes demand through one set of open hubs. Each solve starts from the prices of the one before."""

    def __init__(self, network: Network, hubs: Indices, prices: Vector | None = None) -> None:
        self.network = network
        self.hubs = hubs
        self._open = OpenNetwork.of(network, hubs)
        self._prices = np.append(np.zeros(len(hubs)) if prices is None else prices, 0.0)
        self._all = np.arange(len(network.commodities))
        self._scratch = Scratch.of(len(hubs), len(self._all), OPTIONS_PER_COMMODITY * len(self._all))

    @property
    def prices(self) -> Vector:
        """The value of a unit of each open hub's capacity in the last solve."""
        return self._prices[:-1].copy()

    def thresholds(self, revenues: Vector, prices: Vector) -> Vector:
        """Return the cost of each commodity's cheapest route at some prices, or its revenue if that is less."""
        thresholds = np.empty(len(revenues))
        find_thresholds(self._open, np.ascontiguousarray(revenues), prices, np.empty(len(prices)), thresholds)
        return thresholds

    def route(self, amounts: Vector, revenues: Vector, commodities: Indices | None = None) -> Flows:
        """Maximise the profit from amounts of every commodity, or of the listed ones, which may repeat."""
        numbers = self._all if commodities is None else commodities
        orders = Orders(np.ascontiguousarray(numbers), np.ascontiguousarray(amounts), np.ascontiguousarray(revenues))
        size, room = len(numbers), len(self._scratch.options.margins)
        paths, flows = np.empty((3, size + len(self.hubs)), np.int64), np.empty(size + len(self.hubs))
        if size != len(self._scratch.basis.keys):
            self._scratch = Scratch.of(len(self.hubs), size, room)
        while (count := route(self._open, orders, self._prices, self._scratch, paths, flows)) == NO_ROOM:
            self._scratch = Scratch.of(len(self.hubs), size, room := 2 * room + 1)
        if count == CYCLING:
            names = ", ".join(self.network.nodes.names[hub] for hub in self.hubs)
            raise NumericalError(f"the simplex method cycles while routing through the hubs {names}")
        return Flows(paths[0, :count], paths[1, :count], paths[2, :count], flows[:count])
