"""The last check of a set of hubs. The search values it by dual solutions, and this by the flows themselves."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from cutstream_core.arrays import Indices, Vector
from cutstream_core.numerics.violations import Violation
from cutstream_problems.families.hub.data.demand import Scenarios
from cutstream_problems.families.hub.oracle.criteria import Criterion
from cutstream_problems.families.hub.oracle.phase_one import Flows, Router

ROUTED = "Every scenario was routed anew, within its demand and the capacities, and the flows priced at their worst."


@dataclass(frozen=True, eq=False)
class Pricing:
    """The `values` of some parts, the `size` of their terms, and the `worst` fault of the flows behind them."""

    values: Vector
    size: float
    worst: Violation

    @classmethod
    def of(cls, router: Router, criterion: Criterion, scenarios: Scenarios, run_starts: Indices) -> Self:
        network, values, size = router.network, [], 0.0
        capacities = network.nodes.capacities
        overloads, oversupply = np.zeros(len(capacities)), 0.0
        for index, weight in enumerate(scenarios.weights):
            flows = Flows.blend(criterion.solve(router, scenario := scenarios[index]).routings)
            served = flows.served(network)
            stance = criterion.worst_stance(scenario, served)
            income, reference = served * criterion.revenues(stance, scenario), criterion.reference(stance, scenario)
            costs = np.bincount(flows.commodities, flows.amounts * flows.unit_costs(network), len(served))
            values.append(weight * (reference + np.add.reduceat(costs - income, run_starts)))
            size += weight * (abs(float(reference)) + costs.sum() + np.abs(income).sum())
            overloads = np.maximum(overloads, _excess(flows.loads(network), capacities, served.sum()))
            oversupply = max(oversupply, _excess(served, scenario.amounts, served.sum()).max())
        hub = int(overloads.argmax())
        faults = (overloads[hub], f"the capacity of {network.nodes.names[hub]!r}"), (oversupply, "the demand")
        worst = max((Violation(float(share), place) for share, place in faults if share), default=Violation())
        return cls(np.concatenate(values), float(size), worst)


def _excess(amounts: Vector, limits: Vector, carried: float) -> Vector:
    """Return how far amounts pass their limits, as a share of all that is carried."""
    return np.maximum(amounts - limits, 0.0) / (carried or 1.0)
