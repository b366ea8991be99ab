"""The routes that a pair of nodes may take through the open hubs, at given prices of their capacity."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from cutstream_core.arrays import Indices, Vector
from cutstream_core.compiled import kernel
from cutstream_problems.families.hub.data.network import Legs, Network


@dataclass(frozen=True, eq=False)
class OpenNetwork:
    """The open hubs, and the ends of all commodities."""

    hubs: Indices
    capacities: Vector
    legs: Legs
    origins: Indices
    destinations: Indices

    @classmethod
    def of(cls, network: Network, hubs: Indices) -> Self:
        ends = map(np.ascontiguousarray, (network.commodities.origins, network.commodities.destinations))
        return cls(hubs.copy(), network.nodes.capacities[hubs], network.legs.through(hubs), *ends)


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


@kernel
def find_thresholds(network: OpenNetwork, revenues: Vector, prices: Vector, inward: Vector, thresholds: Vector) -> None:
    """Give each commodity the cost of its cheapest route, or its revenue if less. `inward` has room for each hub."""
    (collect, transfer, deliver), origins, destinations = network.legs, network.origins, network.destinations
    for commodity, origin in enumerate(origins):
        if commodity == 0 or origin != origins[commodity - 1]:
            for last, price in enumerate(prices):
                least = collect[last, origin]
                for first, toll in enumerate(prices):
                    least = min(least, collect[first, origin] + toll + transfer[first, last])
                inward[last] = least + price
        threshold = revenues[commodity]
        for last, cost in enumerate(inward):
            threshold = min(threshold, cost + deliver[last, destinations[commodity]])
        thresholds[commodity] = threshold
