"""Good sets of hubs for one scenario, by adding, dropping and swapping one hub at a time."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cutstream_core.arrays import Indices, Vector
from cutstream_core.numerics.tolerances import TIE
from cutstream_problems.families.hub.data.demand import thinned
from cutstream_problems.families.hub.data.network import Network
from cutstream_problems.families.hub.oracle.phase_one import Router
from cutstream_problems.families.hub.oracle.phase_two import OpenDuals, PhaseTwo

TRIALS = 3
"""How many of the hubs with the highest bounds are tried as an addition."""
MOST_HUBS = 30
"""Larger sets take too long to improve."""
MOST_COMMODITIES = 5000


class LocalSearch:
    """Works on a sample of the commodities if there are many."""

    def __init__(self, network: Network, amounts: Vector, revenues: Vector, fixed_costs: Vector) -> None:
        chosen, self._amounts = thinned(amounts, MOST_COMMODITIES)
        self._network = replace(network, commodities=network.commodities[chosen])
        self._revenues = revenues[chosen]
        self._fixed_costs = fixed_costs
        self._prices = np.zeros(len(network.nodes))
        self._least_gain = TIE * float(amounts @ np.abs(revenues))
        self._seen: set[frozenset[int]] = set()

    def greedy(self) -> Indices:
        """Add the best hub for as long as the job asks for more; or else, to the free hubs, for as long as it pays."""
        wanted, nodes = self._network.hub_count, self._network.nodes
        is_forced = wanted is not None
        hubs = np.flatnonzero(nodes.candidates & (nodes.fixed_costs == 0) & (not is_forced))
        while len(hubs) < MOST_HUBS and len(hubs) != wanted:
            more = self._best_addition(hubs, -np.inf if is_forced else self._evaluate(hubs)[0] + self._least_gain)
            if more is None:
                break
            hubs = more
        return hubs

    def improvements(self, hubs: Indices) -> Iterator[Indices]:
        """Yield better and better sets, until no move helps or a set comes up that an earlier search has seen."""
        while len(hubs) <= MOST_HUBS and (key := frozenset(hubs.tolist())) not in self._seen:
            self._seen.add(key)
            to_beat = self._evaluate(hubs)[0] + self._least_gain
            moves = (self._best_addition(kept, to_beat) for kept in self._sets_to_keep(hubs))
            better = next((move for move in moves if move is not None), None)
            if better is not None:
                yield (hubs := better)

    def _sets_to_keep(self, hubs: Indices) -> Iterator[Indices]:
        """New hubs come last in `hubs`, so the oldest are the first to be questioned."""
        if self._network.hub_count is None:
            yield hubs
        for position in range(len(hubs)):
            yield np.delete(hubs, position)

    def _best_addition(self, kept: Indices, to_beat: float) -> Indices | None:
        """Return the best set, of `kept` and at most one more hub, that beats a profit."""
        best, (profit, duals) = None, self._evaluate(kept)
        if profit > to_beat and self._network.hub_count is None:
            best, to_beat = kept, profit
        closed = np.setdiff1d(np.flatnonzero(self._network.nodes.candidates), kept)
        gains = PhaseTwo(self._network, "one-more-hub", kept, closed).slopes(
            duals, self._amounts, np.zeros(1, np.int64)
        )
        bounds = profit + gains[0] - self._fixed_costs
        for hub in closed[np.argsort(-bounds[closed], kind="stable")[:TRIALS]]:
            if bounds[hub] > to_beat and (reached := self._evaluate(hubs := np.append(kept, hub))[0]) > to_beat:
                best, to_beat = hubs, reached
        return best

    def _evaluate(self, hubs: Indices) -> tuple[float, OpenDuals]:
        router = Router(self._network, hubs, self._prices[hubs])
        profit = router.route(self._amounts, self._revenues).profit(self._network, self._revenues)
        prices = self._prices[hubs] = router.prices
        thresholds = router.thresholds(self._revenues, prices)
        return profit - float(self._fixed_costs[hubs].sum()), OpenDuals(prices, thresholds)
