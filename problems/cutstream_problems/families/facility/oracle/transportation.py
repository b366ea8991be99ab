"""One scenario's transportation problem, by successive shortest paths between sources.

    minimise Σ cost[j, i] flow[i, j]   with   Σ_i flow[i, j] = demand[j],
    0 ≤ flow[i, j] ≤ demand[j] opened[i],   Σ_j flow[i, j] ≤ capacity[i] opened[i].

Each customer first takes its cheapest sources. An overloaded source then passes demand along the cheapest chain of
sources that ends in spare capacity, and the chain's length raises the tolls, the prices of capacity. A link from one
source to another moves the customer for whom that is cheapest, so a search visits sources and not customers.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cutstream_core.arrays import Indices, Mask, Matrix, Vector
from cutstream_core.compiled import kernel
from cutstream_problems.families.knapsack import break_item

DUST = 1e-12
"""Shares of demand below this are what rounding leaves after many moves."""


@dataclass(frozen=True, eq=False)
class Transport:
    """The state of a solve. Sources are numbered among those that are open."""

    costs: Matrix
    demand: Vector
    opened: Vector
    flows: Matrix
    spare: Vector
    """Negative where a source is overloaded."""
    tolls: Vector
    link_costs: Matrix
    """The least cost of moving a unit from one source to another; too low if its customer can no longer move."""
    link_customers: Indices


@dataclass(frozen=True, eq=False)
class Paths:
    distances: Vector
    reached: Mask
    previous: Indices
    customers: Indices
    """The customer who moves from the previous source to this one."""


def serve(
    source_costs: Matrix,
    cheapest_first: NDArray[np.int32],
    capacities: Vector,
    demand: Vector,
    sources: Indices,
    opened: Vector,
    tolerance: float,
) -> tuple[bool, Matrix, Vector, Vector]:
    """Return whether the demand can be met, the flows from `sources`, the customers' prices and all sources' gains.

    `opened` belongs to `sources`. A shortage up to the share `tolerance` is ignored. After a larger one, the prices
    are 1 for a set of customers who need more than they can get, and 0 for the others.
    """
    count, customers = len(sources), len(demand)
    flows, prices, gains = np.zeros((count, customers)), np.zeros(customers), np.zeros(len(capacities))
    links = np.empty((count, count)), np.empty((count, count), np.int64)
    state = Transport(np.empty_like(flows), demand, opened, flows, np.zeros(count), np.zeros(count), *links)
    paths = Paths(np.empty(count), np.empty(count, np.bool_), np.empty(count, np.int64), np.empty(count, np.int64))
    scratch = np.zeros(len(capacities), np.int64), np.empty(customers, np.int64), np.empty((2, customers))
    network = source_costs, cheapest_first, capacities
    return _serve(network, sources, tolerance, state, paths, scratch, prices, gains), flows, prices, gains


@kernel
def _serve(
    network: tuple[Matrix, NDArray[np.int32], Vector],
    sources: Indices,
    tolerance: float,
    state: Transport,
    paths: Paths,
    scratch: tuple[Indices, Indices, Matrix],
    prices: Vector,
    gains: Vector,
) -> bool:
    source_costs, cheapest_first, capacities = network
    places, served, items = scratch
    count, customers = state.flows.shape
    demand, opened = state.demand, state.opened
    for source in range(count):
        places[sources[source]] = source + 1
        state.spare[source] = capacities[sources[source]] * opened[source]
        for customer in range(customers):
            state.costs[source, customer] = source_costs[sources[source], customer]
    for customer in range(customers):
        if demand[customer] > 0 and _take_cheapest(state, customer, cheapest_first[customer], places) > tolerance:
            prices[customer] = 1.0
            return False
    if not _relieve_all(state, paths, served, tolerance, prices):
        return False
    _price_customers(state, prices)
    _fill_knapsacks(source_costs, capacities, demand, prices, items, served, gains)
    return True


def _take_cheapest(state: Transport, customer: int, order: NDArray[np.int32], places: Indices) -> float:
    """Serve a customer regardless of capacities, and return the share of its demand that is left."""
    left = 1.0
    for candidate in order:
        source = places[candidate] - 1
        if source >= 0:
            if left <= DUST or state.costs[source, customer] == np.inf:
                break
            share = min(left, state.opened[source])
            state.flows[source, customer] = state.demand[customer] * share
            state.spare[source] -= state.flows[source, customer]
            left -= share
    return left


def _relieve_all(state: Transport, paths: Paths, served: Indices, tolerance: float, short: Vector) -> bool:
    """Remove every overload, or else mark in `short` the customers who cause one."""
    count, customers = state.flows.shape
    total, linked = 0.0, False
    for amount in state.demand:
        total += amount
    for start in range(count):
        while state.spare[start] < -DUST * total:
            if not linked:
                _link_all(state, served)
                linked = True
            end = _search(state, paths, start)
            if end >= 0:
                _move(state, paths, start, end)
            elif state.spare[start] >= -tolerance * total:
                break
            else:
                for source in range(count):
                    for customer in range(customers):
                        if paths.reached[source] and state.flows[source, customer] > 0:
                            short[customer] = 1.0
                return False
    return True


def _room(state: Transport, source: int, customer: int) -> float:
    return state.demand[customer] * state.opened[source] - state.flows[source, customer]  # type: ignore[no-any-return]


def _offer_link(state: Transport, giver: int, taker: int, customer: int) -> None:
    cost = state.costs[taker, customer] - state.costs[giver, customer]
    if cost < state.link_costs[giver, taker] and _room(state, taker, customer) > 0:
        state.link_costs[giver, taker] = cost
        state.link_customers[giver, taker] = customer


def _link_all(state: Transport, served: Indices) -> None:
    count, customers = state.flows.shape
    for giver in range(count):
        size = 0
        for customer in range(customers):
            served[size] = customer
            size += state.flows[giver, customer] > 0
        for taker in range(count):
            state.link_costs[giver, taker] = np.inf
            for index in range(size):
                _offer_link(state, giver, taker, served[index])


def _search(state: Transport, paths: Paths, start: int) -> int:
    """Run Dijkstra's algorithm to the nearest source with spare capacity, and return that source or -1."""
    count = len(state.spare)
    for source in range(count):
        paths.distances[source], paths.reached[source] = np.inf, False
    paths.distances[start], paths.customers[start], nearest = 0.0, -1, start
    while state.spare[nearest] <= 0:
        paths.reached[nearest] = True
        for taker in range(count):
            if not paths.reached[taker]:
                _relax(state, paths, nearest, taker)
        while True:
            nearest, least = -1, np.inf
            for source in range(count):
                if paths.distances[source] < least and not paths.reached[source]:
                    nearest, least = source, paths.distances[source]
            if nearest < 0:
                return -1
            giver = paths.previous[nearest]
            moved = state.link_customers[giver, nearest]
            if state.flows[giver, moved] > 0 and _room(state, nearest, moved) > 0:
                break
            _renew_link(state, paths, giver, nearest)
        paths.customers[nearest] = moved
        # A customer who only passes through a source would limit the amount without ever filling that source.
        if paths.customers[giver] == moved:
            paths.previous[nearest] = paths.previous[giver]
    return nearest


