"""Phase II as a sequence of continuous knapsacks, one per closed hub (Hosseini, section 3.2.5)."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from cutstream_core.arrays import Indices, Matrix, Vector
from cutstream_core.compiled import kernel
from cutstream_problems.families.knapsack import break_item

BINS = 256
LANES = 32


@dataclass(frozen=True, eq=False)
class Bundles:
    """Commodities of one pair with the same threshold have the same dual values, and are handled as one."""

    origins: Indices
    destinations: Indices
    thresholds: Vector
    amounts: Vector
    bonuses: Matrix
    """A column per open hub."""
    rows: Indices
    """The row of the output to which a bundle adds its amount times its bonus at each hub."""


@dataclass(frozen=True, eq=False)
class Lineup:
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
    shortcuts: Vector
    """The most that a transfer would save by stopping at each hub. It is 0 under the triangle inequality."""


@dataclass(frozen=True, eq=False)
class Workspace:
    before: Matrix
    after: Matrix
    """For each bundle and hub, the least charge for the way to it, and on from it, through an earlier hub."""
    losses: Vector
    bins: Indices
    histogram: Vector
    keys: Vector
    sizes: Vector

    @classmethod
    def of(cls, bundle_count: int, hub_count: int) -> Self:
        (before, after), (losses, keys, sizes) = np.empty((2, bundle_count, hub_count)), np.empty((3, bundle_count))
        return cls(before, after, losses, np.empty(bundle_count, np.int64), np.empty(2 * BINS), keys, sizes)


@kernel
def fill_knapsacks(
    lineup: Lineup,
    bundles: Bundles,
    partner_count: int,
    work: Workspace,
    capacities: Vector,
    prices: Vector,
    totals: Matrix,
) -> None:
    """Give each closed hub in turn the least price and bonuses that keep its routes from beating a threshold.

    Its knapsack holds what each bundle would save on its best route through that hub, alone or with an earlier hub
    among the first `partner_count`. The price is the saving of the break item, and a bonus is what a bundle saves
    beyond that. Prices are found only if `work` holds all bundles at once; otherwise they are taken as given.
    """
    (size, open_count), block_size = bundles.bonuses.shape, len(work.losses)
    collect, deliver, inward, onward = lineup.collect, lineup.deliver, lineup.inward, lineup.onward
    before, after, losses, leaving, arriving = work.before, work.after, work.losses, lineup.leaving, lineup.arriving
    for start in range(0, size, block_size):
        count, block = min(block_size, size - start), slice(start, size)
        origins, destinations, rows = bundles.origins[block], bundles.destinations[block], bundles.rows[block]
        thresholds, amounts, bonuses = bundles.thresholds[block], bundles.amounts[block], bundles.bonuses[block]
        for item in range(count):
            for hub in range(len(prices)):
                before[item, hub] = after[item, hub] = np.inf
        for hub in range(len(prices)):
            if hub >= open_count and size <= block_size:
                for item in range(count):
                    first, last = collect[np.uint64(origins[item]), hub], deliver[np.uint64(destinations[item]), hub]
                    losses[item] = _cheapest(first, last, before[item, hub], after[item, hub]) - thresholds[item]
                prices[hub] = _price(losses[:count], amounts, capacities[hub], work)
            price, shortcut, is_partner = prices[hub], lineup.shortcuts[hub], hub < partner_count
            for item in range(count):
                origin, destination = np.uint64(origins[item]), np.uint64(destinations[item])
                first, last, threshold = collect[origin, hub], deliver[destination, hub], thresholds[item]
                saving = threshold - _cheapest(first, last, before[item, hub], after[item, hub])
                bonus = bonuses[item, hub] if hub < open_count else max(saving - price, 0.0)
                totals[np.uint64(rows[item]), hub] += amounts[item] * bonus
                # A hub is no use as a partner if the way to it through an earlier one costs less than its own charge.
                charge = first + price + bonus
                if is_partner & (charge < min(before[item, hub] + shortcut, threshold - onward[destination, hub])):
                    _offer(before[item], leaving[hub], hub, charge)
                charge = last + price + bonus
                if is_partner & (charge < min(after[item, hub] + shortcut, threshold - inward[origin, hub])):
                    _offer(after[item], arriving[hub], hub, charge)


def _cheapest(collection: float, delivery: float, before: float, after: float) -> float:
    return min(min(collection, before) + delivery, collection + after)


def _offer(least: Vector, transfers: Vector, hub: int, charge: float) -> None:
    """Let the later hubs use this one as their partner. A few earlier ones come along, to fill whole vectors."""
    skipped = max(len(least) - (len(least) - hub + LANES - 1) // LANES * LANES, 0)
    later, onward = least[skipped:], transfers[skipped:]
    for other in range(len(later)):
        later[other] = min(later[other], onward[other] + charge)


def _price(losses: Vector, amounts: Vector, capacity: float, work: Workspace) -> float:
    """Return the saving of the break item, or 0 if everything that saves anything fits. A histogram narrows it down."""
    lowest, saving = 0.0, 0.0
    for item in range(len(losses)):
        lowest = min(lowest, losses[item])
        saving += amounts[item] * (losses[item] < 0)
    if saving <= capacity:
        return 0.0
    bins, weights = work.bins, work.histogram
    weights.fill(0.0)
    for item in range(len(losses)):
        # Items that save nothing are spread over bins of their own, since sums into one place wait for each other.
        bins[item] = int((1 - losses[item] / lowest) * (BINS - 1)) if losses[item] < 0 else BINS + (item & (BINS - 1))
    for item in range(len(losses)):
        weights[np.uint64(bins[item])] += amounts[item]
    breaking = 0
    while breaking < BINS - 1 and weights[breaking] < capacity:
        capacity, breaking = capacity - weights[breaking], breaking + 1
    keys, sizes, count = work.keys, work.sizes, 0
    for item in range(len(losses)):
        if bins[item] == breaking:
            keys[count], sizes[count], count = losses[item], amounts[item], count + 1
    position = break_item(keys[:count], sizes[:count], capacity, bins)
    return float(-keys[bins[min(position, count - 1)]]) if count else 0.0
