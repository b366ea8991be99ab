"""Phase I: the most profitable flows through the open hubs, and the prices of their capacity."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from cutstream_core.arrays import Indices, Vector
from cutstream_core.compiled import kernel
from cutstream_core.errors import SolverError
from cutstream_problems.hub.network import Commodities, Legs, Network
from cutstream_problems.hub.simplex import AT_RADIUS, HELD, OPTIMAL, Basis, Options, Workspace, find_prices

FIRST_RADIUS = 0.02
"""How far prices may move before options are listed again, as a share of the mean revenue."""
RADIUS_GROWTH = 2.0
NOISE = 1e-11
"""Margins are perturbed by up to this share of the revenue, so that ties cannot make the simplex method cycle."""
FLOW_TOLERANCE = 1e-12
"""The share of the total demand by which a flow may be infeasible."""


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
        self._legs = network.legs.through(hubs)
        self._prices = np.append(np.zeros(len(hubs)) if prices is None else prices, 0.0)
        self._room = 4 * len(network.commodities)

    @property
    def prices(self) -> Vector:
        """The value of a unit of each open hub's capacity in the last solve."""
        return self._prices[:-1].copy()

    def cheapest(self, prices: Vector) -> Vector:
        """Return the cost of each commodity's cheapest route at some prices; it is infinite without hubs."""
        commodities = self.network.commodities
        return self._legs.cheapest(prices)[commodities.origins, commodities.destinations]

    def route(self, amounts: Vector, revenues: Vector, commodities: Indices | None = None) -> Flows:
        """Maximise the profit from amounts of every commodity, or of the listed ones, which may repeat."""
        wanted = np.flatnonzero((amounts > 0) & (revenues > 0))
        if not wanted.size or not self.hubs.size:
            self._prices[:] = 0.0
            return Flows(wanted[:0], wanted[:0], wanted[:0], np.empty(0))
        numbers, amounts = wanted if commodities is None else commodities[wanted], amounts[wanted]
        options, basis = self._optimise(self.network.commodities[numbers], amounts, revenues[wanted])
        is_tie = basis.commodities != HELD
        tied, on_ties = basis.commodities[is_tie], basis.flows[is_tie]
        on_keys = amounts.copy()
        np.subtract.at(on_keys, tied, on_ties)
        chosen, flows = np.append(basis.keys, basis.members[is_tie]), np.append(on_keys, on_ties)
        first, second = options.first_hubs[chosen], options.second_hubs[chosen]
        used = (first < len(self.hubs)) & (flows > 0)
        last = np.where(second < len(self.hubs), second, first)
        return Flows(
            np.append(numbers, numbers[tied])[used], self.hubs[first[used]], self.hubs[last[used]], flows[used]
        )

    def _optimise(self, commodities: Commodities, amounts: Vector, revenues: Vector) -> tuple[Options, Basis]:
        """While no price moves further than a radius, only options within four radii of the best can matter."""
        total, count = float(amounts.sum()), len(self.hubs)
        capacities = np.append(np.minimum(self.network.nodes.capacities[self.hubs], 2 * total), 0.0)
        radius = (FIRST_RADIUS if capacities[:-1].min() <= total else NOISE) * float(amounts @ revenues) / total
        self._prices[capacities > total] = 0.0
        while True:
            options, keys = self._options(commodities, revenues, 4 * radius)
            spare = capacities - np.bincount(options.first_hubs[keys], amounts, count + 1)
            spare -= np.bincount(options.second_hubs[keys], amounts, count + 1)
            basis = Basis(keys, np.full(count, HELD), np.arange(count), np.zeros(count))
            work = Workspace.of(count, options.starts[-1])
            ending = find_prices(options, amounts, spare, self._prices, radius, FLOW_TOLERANCE * total, basis, work)
            if ending == OPTIMAL:
                return options, basis
            if ending != AT_RADIUS:
                names = ", ".join(self.network.nodes.names[hub] for hub in self.hubs)
                raise SolverError(f"the simplex method cycles while routing through the hubs {names}")
            radius *= RADIUS_GROWTH

    def _options(self, commodities: Commodities, revenues: Vector, window: float) -> tuple[Options, Indices]:
        keys, starts = np.empty(len(revenues), np.int64), np.zeros(len(revenues) + 1, np.int64)
        ends = commodities.origins, commodities.destinations
        while True:
            options = Options(starts, np.empty(self._room), *np.empty((2, self._room), np.int64))
            if _list_options(
                self._legs, *ends, revenues, self._prices, window, options, keys, *route_list(len(self.hubs))
            ):
                return options, keys
            self._room *= 2


