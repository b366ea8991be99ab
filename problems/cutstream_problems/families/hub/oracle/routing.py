"""One routing LP from start to end: options are listed near the prices, and listed again once these have moved far."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from cutstream_core.arrays import Indices, Vector
from cutstream_core.compiled import kernel
from cutstream_problems.families.hub.oracle.routes import OpenNetwork, list_routes, route_list
from cutstream_problems.families.hub.oracle.simplex import (
    AT_RADIUS,
    HELD,
    OPTIMAL,
    Basis,
    Options,
    Workspace,
    find_prices,
)

FIRST_RADIUS = 0.02
"""How far prices may move before options are listed again, as a share of the mean revenue."""
RADIUS_GROWTH = 2.0
NOISE = 1e-11
"""Margins are perturbed by up to this share of the revenue, so that ties cannot make the simplex method cycle."""
FLOW_TOLERANCE = 1e-12
"""The share of the total demand by which a flow may be infeasible: what rounding leaves after many pivots."""
NO_ROOM, CYCLING = -1, -2


class Orders(NamedTuple):
    """What may be carried. A commodity may have several orders."""

    commodities: Indices
    amounts: Vector
    revenues: Vector


@dataclass(frozen=True, eq=False)
class Scratch:
    options: Options
    basis: Basis
    simplex: Workspace
    spare: Vector
    route_costs: Vector
    route_hubs: Indices

    @classmethod
    def of(cls, hub_count: int, order_count: int, option_count: int) -> Self:
        starts, keys = np.zeros(order_count + 1, np.int64), np.empty(order_count, np.int64)
        options = Options(starts, np.empty(option_count), *np.empty((2, option_count), np.int64))
        commodities, members = np.empty((2, hub_count), np.int64)
        basis = Basis(keys, commodities, members, np.empty(hub_count))
        simplex = Workspace.of(hub_count, option_count)
        return cls(options, basis, simplex, np.empty(hub_count + 1), *route_list(hub_count))


@kernel
def route(network: OpenNetwork, orders: Orders, prices: Vector, scratch: Scratch, paths: Indices, flows: Vector) -> int:
    """Move `prices` to the optimum, list the `flows`, and return their number, or else `NO_ROOM` or `CYCLING`.

    The rows of `paths` get each flow's commodity, first hub and last hub. While no price moves further than a radius,
    only options within four radii of the best can matter.
    """
    total, turnover, is_tight = 0.0, 0.0, False
    for order, amount in enumerate(orders.amounts):
        if _is_wanted(orders, order):
            total, turnover = total + amount, turnover + amount * orders.revenues[order]
    for hub, capacity in enumerate(network.capacities):
        is_tight |= capacity <= total
        if capacity > total or total == 0:
            prices[hub] = 0.0
    if total == 0:
        return 0
    options, basis, spare = scratch.options, scratch.basis, scratch.spare
    radius, ending = (FIRST_RADIUS if is_tight else NOISE) * turnover / total, AT_RADIUS
    while ending == AT_RADIUS:
        if not _list_options(network, orders, prices, 4 * radius, scratch):
            return NO_ROOM
        _hold_prices(network.capacities, orders.amounts, total, scratch)
        tolerance = FLOW_TOLERANCE * total
        ending = find_prices(options, orders.amounts, spare, prices, radius, tolerance, basis, scratch.simplex)
        radius *= RADIUS_GROWTH
    return _list_flows(network.hubs, orders, options, basis, paths, flows) if ending == OPTIMAL else CYCLING


def _is_wanted(orders: Orders, order: int) -> bool:
    return bool(orders.amounts[order] > 0 and orders.revenues[order] > 0)


def _list_options(network: OpenNetwork, orders: Orders, prices: Vector, window: float, scratch: Scratch) -> bool:
    """Fill in the options within `window` of each order's best, and tell whether there was room for them."""
    options, keys, costs, hubs = scratch.options, scratch.basis.keys, scratch.route_costs, scratch.route_hubs
    starts, margins, first_hubs, second_hubs = options.starts, options.margins, options.first_hubs, options.second_hubs
    nowhere = len(prices) - 1
    size, count, cheapest, listed = 0, 0, np.inf, (-1, -1)
    for order, revenue in enumerate(orders.revenues):
        commodity, is_wanted = orders.commodities[order], _is_wanted(orders, order)
        pair = network.origins[commodity], network.destinations[commodity]
        if is_wanted and pair != listed:
            count, cheapest = list_routes(network.legs, pair[0], pair[1], prices, window, costs, hubs)
            listed = pair
        if size + count + 1 > len(margins):
            return False
        limit, best = min(cheapest, revenue) + window, -np.inf
        if revenue <= limit or not is_wanted:
            margins[size], first_hubs[size], second_hubs[size] = 0.0, nowhere, nowhere
            best, keys[order] = 0.0, size
            size += 1
        for way in range(count if is_wanted else 0):
            toll = prices[hubs[way, 0]] + prices[hubs[way, 1]]
            if costs[way] < revenue and costs[way] + toll <= limit:
                margin = revenue * (1 + NOISE * _noise(order, hubs[way, 0], hubs[way, 1])) - costs[way]
                margins[size] = margin
                first_hubs[size], second_hubs[size] = hubs[way, 0], hubs[way, 1]
                if margin - toll > best:
                    best, keys[order] = margin - toll, size
                size += 1
        starts[order + 1] = size
    return True


def _hold_prices(capacities: Vector, amounts: Vector, total: float, scratch: Scratch) -> None:
    """Start from the basis without ties, in which every order takes its key."""
    options, basis, spare = scratch.options, scratch.basis, scratch.spare
    spare.fill(0.0)
    for order, key in enumerate(basis.keys):
        spare[options.first_hubs[key]] -= amounts[order]
        spare[options.second_hubs[key]] -= amounts[order]
    for hub, capacity in enumerate(capacities):
        spare[hub] += min(capacity, 2 * total)
        basis.commodities[hub], basis.members[hub] = HELD, hub


def _list_flows(hubs: Indices, orders: Orders, options: Options, basis: Basis, paths: Indices, flows: Vector) -> int:
    """List the keys, less what their ties carry, and then the ties; leave out what is not carried."""
    size, count = len(basis.keys), 0
    for order, amount in enumerate(orders.amounts):
        flows[order] = amount
    for column, order in enumerate(basis.commodities):
        flows[size + column] = 0.0 if order == HELD else basis.flows[column]
        if order != HELD:
            flows[order] -= basis.flows[column]
    for entry, flow in enumerate(flows):
        order = entry if entry < size else basis.commodities[entry - size]
        option = basis.keys[entry] if entry < size else basis.members[entry - size]
        first, second = options.first_hubs[option], options.second_hubs[option]
        if flow > 0 and first < len(hubs):
            last = second if second < len(hubs) else first
            paths[0, count], paths[1, count], paths[2, count] = orders.commodities[order], hubs[first], hubs[last]
            flows[count] = flow
            count += 1
    return count


def _noise(order: int, first: int, second: int) -> float:
    """Return a hash in [0, 1)."""
    mixed = (order * 7_919 + first * 104_729 + second * 1_299_709 + 12_345) * 2_654_435_761
    return ((mixed ^ (mixed >> 15)) * 2_246_822_519 >> 20 & 0xFFFFFF) / 0x1000000
