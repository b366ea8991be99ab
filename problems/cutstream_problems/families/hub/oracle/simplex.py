"""A dual simplex method for the routing LP, whose basis has only one column per open hub.

Each commodity spreads its amount over options, each of which earns a margin and uses the capacity of up to two
hubs. At given hub prices a commodity takes its best option, its key. A column of the basis is either a tie, which
is a second option that is as good as its commodity's key, or a hub whose price is held. A pivot releases one column
and moves the prices for as long as the dual objective falls, however many keys change on the way.

Whole solves on 25 nodes are about 7 times as fast with it as with HiGHS in its place.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from cutstream_core.arrays import Indices, Matrix, Vector
from cutstream_problems.families.knapsack import break_item

OPTIMAL, AT_RADIUS, STUCK = 0, 1, 2
HELD = -1
"""Stands for the commodity of a column that holds a hub's price."""
ZERO = 1e-9
"""Entries of the inverse basis are ratios of small whole numbers, so anything smaller is a rounding error."""
NEXT_FACTOR, NEXT_TERM = 1 + 1e-15, 1e-300
"""Together these raise any step by its last few bits."""


@dataclass(frozen=True, eq=False)
class Options:
    """Commodity k has options `starts[k]:starts[k + 1]`. The hub after the last open one stands for no hub."""

    starts: Indices
    margins: Vector
    first_hubs: Indices
    second_hubs: Indices


@dataclass(frozen=True, eq=False)
class Basis:
    keys: Indices
    """Each commodity's best option."""
    commodities: Indices
    """The commodity of each column, or `HELD`."""
    members: Indices
    """The option of each tie, or the hub whose price is held."""
    flows: Vector
    """The flow on each tie, or the spare capacity of a held hub."""


@dataclass(frozen=True, eq=False)
class Workspace:
    centre: Vector
    direction: Vector
    tableau: Matrix
    movable: Indices
    """The commodities that have more than one option."""
    steps: Vector
    rises: Vector
    switches: Indices
    order: Indices

    @classmethod
    def of(cls, hub_count: int, option_count: int) -> Self:
        centre, direction = np.zeros((2, hub_count + 1))
        tableau, switches = np.empty((hub_count + 1, 2 * hub_count + 1)), np.empty((option_count, 2), np.int64)
        (steps, rises), (movable, order) = np.empty((2, option_count)), np.empty((2, option_count), np.int64)
        return cls(centre, direction, tableau, movable, steps, rises, switches, order)


def find_prices(
    options: Options,
    amounts: Vector,
    spare: Vector,
    prices: Vector,
    radius: float,
    tolerance: float,
    basis: Basis,
    work: Workspace,
) -> int:
    """Move `prices` to the optimum, or until one has moved by `radius`, and update `basis` with them.

    `spare` is the capacity that the keys leave. It and `prices` end with an entry for no hub.
    """
    hub_count, centre, direction = len(prices) - 1, work.centre, work.direction
    movable = work.movable[: _list_movable(options, work.movable)]
    steps, switches, order = work.steps, work.switches, work.order
    inverse = work.tableau[:, hub_count:]
    for hub in range(hub_count):
        centre[hub] = prices[hub]
    for _ in range(1000 + 200 * hub_count + 10 * len(amounts)):
        _solve_basis(options, basis, spare, work.tableau)
        if _replace_overdrawn_key(options, basis, amounts, spare, tolerance):
            continue
        leaving = _most_infeasible(basis, inverse, prices, tolerance)
        if leaving < 0:
            return OPTIMAL
        for hub in range(hub_count):
            entry = inverse[leaving, hub] if abs(inverse[leaving, hub]) > ZERO else 0.0
            direction[hub] = entry if basis.flows[leaving] < 0 else -entry
        step, commodity, member = _longest_step(options, basis, leaving, prices, direction, centre, radius)
        count = _list_switches(options, basis, amounts, prices, step, movable, work)
        position = break_item(steps[:count], work.rises[:count], abs(basis.flows[leaving]), order)
        if position < count:
            step, commodity, member = steps[order[position]], switches[order[position], 0], switches[order[position], 1]
        _switch_keys(options, basis, amounts, spare, work, count, position)
        for hub in range(hub_count):
            prices[hub] = max(prices[hub] + step * direction[hub], 0.0)
        if member < 0:
            return AT_RADIUS
        if commodity == HELD:
            prices[member] = 0.0
        basis.commodities[leaving], basis.members[leaving] = commodity, member
    return STUCK


def _list_movable(options: Options, movable: Indices) -> int:
    count = 0
    for commodity in range(len(options.starts) - 1):
        movable[count] = commodity
        count += options.starts[commodity + 1] - options.starts[commodity] > 1
    return count


def _switch_keys(
    options: Options, basis: Basis, amounts: Vector, spare: Vector, work: Workspace, count: int, passed: int
) -> None:
    """Make the switches that the step has passed, in the order in which they were listed."""
    for switch in work.order[:passed]:
        work.steps[switch] = -1.0
    for switch in range(count):
        if work.steps[switch] < 0:
            _set_key(options, basis, amounts, spare, work.switches[switch, 0], work.switches[switch, 1])


