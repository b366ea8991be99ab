"""How one set of hubs is used, summed over scenarios with their weights."""

from dataclasses import dataclass
from functools import reduce
from operator import add
from typing import Self

import numpy as np
from scipy import sparse

from cutstream_core.arrays import SparseMatrix, Vector
from cutstream_problems.families.hub.data.demand import Scenarios
from cutstream_problems.families.hub.data.network import Network
from cutstream_problems.families.hub.oracle.criteria import Criterion
from cutstream_problems.families.hub.oracle.phase_one import Flows, Router

BATCH = 2**16
"""About this many scenarios × commodities are summed at once."""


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
        batch_size = max(BATCH // max(len(router.network.commodities), 1), 1)
        indices = range(len(scenarios))
        batches = (scenarios.take(indices[start : start + batch_size]) for start in indices[::batch_size])
        return reduce(add, (cls._of_batch(router, criterion, batch) for batch in batches))

    @classmethod
    def _of_batch(cls, router: Router, criterion: Criterion, scenarios: Scenarios) -> Self:
        network, size = router.network, len(router.network.nodes)
        routings, outcomes = [], np.empty(len(scenarios))
        for index in range(len(scenarios)):
            saddle = criterion.solve(router, scenario := scenarios[index])
            routings.append(flows := Flows.blend(saddle.routings))
            profit = flows.profit(network, criterion.revenues(saddle.stance, scenario))
            outcomes[index] = profit - criterion.reference(saddle.stance, scenario)
        served = scenarios.weights[:, None] * np.array([flows.served(network) for flows in routings])
        joined = Flows.blend([(1.0, flows) for flows in routings])
        weights = scenarios.weights.repeat([len(flows.amounts) for flows in routings])
        entries = weights * joined.amounts, (joined.commodities, joined.first_hubs * size + joined.last_hubs)
        return cls(
            demand=scenarios.weights @ scenarios.amounts,
            carried=sparse.csr_array(entries, shape=(len(network.commodities), size * size)),
            revenue=float((served * scenarios.revenues).sum()),
            exposures=(served * scenarios.drops).sum(axis=0),
            peak_loads=np.max([flows.loads(network) for flows in routings], axis=0),
            outcomes=outcomes,
        )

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