@kernel
def _list_options(
    legs: Legs,
    origins: Indices,
    destinations: Indices,
    revenues: Vector,
    prices: Vector,
    window: float,
    options: Options,
    keys: Indices,
    costs: Vector,
    hubs: Indices,
) -> bool:
    """Fill in the options within `window` of each commodity's best, and tell whether there was room for them."""
    starts, margins, first_hubs, second_hubs = options.starts, options.margins, options.first_hubs, options.second_hubs
    nowhere = len(prices) - 1
    size, count, cheapest = 0, 0, np.inf
    for commodity, revenue in enumerate(revenues):
        origin, destination = origins[commodity], destinations[commodity]
        if commodity == 0 or origin != origins[commodity - 1] or destination != destinations[commodity - 1]:
            count, cheapest = list_routes(legs, origin, destination, prices, window, costs, hubs)
        if size + count + 1 > len(margins):
            return False
        limit, best = min(cheapest, revenue) + window, -np.inf
        if revenue <= limit:
            margins[size], first_hubs[size], second_hubs[size] = 0.0, nowhere, nowhere
            best, keys[commodity] = 0.0, size
            size += 1
        for route in range(count):
            toll = prices[hubs[route, 0]] + prices[hubs[route, 1]]
            if costs[route] < revenue and costs[route] + toll <= limit:
                margin = revenue * (1 + NOISE * _noise(commodity, hubs[route, 0], hubs[route, 1])) - costs[route]
                margins[size] = margin
                first_hubs[size], second_hubs[size] = hubs[route, 0], hubs[route, 1]
                if margin - toll > best:
                    best, keys[commodity] = margin - toll, size
                size += 1
        starts[commodity + 1] = size
    return True


def route_list(hub_count: int) -> tuple[Vector, Indices]:
    """Return room for the costs and hubs of one pair's routes."""
    return np.empty(hub_count**2), np.empty((hub_count**2, 2), np.int64)


def list_routes(
    legs: Legs, origin: int, destination: int, prices: Vector, window: float, costs: Vector, hubs: Indices
) -> tuple[int, float]:
    """List one pair's routes that may be near the cheapest. Two hubs must be cheaper than either of them alone."""
    collect, transfer, deliver = legs
    nowhere = len(prices) - 1
    count, cheapest = 0, np.inf
    for first in range(nowhere):
        for last in range(nowhere):
            onward = transfer[first, last] + deliver[last, destination]
            cost, second = collect[first, origin] + onward, nowhere if first == last else last
            priced = cost + prices[first] + prices[second]
            if priced > cheapest + window:
                continue
            if first == last or (
                onward < deliver[first, destination]
                and collect[first, origin] + transfer[first, last] < collect[last, origin]
            ):
                costs[count], hubs[count, 0], hubs[count, 1] = cost, first, second
                count, cheapest = count + 1, min(cheapest, priced)
    return count, cheapest


def _noise(commodity: int, first: int, second: int) -> float:
    """Return a hash in [0, 1)."""
    mixed = (commodity * 7_919 + first * 104_729 + second * 1_299_709 + 12_345) * 2_654_435_761
    return ((mixed ^ (mixed >> 15)) * 2_246_822_519 >> 20 & 0xFFFFFF) / 0x1000000
