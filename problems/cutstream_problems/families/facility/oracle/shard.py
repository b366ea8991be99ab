"""Values and cuts of a run of demand scenarios."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cutstream_core.arrays import Indices, Mask, Matrix, Vector
from cutstream_core.cuts import FEASIBILITY, CutBatch, Evaluation
from cutstream_core.model import LinearModel, ModelBuilder
from cutstream_core.numerics.tolerances import INTEGRALITY
from cutstream_problems.families.facility.data.demand import Scenarios
from cutstream_problems.families.facility.data.master import SHORTAGE
from cutstream_problems.families.facility.data.network import Network
from cutstream_problems.families.facility.extensive import add_service
from cutstream_problems.families.facility.oracle import transportation
from cutstream_problems.families.shards import is_integral

CLOSED = 1e-10
"""A site that is open by no more is left out of the paths. It still gets its slope, so the cut stays valid."""


@dataclass(frozen=True, eq=False)
class Deliveries:
    """What a decision does in a run of scenarios."""

    sources: Indices
    flows: Matrix
    """Open sources × customers, summed over the scenarios with their weights."""
    peak_loads: Vector
    weights: Vector
    costs: Vector
    unmet: Vector


class FacilityOracle:
    """For any customer prices u, a scenario costs at least Σ_j demand_j u_j − Σ_i gain_i(u) opened_i.

    A source's gain is its continuous knapsack at those prices, and the transportation problem's prices make the
    bound tight: (2.25) in Hosseini, "Accelerating Benders Decomposition: Theory and Applications".
    """

    def __init__(self, network: Network, scenarios: Scenarios, parts: range, edges: Indices) -> None:
        self._network = network
        self._parts = parts
        self._edges = edges - edges[0]
        self._weights, demands = scenarios.take(range(edges[0], edges[-1]))
        self._demands = np.ascontiguousarray(demands)
        self._is_vast: Mask = np.asarray((demands > network.demand_limits).any(axis=1))

    def evaluate(self, point: Vector) -> Evaluation:
        count = len(self._parts)
        constants, slopes = np.zeros(count), np.zeros((count, len(point)))
        owners = np.repeat(np.arange(count), np.diff(self._edges)).tolist()
        # A fractional point meets the master's rows only as well as its solver tells shares apart.
        tolerance = SHORTAGE if is_integral(point) else INTEGRALITY
        solved = zip(owners, self._weights.tolist(), self._demands, self._solve(point, tolerance), strict=True)
        for owner, weight, demand, (feasible, _, prices, gains) in solved:
            if not feasible:
                return Evaluation(np.full(count, np.inf), self._shortage_cut(demand * prices))
            constants[owner] += weight * (demand @ prices - gains[-1])
            slopes[owner] -= weight * gains[:-1]
        return Evaluation(constants + slopes @ point, CutBatch.of(self._parts, constants, slopes))

    def subproblem(self, part: int) -> LinearModel:
        own = slice(*self._edges[part - self._parts.start :][:2])
        builder = ModelBuilder()
        builder.add_columns(len(self._network.sites), upper=1.0)
        add_service(builder, self._network, self._weights[own], self._demands[own])
        return builder.build()

    def deliveries(self, point: Vector) -> Deliveries:
        sources = _open_sources(point)
        unit_costs = np.nan_to_num(self._network.source_costs[sources], posinf=0.0)
        total, peak_loads, costs, unmet = np.zeros(unit_costs.shape), np.zeros(len(sources)), [], []
        for weight, (_, flows, _, _) in zip(self._weights, self._solve(point, INTEGRALITY), strict=True):
            total += weight * flows
            peak_loads = np.maximum(peak_loads, flows.sum(axis=1))
            costs.append((flows * unit_costs).sum())
            unmet.append(flows[-1].sum())
        return Deliveries(sources, total, peak_loads, self._weights, np.array(costs), np.array(unmet))

    def _solve(self, point: Vector, tolerance: float) -> Iterator[tuple[bool, Matrix, Vector, Vector]]:
        sources = _open_sources(point)
        opened = np.append(point, 1.0)[sources]
        network = self._network.source_costs, self._network.cheapest_first, self._network.capacities
        limits, unmet_prices = self._network.demand_limits, self._network.customers.unmet_prices
        for demand, is_vast in zip(self._demands, self._is_vast.tolist(), strict=True):
            wanted = np.minimum(demand, limits) if is_vast else demand
            feasible, flows, prices, gains = transportation.serve(*network, wanted, sources, opened, tolerance)
            if is_vast and feasible:
                flows[-1] += demand - wanted
                prices = np.where(demand > wanted, unmet_prices, prices)
            yield feasible, flows, prices, gains

    def _shortage_cut(self, demand: Vector) -> CutBatch:
        """The open sites must be able to reach all of this demand, none of which may go unmet."""
        return CutBatch.of(FEASIBILITY, [1.0], -self._network.reach(demand)[None, :] / demand.sum())


def _open_sources(point: Vector) -> Indices:
    return np.flatnonzero(np.append(point, 1.0) > CLOSED)
