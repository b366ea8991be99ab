"""How one set of hubs is used, summed over scenarios with their weights."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse

from cutstream_core.arrays import SparseMatrix, Vector
from cutstream_problems.hub.criteria import Criterion
from cutstream_problems.hub.demand import Scenarios
from cutstream_problems.hub.network import Network
from cutstream_problems.hub.phase_one import Flows, Router


@dataclass(frozen=True, eq=False)
class Usage:
    demand: Vector
    carried: SparseMatrix
    """The amount of each commodity (row) on each route (column: first hub × node count + last hub)."""
    revenue: float
    """At the nominal revenues."""
    exposures: Vector
    """What each commodity would lose if its revenue dropped."""
    peak_loads: Vector
    """The highest load of each node in any scenario."""
    outcomes: Vector
    """For each scenario the criterion's worst profit, less the reference, before fixed costs."""

    @classmethod
    def of(cls, router: Router, criterion: Criterion, scenarios: Scenarios) -> Self:
        network, size = router.network, len(router.network.nodes)
        carried = sparse.csr_array((len(network.commodities), size * size))
        revenue, exposures = 0.0, np.zeros(len(network.commodities))
        peak_loads, outcomes = np.zeros(size), np.empty(len(scenarios))
        for index, weight in enumerate(scenarios.weights):
            scenario = scenarios[index]
            saddle = criterion.solve(router, scenario)
            flows = Flows.blend(saddle.routings)
            served, routes = flows.served(network), flows.first_hubs * size + flows.last_hubs
            carried += sparse.csr_array((weight * flows.amounts, (flows.commodities, routes)), shape=carried.shape)
            revenue += weight * served @ scenario.revenues
            exposures += weight * served * scenario.drops
            peak_loads = np.maximum(peak_loads, flows.loads(network))
            profit = flows.profit(network, criterion.revenues(saddle.stance, scenario))
            outcomes[index] = profit - criterion.reference(saddle.stance, scenario)
        return cls(scenarios.weights @ scenarios.amounts, carried, float(revenue), exposures, peak_loads, outcomes)

    def __add__(self, later: "Usage") -> "Usage":
        return Usage(
            self.demand + later.demand,
            self.carried + later.carried,
            self.revenue + later.revenue,
            self.exposures + later.exposures,
            np.maximum(self.peak_loads, later.peak_loads),
            np.append(self.outcomes, later.outcomes),
        )

    def transport_cost(self, network: Network) -> float:
        flows = self.flows(network)
        return float(flows.amounts @ flows.unit_costs(network))

    def flows(self, network: Network) -> Flows:
        entries = self.carried.tocoo()
        first_hubs, last_hubs = np.divmod(entries.col.astype(np.int64), len(network.nodes))
        return Flows(entries.row.astype(np.int64), first_hubs, last_hubs, entries.data)
