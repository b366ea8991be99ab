"""Phase II: dual values for the closed hubs, which complete those of phase I to a cut.

Per unit of commodity k, the dual of the full subproblem has a surplus α_k, a bonus u_ik at each hub and a price b_i
of each hub's capacity, all ≥ 0. With the threshold π_k = r_k − α_k, they are feasible if every route a has

    cost(a, k) + Σ_{i in a} (b_i + u_ik) ≥ π_k.

Then the profit from amounts w at any hubs y is at most Σ_k w_k α_k + Σ_i y_i (capacity_i b_i + Σ_k w_k u_ik).
"""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
from scipy import sparse

from cutstream_core.arrays import Indices, Matrix, SparseMatrix, Vector
from cutstream_problems.families.hub.data.demand import thinned
from cutstream_problems.families.hub.data.network import Network
from cutstream_problems.families.hub.oracle.knapsacks import Bundles, Lineup, Workspace, fill_knapsacks
from cutstream_problems.families.hub.oracle.matchings import cover_closed_arcs

PhaseTwoMethod: TypeAlias = Literal["knapsack", "matching"]
Method: TypeAlias = Literal[PhaseTwoMethod, "one-more-hub"]
"""The last leaves out routes through two closed hubs, so its bound holds only while at most one of them opens."""

WORKSPACE = 2**18
"""The most bundles × hubs that the knapsacks hold at once. Beyond it, the prices come from a sample of bundles."""
BLOCK_SIZE = 16
TOKEN_AMOUNT = 1e-100
"""Stands for no demand, so that a bonus can be divided out of its total. It is too small to move any price."""


@dataclass(frozen=True, eq=False)
class OpenDuals:
    """What phase I found."""

    prices: Vector
    thresholds: Vector
    bonuses: Matrix | None = None
    """A row per commodity and a column per hub. Hubs that are fully open need none."""

    def bonuses_of(self, commodities: Indices) -> Matrix:
        return np.zeros((len(commodities), len(self.prices))) if self.bonuses is None else self.bonuses[commodities]


@dataclass(frozen=True, eq=False)
class Duals:
    """A solution of the inequalities above. It holds no amounts and no revenues, so it bounds any scenario."""

    thresholds: Vector
    rents: Vector
    """Each hub's capacity times its price."""
    bonuses: SparseMatrix
    """A row per commodity and a column per hub."""

    def bound(self, amounts: Matrix, revenues: Matrix) -> tuple[Vector, Matrix]:
        """Return the constant and the slopes of the profit's bound for each row of amounts and revenues."""
        surpluses = np.maximum(revenues - self.thresholds, 0.0)
        return (amounts * surpluses).sum(axis=1), self.rents + amounts @ self.bonuses


