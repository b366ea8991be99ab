"""Tables and pictures of a set of open sites."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from cutstream_core.arrays import Indices, Mask, Matrix, Vector
from cutstream_core.report import Layer, Picture, Report, Table
from cutstream_problems.families.facility.data.demand import Drawn, Scenarios
from cutstream_problems.families.facility.data.network import Network
from cutstream_problems.families.facility.oracle.shard import Deliveries
from cutstream_problems.families.facility.oracle.transportation import DUST
from cutstream_problems.families.reporting import named, placed, scenario_report

_MAP = Picture(
    title="Open sites and their customers",
    kind="map",
    layers=[
        Layer(mark="segments", table="flows", title="Flows", x="x", y="y", x_end="x_end", y_end="y_end", size="amount"),
        Layer(mark="points", table="customers", title="Customers", x="x", y="y", label="customer"),
        Layer(mark="points", table="sites", title="Sites", x="x", y="y", label="site", size="load", colour="state"),
    ],
)
_LOADS = Picture(
    title="Load of the open sites", layers=[Layer(mark="bars", table="open_sites", title="Load", x="site", y="load")]
)


def describe(network: Network, scenarios: Scenarios, opened: Mask, shards: Sequence[Deliveries]) -> Report:
    """Amounts are weighted means over the scenarios, and costs are weighted sums, as in the objective."""
    weights = np.concatenate([shard.weights for shard in shards])
    mass, sources = float(weights.sum()), shards[0].sources
    flows = np.sum([shard.flows for shard in shards], axis=0) / mass
    costs = mass * flows * np.nan_to_num(network.source_costs[sources], posinf=0.0)
    peak_loads = np.max([shard.peak_loads for shard in shards], axis=0)[:-1] if scenarios.count > 1 else None
    loads, fixed_cost = flows[:-1].sum(axis=1), float(network.sites.fixed_costs[opened].sum())
    tables = [
        _open_sites(network, sources[:-1], loads, peak_loads, costs[:-1].sum(axis=1)),
        _flows(network, sources[:-1], flows, costs),
        _customers(network, flows, costs),
        _all_sites(network, opened, loads),
    ]
    summary = {
        "open_sites": int(opened.sum()),
        "fixed_cost": fixed_cost,
        "service_cost": float(costs[:-1].sum()),
        "unmet_cost": float(costs[-1].sum()),
        "unmet_demand": float(flows[-1].sum()),
        "scenarios": scenarios.count,
        "sampled": isinstance(scenarios, Drawn),
    }
    has_map = network.sites.positions is not None and network.customers.positions is not None
    outcomes = {
        "cost": fixed_cost + np.concatenate([shard.costs for shard in shards]),
        "unmet": np.concatenate([shard.unmet for shard in shards]),
    }
    by_scenario = scenario_report("Outcome by scenario", scenarios.names, weights, outcomes)
    return Report(tables, [_MAP, _LOADS] if has_map else [_LOADS], summary) + by_scenario


def _open_sites(network: Network, chosen: Indices, loads: Vector, peak_loads: Vector | None, costs: Vector) -> Table:
    sites = network.sites
    capacities = np.where(np.isinf(sites.capacities), np.nan, sites.capacities)[chosen]
    divisors = np.where(capacities > 0, capacities, np.nan)
    columns: dict[str, Any] = {
        "site": named(sites.names, chosen),
        "capacity": _with_blanks(capacities),
        "load": loads,
        "utilisation": _with_blanks(loads / divisors),
        **({} if peak_loads is None else {"peak_utilisation": _with_blanks(peak_loads / divisors)}),
        "fixed_cost": sites.fixed_costs[chosen],
        "service_cost": costs,
    }
    return Table("open_sites", "Open sites", columns)


def _flows(network: Network, chosen: Indices, flows: Matrix, costs: Matrix) -> Table:
    demand = flows.sum(axis=0)
    sources, customers = np.nonzero(flows[:-1] > DUST * demand)
    columns = {
        "site": named(network.sites.names, chosen[sources]),
        "customer": named(network.customers.names, customers),
        "amount": flows[sources, customers],
        "share": flows[sources, customers] / demand[customers],
        "cost": costs[sources, customers],
        **placed(network.sites.positions, chosen[sources]),
        **placed(network.customers.positions, customers, "{}_end"),
    }
    return Table("flows", "Flows", columns)


def _customers(network: Network, flows: Matrix, costs: Matrix) -> Table:
    columns = {
        "customer": network.customers.names,
        "demand": flows.sum(axis=0),
        "unmet": flows[-1],
        "cost": costs.sum(axis=0),
        **placed(network.customers.positions),
    }
    return Table("customers", "Customers", columns)


def _all_sites(network: Network, opened: Mask, open_loads: Vector) -> Table:
    loads = np.zeros(len(opened))
    loads[opened] = open_loads
    columns = {
        "site": network.sites.names,
        "state": ["open" if is_open else "closed" for is_open in opened],
        "load": loads,
        **placed(network.sites.positions),
    }
    return Table("sites", "All sites", columns)


def _with_blanks(values: Vector) -> list[float | None]:
    return [None if np.isnan(value) else value for value in values.tolist()]
