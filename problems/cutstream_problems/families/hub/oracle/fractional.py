"""Phase I where hubs are partly open, so that hub i carries at most the share y_i of each commodity.

At given prices each commodity is a small LP of its own. The prices are only improved for a few passes, from those of
the point before. The duals are always feasible, so the cut is valid, though it may not be the tightest.

Whole solves on 25 nodes are over 10 times as fast with it as with HiGHS in its place.
"""

from dataclasses import dataclass

import numpy as np

from cutstream_core.arrays import Indices, Matrix, Vector
from cutstream_core.compiled import kernel
from cutstream_core.numerics.tolerances import TIE
from cutstream_problems.families.hub.data.network import Network
from cutstream_problems.families.hub.oracle.phase_two import OpenDuals
from cutstream_problems.families.hub.oracle.routes import OpenNetwork, list_routes, route_list

SMALLEST_SHARE = 1e-3
"""A hub that is open by less counts as closed, which weakens the cut and keeps it valid."""
SPARE_HUBS = 8
HUBS_PER_UNIT = 3
"""Of a point whose shares add up to s, only the widest `SPARE_HUBS` + `HUBS_PER_UNIT` × s hubs count as open."""
STEPS = 3
FIRST_STEP = 0.7
"""The first move of a price as a share of the mean revenue, if its hub's overload were the whole demand."""
MOST_GROWTH = 4.0
LEAST_GAIN = 1e-5
"""A step must promise to lower the bound by this share."""


def partly_open(point: Vector) -> Indices:
    widest = np.argsort(-point, kind="stable")[: SPARE_HUBS + int(HUBS_PER_UNIT * point.sum())]
    return widest[point[widest] >= SMALLEST_SHARE]


@dataclass(frozen=True, eq=False)
class _Pass:
    duals: OpenDuals
    bound: float
    """The profit's bound at the point."""
    spare: Vector
    """Each hub's unused capacity, which is the slope of that bound in its price."""


@dataclass(frozen=True, eq=False)
class _Workspace:
    costs: Vector
    hubs: Indices
    tableau: Matrix
    slacks: Indices
    duals: Vector
    used: Vector


class ShareRouter:
    """Finds dual values for hubs that are open by the shares in a point."""

    def __init__(self, network: Network, hubs: Indices, point: Vector) -> None:
        self._open = OpenNetwork.of(network, hubs)
        self._shares = point[hubs]
        size = len(hubs)
        tableau, slacks = np.empty((size + 2, size + 3)), np.empty(size + 1, np.int64)
        self._work = _Workspace(*route_list(size), tableau, slacks, np.zeros(size + 1), np.empty(size + 1))

    def duals(self, amounts: Vector, revenues: Vector, prices: Vector) -> OpenDuals:
        """Improve `prices` by projected gradient steps, whose lengths follow Barzilai and Borwein."""
        amounts, revenues, total = amounts.copy(), revenues.copy(), amounts.sum()
        is_limited = self._open.capacities < total
        room = self._shares * np.minimum(self._open.capacities, total)
        latest = best = self._pass(amounts, revenues, room, prices * is_limited)
        if not is_limited.any():
            return best.duals
        length = FIRST_STEP * (amounts @ np.abs(revenues)) / total**2
        for _ in range(STEPS):
            before = latest
            # A hub's load answers to its price about in proportion to its share.
            prices = np.maximum(before.duals.prices - length * before.spare / self._shares, 0.0) * is_limited
            move = prices - before.duals.prices
            if -move @ before.spare <= LEAST_GAIN * before.bound:
                break
            latest = self._pass(amounts, revenues, room, prices)
            best = min(best, latest, key=lambda each: each.bound)
            curvature, size = move @ (latest.spare - before.spare), move**2 @ self._shares
            length = size / max(curvature, size / (MOST_GROWTH * length))
        return best.duals

    def _pass(self, amounts: Vector, revenues: Vector, room: Vector, prices: Vector) -> _Pass:
        thresholds, bonuses, loads = np.empty(len(amounts)), np.empty((len(amounts), len(room))), np.zeros(len(room))
        tolls = np.append(prices, 0.0)
        _route_shares(self._open, amounts, revenues, self._shares, tolls, thresholds, bonuses, loads, self._work)
        bound = amounts @ (revenues - thresholds + bonuses @ self._shares) + room @ prices
        return _Pass(OpenDuals(prices, thresholds, bonuses), float(bound), room - loads)


