"""The service of some scenarios, written out as columns and rows."""

import numpy as np

from cutstream_core.arrays import Matrix, Vector
from cutstream_core.model import ModelBuilder
from cutstream_problems.families.facility.data.network import Network


def add_service(builder: ModelBuilder, network: Network, weights: Vector, demands: Matrix) -> None:
    """Add, after the sites' columns, the share of each customer's demand that each source serves in each scenario.

    A customer's shares sum to 1, none exceeds its site's column, and a site's load is within its capacity.
    """
    site_count, capacities = len(network.sites), network.sites.capacities
    for weight, whole in zip(weights, demands, strict=True):
        demand, is_vast = np.minimum(whole, network.demand_limits), whole > network.demand_limits
        builder.offset += weight * float((whole - demand)[is_vast] @ network.customers.unmet_prices[is_vast])
        wanting = np.flatnonzero(demand)
        places, sources = np.nonzero(network.allowed[wanting])
        amounts = demand[wanting[places]]
        shares = builder.add_columns(len(places), weight * amounts * network.unit_costs[wanting[places], sources])
        builder.add_entries(builder.add_rows(len(wanting), 1.0, 1.0)[places], shares)
        from_site = sources < site_count
        only_if_open = builder.add_rows(int(from_site.sum()), upper=0.0)
        builder.add_entries(only_if_open, shares[from_site])
        builder.add_entries(only_if_open, sources[from_site], -1.0)
        limited = np.flatnonzero(capacities < demand.sum())
        loads, counted = builder.add_rows(len(limited), upper=0.0), np.isin(sources, limited)
        builder.add_entries(loads[np.searchsorted(limited, sources[counted])], shares[counted], amounts[counted])
        builder.add_entries(loads, limited, -capacities[limited])