class PhaseTwo:
    """Completes dual solutions for some closed hubs, of which the first get the least slopes. Others get nothing."""

    def __init__(self, network: Network, method: Method, hubs: Indices, closed: Indices) -> None:
        self._network = network
        self._method = method
        self._order = order = np.append(hubs, closed)
        self._partner_count = len(order if method == "knapsack" else hubs)
        self._capacities = network.nodes.capacities[order]
        collect, transfer, deliver = network.legs.through(order)
        inward, onward = network.inward[order], network.onward[order]
        tables = collect.T, deliver.T, transfer, transfer.T, inward.T, onward.T, network.shortcuts[order]
        self._lineup = Lineup(*map(np.ascontiguousarray, tables))
        self._work = Workspace.of(0, len(order))

    def slopes(self, duals: OpenDuals, amounts: Vector, run_starts: Indices) -> Matrix:
        """Return the slopes of the profit's bound for each run of commodities. With capacities there is one run."""
        firsts = self._firsts(duals, run_starts)
        sums, rows = np.add.reduceat(amounts, firsts), np.searchsorted(run_starts, firsts, "right") - 1
        prices, totals = self._solve(duals.prices, self._bundles(duals, firsts, sums, rows))
        return self._by_node(rents(self._capacities, prices) + totals)

    def duals(self, duals: OpenDuals, amounts: Vector) -> Duals:
        """Return the whole dual solution behind `slopes`, with bonuses even for commodities without demand."""
        firsts = self._firsts(duals, np.zeros(1, np.int64))
        each, weights = np.arange(len(firsts)), np.maximum(np.add.reduceat(amounts, firsts), TOKEN_AMOUNT)
        prices, totals = self._solve(duals.prices, self._bundles(duals, firsts, weights, each))
        rows, turns = np.nonzero(totals)
        entries = (
            totals[rows, turns] / weights[rows],
            self._order[turns],
            np.searchsorted(rows, np.arange(len(each) + 1)),
        )
        by_bundle = sparse.csr_array(entries, shape=(len(each), len(self._network.nodes)))
        bonuses = by_bundle[each.repeat(np.diff(firsts, append=len(amounts)))]
        return Duals(duals.thresholds, self._by_node(rents(self._capacities, prices)), bonuses)

    def _firsts(self, duals: OpenDuals, run_starts: Indices) -> Indices:
        """Return the commodities that begin a bundle."""
        pairs, thresholds = self._network.commodities.pairs, duals.thresholds
        is_first = np.append(True, (pairs[1:] != pairs[:-1]) | (thresholds[1:] != thresholds[:-1]))
        is_first[run_starts] = True
        return np.flatnonzero(is_first)

    def _bundles(self, duals: OpenDuals, firsts: Indices, amounts: Vector, rows: Indices) -> Bundles:
        ends = self._network.commodities.origins[firsts], self._network.commodities.destinations[firsts]
        return Bundles(*ends, duals.thresholds[firsts], amounts, duals.bonuses_of(firsts), rows)

    def _solve(self, open_prices: Vector, bundles: Bundles) -> tuple[Vector, Matrix]:
        hub_count = len(self._order)
        prices = np.append(open_prices, np.zeros(hub_count - len(open_prices)))
        totals, most = np.zeros((bundles.rows[-1] + 1, hub_count)), max(WORKSPACE // max(hub_count, 1), BLOCK_SIZE)
        if hub_count == len(open_prices) and not bundles.bonuses.any():
            return prices, totals
        is_priced = (self._capacities[len(open_prices) :] < bundles.amounts.sum()).any()
        if is_priced and len(bundles.amounts) > most:
            sample = _sample(bundles, most)
            self._fill(sample, len(sample.amounts), prices, np.zeros((1, hub_count)))
        self._fill(
            bundles, len(bundles.amounts) if is_priced and len(bundles.amounts) <= most else BLOCK_SIZE, prices, totals
        )
        if self._method == "matching":
            cover_closed_arcs(self._lineup, bundles, prices, totals)
        return prices, totals

    def _fill(self, bundles: Bundles, at_once: int, prices: Vector, totals: Matrix) -> None:
        if len(self._work.losses) != at_once:
            self._work = Workspace.of(at_once, len(prices))
        fill_knapsacks(self._lineup, bundles, self._partner_count, self._work, self._capacities, prices, totals)

    def _by_node(self, by_turn: Matrix) -> Matrix:
        by_node = np.zeros((*by_turn.shape[:-1], len(self._network.nodes)))
        by_node[..., self._order] = by_turn
        return by_node


def _sample(bundles: Bundles, count: int) -> Bundles:
    chosen, amounts = thinned(bundles.amounts, count)
    ends = bundles.origins[chosen], bundles.destinations[chosen]
    return Bundles(*ends, bundles.thresholds[chosen], amounts, bundles.bonuses[chosen], np.zeros_like(chosen))


def rents(capacities: Vector, prices: Vector) -> Vector:
    """Return capacity times price, which is zero for an unlimited hub."""
    return np.where(prices > 0, capacities, 0.0) * prices