@kernel
def _route_shares(
    network: OpenNetwork,
    amounts: Vector,
    revenues: Vector,
    shares: Vector,
    prices: Vector,
    thresholds: Vector,
    bonuses: Matrix,
    loads: Vector,
    work: _Workspace,
) -> None:
    """Set each commodity's threshold and bonuses, and add its flow to the loads of the hubs."""
    size, legs, origins, destinations = len(shares), network.legs, network.origins, network.destinations
    costs, hubs, tableau, slacks, duals, used = work.costs, work.hubs, work.tableau, work.slacks, work.duals, work.used
    count, threshold = 0, 0.0
    for commodity in range(len(amounts)):
        origin, destination, revenue = origins[commodity], destinations[commodity], revenues[commodity]
        is_new = commodity == 0 or origin != origins[commodity - 1] or destination != destinations[commodity - 1]
        if is_new:
            count, _ = list_routes(legs, origin, destination, prices, np.inf, costs, hubs)
            for route in range(count):
                costs[route] += prices[hubs[route, 0]] + prices[hubs[route, 1]]
        # A solution that carries everything holds for every revenue above its threshold.
        if is_new or used[size] < 1 - TIE or revenue < threshold:
            _solve_shares(count, costs, hubs, revenue, shares, tableau, slacks)
            for hub in range(size):
                duals[hub], used[hub] = max(tableau[size + 1, hub], 0.0), shares[hub]
            used[size], threshold = 1.0, revenue
            for row in range(size + 1):
                if slacks[row] >= 0:
                    used[slacks[row]] -= tableau[row, size + 2]
            for route in range(count):
                threshold = min(threshold, costs[route] + duals[hubs[route, 0]] + duals[hubs[route, 1]])
        thresholds[commodity] = threshold
        for hub in range(size):
            bonuses[commodity, hub] = duals[hub]
            loads[hub] += amounts[commodity] * used[hub]


def _solve_shares(
    count: int, costs: Vector, hubs: Indices, revenue: float, shares: Vector, tableau: Matrix, slacks: Indices
) -> None:
    """Solve one commodity's LP by the primal simplex method. It has a row per hub, and one for the whole.

    The tableau holds the inverse basis above the duals. Its columns are the hubs, zeros for no hub, the whole, and
    the basic values. `slacks` tells which row's slack is basic in each row, or has -1 for a route.
    """
    size = len(shares)
    whole, values = size + 1, size + 2
    for row in range(size + 2):
        for column in range(size + 3):
            tableau[row, column] = 0.0
    for row in range(size + 1):
        tableau[row, row + (row == size)], slacks[row] = 1.0, row
        tableau[row, values] = shares[row] if row < size else 1.0
    for _ in range(10 * size):
        gain, first, second, third = TIE * abs(revenue), -1, size, size
        for route in range(count):
            charges = tableau[-1, whole] + tableau[-1, hubs[route, 0]] + tableau[-1, hubs[route, 1]]
            if revenue - costs[route] - charges > gain:
                gain, first, second, third = revenue - costs[route] - charges, hubs[route, 0], hubs[route, 1], whole
        for column in range(size + 2):
            if -tableau[-1, column] > gain:
                gain, first, second, third = -tableau[-1, column], column, size, size
        if first < 0:
            return
        slacks[_pivot(tableau, first, second, third, gain)] = -1 if third == whole else min(first, size)


def _pivot(tableau: Matrix, first: int, second: int, third: int, gain: float) -> int:
    """Bring the sum of three columns into the basis, and return its row."""
    duals, values = tableau.shape[0] - 1, tableau.shape[1] - 1
    step, leaving, pivot = np.inf, 0, 1.0
    for row in range(duals):
        entry = tableau[row, first] + tableau[row, second] + tableau[row, third]
        if entry > TIE and tableau[row, values] <= step * entry:
            step, leaving, pivot = tableau[row, values] / entry, row, entry
    for row in range(duals + 1):
        entry = -gain if row == duals else tableau[row, first] + tableau[row, second] + tableau[row, third]
        if row != leaving and entry != 0:
            entry /= pivot
            for column in range(values + 1):
                tableau[row, column] -= entry * tableau[leaving, column]
    for column in range(values + 1):
        tableau[leaving, column] /= pivot
    return leaving
