"""Phase II as a sequence of continuous knapsacks, one per closed hub (Hosseini, section 3.2.5)."""

from typing import NamedTuple

import numpy as np

from cutstream_core.arrays import Indices, Matrix, Vector
from cutstream_core.compiled import allocating_kernel
from cutstream_problems.hub.break_item import break_item


class Bundles(NamedTuple):
    """Commodities of one pair with the same threshold have the same dual values, and are handled as one."""

    origins: Indices
    destinations: Indices
    thresholds: Vector
    amounts: Vector
    bonuses: Matrix
    """A column per open hub."""
    rows: Indices
    """The row of the output to which a bundle adds its amount times its bonus at each hub."""


class Lineup(NamedTuple):
    """Costs per unit with a column per hub: the open hubs first, then the closed ones in the order of their turns."""

    collect: Matrix
    deliver: Matrix
    """These two have a row per node."""
    leaving: Matrix
    arriving: Matrix
    """The transfer from, and to, the row's hub."""
    inward: Matrix
    onward: Matrix
    """The least cost from the row's node to a last hub, and from a first hub to the row's node."""


@allocating_kernel
def fill_knapsacks(
    lineup: Lineup,
    bundles: Bundles,
    partner_count: int,
    block_size: int,
    capacities: Vector,
    prices: Vector,
    totals: Matrix,
) -> None:
    """Give each closed hub in turn the least price and bonuses that keep its routes from beating a threshold.

    Its knapsack holds what each bundle would save on its best route through that hub, alone or with an earlier hub
    among the first `partner_count`. The price is the saving of the break item, and a bonus is what a bundle saves
    beyond that. Prices are found only if all bundles fit in one block; otherwise they are taken as given.
    """
    origins, destinations, thresholds, amounts, bonuses, rows = bundles
    collect, deliver, leaving, arriving, inward, onward = lineup
    size, open_count = bonuses.shape
    hub_count, width = len(prices), min(block_size, size)
    before, after, losses = np.empty((width, hub_count)), np.empty((width, hub_count)), np.empty(width)
    for start in range(0, size, block_size):
        count = min(block_size, size - start)
        for item in range(count):
            for hub in range(hub_count):
                before[item, hub] = collect[origins[start + item], hub]
                after[item, hub] = deliver[destinations[start + item], hub]
        for hub in range(hub_count):
            for item in range(count):
                as_first = collect[origins[start + item], hub] + after[item, hub]
                as_last = before[item, hub] + deliver[destinations[start + item], hub]
                losses[item] = min(as_first, as_last) - thresholds[start + item]
            if hub >= open_count and size <= block_size:
                prices[hub] = _price(losses, amounts, capacities[hub])
            for item in range(count):
                bundle = start + item
                bonus = bonuses[bundle, hub] if hub < open_count else max(-losses[item] - prices[hub], 0.0)
                totals[rows[bundle], hub] += amounts[bundle] * bonus
                if hub < partner_count:
                    origin, destination = origins[bundle], destinations[bundle]
                    charge = collect[origin, hub] + prices[hub] + bonus
                    if charge + onward[destination, hub] < thresholds[bundle]:
                        _offer(before, item, leaving, hub, charge)
                    charge = deliver[destination, hub] + prices[hub] + bonus
                    if charge + inward[origin, hub] < thresholds[bundle]:
                        _offer(after, item, arriving, hub, charge)


def _offer(least: Matrix, item: int, transfers: Matrix, hub: int, charge: float) -> None:
    """Let the later hubs use this one as their partner. Unsigned indices let the loop be vectorised."""
    for later in range(np.uint64(hub + 1), np.uint64(least.shape[1])):
        least[item, later] = min(least[item, later], transfers[hub, later] + charge)


def _price(losses: Vector, amounts: Vector, capacity: float) -> float:
    """Return the saving of the break item, or 0 if everything that saves anything fits."""
    saving = 0.0
    for item in range(len(losses)):
        saving += amounts[item] if losses[item] < 0 else 0.0
    if saving <= capacity:
        return 0.0
    order, position = break_item(losses, amounts, capacity)
    return max(-losses[order[position]], 0.0) if position < len(order) else 0.0