def _solve_basis(options: Options, basis: Basis, spare: Vector, work: Matrix) -> None:
    """Set the flows of the columns, and the right half of `work` to the inverse basis, by Gauss-Jordan."""
    size = len(basis.members)
    work.fill(0.0)
    for column in range(size):
        member = basis.members[column]
        work[column, size + column], work[column, 2 * size] = 1.0, spare[column]
        if basis.commodities[column] == HELD:
            work[member, column] = 1.0
            continue
        for option, sign in ((member, 1.0), (basis.keys[basis.commodities[column]], -1.0)):
            work[options.first_hubs[option], column] += sign
            work[options.second_hubs[option], column] += sign
    for column in range(size):
        best = column
        for row in range(column, size):
            best = row if abs(work[row, column]) > abs(work[best, column]) else best
        pivot = work[best, column]
        for entry in range(2 * size + 1):
            work[best, entry], work[column, entry] = work[column, entry], work[best, entry] / pivot
        for row in range(size):
            factor = work[row, column]
            if row != column and factor != 0:
                for entry in range(2 * size + 1):
                    work[row, entry] -= factor * work[column, entry]
    for column in range(size):
        basis.flows[column] = work[column, 2 * size]


def _replace_overdrawn_key(options: Options, basis: Basis, amounts: Vector, spare: Vector, tolerance: float) -> bool:
    """If a commodity's ties carry more than its amount, let the largest of them change places with its key."""
    for column, commodity in enumerate(basis.commodities):
        if commodity == HELD:
            continue
        total, largest = 0.0, column
        for other in range(len(basis.commodities)):
            if basis.commodities[other] == commodity:
                total += basis.flows[other]
                largest = other if basis.flows[other] > basis.flows[largest] else largest
        if total > amounts[commodity] + tolerance:
            key = basis.keys[commodity]
            _set_key(options, basis, amounts, spare, commodity, basis.members[largest])
            basis.members[largest] = key
            return True
    return False


def _most_infeasible(basis: Basis, inverse: Matrix, prices: Vector, tolerance: float) -> int:
    """Return the steepest column with a negative flow, or with spare capacity at a positive price; or else -1."""
    steepest, leaving = 0.0, -1
    for column, flow in enumerate(basis.flows):
        is_priced = basis.commodities[column] == HELD and prices[basis.members[column]] > 0
        if flow < -tolerance or (is_priced and flow > tolerance):
            norm = 0.0
            for hub in range(len(basis.flows)):
                norm += inverse[column, hub] * inverse[column, hub]
            if flow * flow / norm > steepest:
                steepest, leaving = flow * flow / norm, column
    return leaving


def _longest_step(
    options: Options, basis: Basis, leaving: int, prices: Vector, direction: Vector, centre: Vector, radius: float
) -> tuple[float, int, int]:
    """Return the step at which a price reaches zero or the radius, or a tie would break, and the column it brings."""
    longest, blocker, member = np.inf, HELD, -1
    for hub, rate in enumerate(direction):
        if rate != 0:
            limit = centre[hub] + radius if rate > 0 else max(centre[hub] - radius, 0.0)
            step = max((limit - prices[hub]) / rate, 0.0)
            if step < longest:
                longest, member = step, hub if limit == 0 else -1
    for column, commodity in enumerate(basis.commodities):
        if commodity != HELD and column != leaving:
            step, option, _ = _next_switch(options, commodity, basis.keys[commodity], prices, direction)
            if step < longest:
                longest, blocker, member = step, commodity, option
    return longest, blocker, member


def _list_switches(
    options: Options, basis: Basis, amounts: Vector, prices: Vector, longest: float, movable: Indices, work: Workspace
) -> int:
    """List the steps below `longest` at which a key changes, with the rise in the dual objective's slope at each."""
    direction, steps, rises, switches, count = work.direction, work.steps, work.rises, work.switches, 0
    for commodity in movable:
        key, earliest = basis.keys[commodity], 0.0
        while True:
            step, key, rate = _next_switch(options, commodity, key, prices, direction)
            step = max(step, earliest)
            if step >= longest:
                break
            steps[count], rises[count] = step, rate * amounts[commodity]
            switches[count, 0], switches[count, 1] = commodity, key
            count += 1
            # The switches of one commodity must keep their order.
            earliest = step * NEXT_FACTOR + NEXT_TERM
    return count


def _next_switch(
    options: Options, commodity: int, key: int, prices: Vector, direction: Vector
) -> tuple[float, int, float]:
    """Return the step at which another option overtakes `key`, that option, and how fast it gains."""
    starts, margins, first_hubs, second_hubs = options.starts, options.margins, options.first_hubs, options.second_hubs
    key_rate = direction[first_hubs[key]] + direction[second_hubs[key]]
    key_profit = margins[key] - prices[first_hubs[key]] - prices[second_hubs[key]]
    earliest, successor, gain = np.inf, -1, 0.0
    for option in range(starts[commodity], starts[commodity + 1]):
        rate = key_rate - direction[first_hubs[option]] - direction[second_hubs[option]]
        if rate > ZERO:
            step = (key_profit - margins[option] + prices[first_hubs[option]] + prices[second_hubs[option]]) / rate
            if step < earliest:
                earliest, successor, gain = step, option, rate
    return max(earliest, 0.0), successor, gain


def _set_key(options: Options, basis: Basis, amounts: Vector, spare: Vector, commodity: int, option: int) -> None:
    for changed, amount in ((basis.keys[commodity], amounts[commodity]), (option, -amounts[commodity])):
        spare[options.first_hubs[changed]] += amount
        spare[options.second_hubs[changed]] += amount
    basis.keys[commodity] = option
