"""The tables and the map of a hub network."""

from typing import Any

import numpy as np

from cutstream_core.arrays import Indices, Matrix, Vector
from cutstream_core.report import Layer, Picture, Report, Table
from cutstream_problems.families.hub.data.demand import Demand, Sampled
from cutstream_problems.families.hub.data.network import Network, Nodes
from cutstream_problems.families.hub.oracle.phase_one import Flows
from cutstream_problems.families.hub.oracle.usage import Usage
from cutstream_problems.families.reporting import named, placed, scenario_report


def describe(network: Network, demand: Demand, hubs: Indices, usage: Usage, outcomes: dict[str, Vector]) -> Report:
    """Money is summed over the scenarios with their weights, as in the objective. Amounts are means."""
    flows, total_weight = usage.flows(network), float(demand.weights.sum())
    flows = Flows(flows.commodities, flows.first_hubs, flows.last_hubs, flows.amounts / total_weight)
    wanted, loads = usage.demand / total_weight, flows.loads(network)
    summary = {
        "hubs": len(hubs),
        "revenue": usage.revenue,
        "transport_cost": usage.transport_cost(network),
        "fixed_cost": float(network.nodes.fixed_costs[hubs].sum()),
        "share_served": float(flows.amounts.sum() / wanted.sum()) if wanted.any() else None,
        "scenarios": len(demand),
        "sampled": isinstance(demand, Sampled),
    }
    tables = [
        _hubs(network.nodes, hubs, loads, usage.peak_loads),
        _classes(network, wanted, flows.served(network)),
        _routes(network, flows),
    ]
    by_scenario = scenario_report("Outcome by demand scenario", demand.names, demand.weights, outcomes)
    return Report(tables, summary=summary) + _map(network, hubs, flows, loads) + by_scenario


def _hubs(nodes: Nodes, hubs: Indices, loads: Vector, peak_loads: Vector) -> Table:
    capacities = np.where(np.isfinite(nodes.capacities), nodes.capacities, np.nan)[hubs]
    columns: dict[str, Any] = {
        "hub": named(nodes.names, hubs),
        "fixed_cost": nodes.fixed_costs[hubs],
        "capacity": capacities,
        "load": loads[hubs],
        "peak_load": peak_loads[hubs],
        "utilisation": _shares(loads[hubs], capacities),
    }
    return Table("hubs", "Open hubs", columns)


def _classes(network: Network, demand: Vector, served: Vector) -> Table:
    names, classes = network.commodities.class_names, network.commodities.classes
    wanted, carried = (np.bincount(classes, amounts, len(names)).astype(float) for amounts in (demand, served))
    columns: dict[str, Any] = {
        "class": names,
        "demand": wanted,
        "served": carried,
        "share_served": _shares(carried, wanted),
    }
    return Table("classes", "Demand served by class", columns)


def _routes(network: Network, flows: Flows) -> Table:
    nodes, carried = network.nodes, network.commodities[flows.commodities]
    columns: dict[str, Any] = {
        "origin": named(nodes.names, carried.origins),
        "destination": named(nodes.names, carried.destinations),
        "class": named(carried.class_names, carried.classes),
        "first_hub": named(nodes.names, flows.first_hubs),
        "last_hub": named(nodes.names, flows.last_hubs),
        "amount": flows.amounts,
        "unit_cost": flows.unit_costs(network),
    }
    return Table("routes", "Routes", columns)


def _map(network: Network, hubs: Indices, flows: Flows, loads: Vector) -> Report:
    nodes = network.nodes
    positions = _embedding(nodes.distances) if nodes.positions is None else nodes.positions
    is_hub = np.isin(np.arange(len(nodes)), hubs)
    places = {"node": nodes.names, **placed(positions), "role": np.where(is_hub, "hub", "node").tolist(), "load": loads}
    starts, ends, amounts = _links(network, flows)
    links: dict[str, Any] = {
        "from": named(nodes.names, starts),
        "to": named(nodes.names, ends),
        "kind": np.where(is_hub[starts] & is_hub[ends], "trunk", "spoke").tolist(),
        "amount": amounts,
        **placed(positions, starts),
        **placed(positions, ends, "{}_end"),
    }
    ends_of = {"x_end": "x_end", "y_end": "y_end"}
    layers = [
        Layer(mark="segments", table="links", title="links", x="x", y="y", size="amount", colour="kind", **ends_of),
        Layer(mark="points", table="nodes", title="nodes", x="x", y="y", label="node", size="load", colour="role"),
    ]
    title = "Hub network" if nodes.positions is not None else "Hub network, laid out by its distances"
    tables = [Table("nodes", "Nodes", places), Table("links", "Flow between nodes, in both directions", links)]
    return Report(tables, [Picture(title=title, kind="map", layers=layers)])


def _links(network: Network, flows: Flows) -> tuple[Indices, Indices, Vector]:
    """Return both ends of each link in use and its flow, the busiest first."""
    size, carried = len(network.nodes), network.commodities[flows.commodities]
    stops = np.array([carried.origins, flows.first_hubs, flows.last_hubs, carried.destinations])
    keys = np.minimum(stops[:-1], stops[1:]) * size + np.maximum(stops[:-1], stops[1:])
    amounts = np.bincount(keys.ravel(), (flows.amounts * (stops[:-1] != stops[1:])).ravel()).astype(float)
    busiest = np.argsort(-amounts, kind="stable")[: np.count_nonzero(amounts)]
    return busiest // size, busiest % size, amounts[busiest]


def _embedding(distances: Matrix) -> Matrix:
    """Return points in the plane that lie about as far apart, by classical multidimensional scaling."""
    squares = ((distances + distances.T) / 2) ** 2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1)[:, None] + squares.mean()
    values, vectors = np.linalg.eigh(-centred / 2)
    axes = vectors[:, ::-1] * np.sqrt(np.maximum(values[::-1], 0.0))
    return np.pad(axes, ((0, 0), (0, 1)))[:, :2]


def _shares(parts: Vector, wholes: Vector) -> Vector:
    shares: Vector = np.divide(parts, wholes, out=np.full(len(parts), np.nan), where=wholes > 0)
    return shares