def _renew_link(state: Transport, paths: Paths, giver: int, taker: int) -> None:
    """Find the link's next customer, and the taker's distance in the light of that."""
    costs, flows = state.costs, state.flows
    least, mover = np.inf, 0
    for customer in range(len(state.demand)):
        cost = costs[taker, customer] - costs[giver, customer] if flows[giver, customer] > 0 else np.inf
        if cost < least and _room(state, taker, customer) > 0:
            least, mover = cost, customer
    state.link_costs[giver, taker], state.link_customers[giver, taker] = least, mover
    paths.distances[taker] = np.inf
    for source in range(len(state.spare)):
        if paths.reached[source]:
            _relax(state, paths, source, taker)


def _relax(state: Transport, paths: Paths, giver: int, taker: int) -> None:
    distance = paths.distances[giver] + state.link_costs[giver, taker] + state.tolls[taker] - state.tolls[giver]
    if distance < paths.distances[taker]:
        paths.distances[taker], paths.previous[taker] = distance, giver


def _move(state: Transport, paths: Paths, start: int, end: int) -> None:
    """Raise the tolls so that the path costs nothing, and send as much along it as fits."""
    count = len(state.spare)
    for source in range(count):
        if paths.reached[source]:
            state.tolls[source] += max(paths.distances[end] - paths.distances[source], 0.0)
    amount, taker = min(-state.spare[start], state.spare[end]), end
    while taker != start:
        giver, customer = paths.previous[taker], paths.customers[taker]
        amount = min(amount, min(state.flows[giver, customer], _room(state, taker, customer)))
        taker = giver
    state.spare[start] += amount
    state.spare[end] -= amount
    taker = end
    while taker != start:
        giver, customer = paths.previous[taker], paths.customers[taker]
        state.flows[giver, customer] -= amount
        if amount < _room(state, taker, customer):
            state.flows[taker, customer] += amount
        else:
            state.flows[taker, customer] = state.demand[customer] * state.opened[taker]
        for other in range(count):
            _offer_link(state, taker, other, customer)
            if state.flows[other, customer] > 0:
                _offer_link(state, other, giver, customer)
        taker = giver


def _price_customers(state: Transport, prices: Vector) -> None:
    """A customer's price is that of its dearest source in use, toll included."""
    count, customers = state.flows.shape
    for customer in range(customers):
        prices[customer] = -np.inf if state.demand[customer] > 0 else 0.0
    for source in range(count):
        for customer in range(customers):
            if state.flows[source, customer] > 0:
                prices[customer] = max(prices[customer], state.costs[source, customer] + state.tolls[source])


def _fill_knapsacks(
    costs: Matrix, capacities: Vector, demand: Vector, prices: Vector, items: Matrix, order: Indices, gains: Vector
) -> None:
    """Give each source its gain: the most that it earns, within its capacity, by serving at the customers' prices."""
    losses, amounts = items[0], items[1]
    for source in range(len(capacities)):
        size, room = 0, capacities[source]
        for customer in range(len(demand)):
            losses[size], amounts[size] = costs[source, customer] - prices[customer], demand[customer]
            size += losses[size] < 0
        for position in range(min(break_item(losses[:size], amounts, room, order) + 1, size)):
            taken = min(amounts[order[position]], max(room, 0.0))
            gains[source], room = gains[source] - taken * losses[order[position]], room - taken
