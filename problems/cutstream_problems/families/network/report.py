"""The tables and the picture of a `network-design` answer."""

from collections.abc import Sequence

import numpy as np

from cutstream_core.arrays import Matrix, Vector
from cutstream_core.report import Layer, Picture, Report, Table
from cutstream_problems.families.logit.report import threshold_summary
from cutstream_problems.families.network.data.design import Conditions, Design
from cutstream_problems.families.network.data.roads import Roads
from cutstream_problems.families.reporting import named, placed


def describe(design: Design, added: Vector, threshold: float) -> Report:
    before, after = design.conditions(np.zeros(len(added))), design.conditions(added)
    spent = float(design.expansions.costs @ added)
    summary = {
        "travel_time_before": before.total_time,
        "travel_time_after": after.total_time,
        "expanded_links": int(np.count_nonzero(added)),
        "spent": spent,
        "expansion_cost": design.expansions.weight * spent,
        **threshold_summary(after.shares, threshold),
    }
    tables = [_expansions(design, added), _links(design, added, before, after), _routes(design, before, after)]
    report = Report(tables, summary=summary)
    if (positions := design.roads.positions) is not None:
        return report + _map(design, positions, added, after)
    bars = Layer(mark="bars", table="expansions", title="added capacity", x="link", y="added")
    return report + Report(pictures=[Picture(title="Added capacity", layers=[bars])] if added.any() else [])


def _expansions(design: Design, added: Vector) -> Table:
    roads, chosen = design.roads, np.flatnonzero(added)
    links = design.expansions.links[chosen]
    return Table(
        "expansions",
        "Links to expand",
        {
            "link": named(roads.names, links),
            "capacity": roads.capacities[links],
            "added": added[chosen],
            "expansion": 1 + added[chosen] / roads.capacities[links],
            "cost": (design.expansions.costs * added)[chosen],
        },
    )


def _links(design: Design, added: Vector, before: Conditions, after: Conditions) -> Table:
    roads = design.roads
    return Table(
        "links",
        "Links before and after",
        {
            "link": roads.names,
            "from": named(roads.nodes, roads.tails),
            "to": named(roads.nodes, roads.heads),
            "capacity_before": roads.capacities,
            "capacity_after": design.capacities(added),
            "flow_before": before.flows,
            "flow_after": after.flows,
            "time_before": before.times,
            "time_after": after.times,
        },
    )


def _routes(design: Design, before: Conditions, after: Conditions) -> Table:
    roads, demand, routes = design.roads, design.demand, design.routes
    return Table(
        "routes",
        "Routes before and after",
        {
            "from": named(roads.nodes, demand.origins[routes.pairs]),
            "to": named(roads.nodes, demand.destinations[routes.pairs]),
            "path": [_path(roads, links) for links in routes.links],
            "trips_before": design.traffic.route_trips * before.shares,
            "trips_after": design.traffic.route_trips * after.shares,
            "time_before": before.route_times,
            "time_after": after.route_times,
        },
    )


def _map(design: Design, positions: Matrix, added: Vector, after: Conditions) -> Report:
    roads = design.roads
    grown = design.capacities(added) > roads.capacities
    starts, ends = positions[roads.tails], positions[roads.heads]
    # Each direction is drawn to the right of the straight line, so that it does not hide the other.
    aside = 0.03 * (ends - starts)[:, ::-1] * [1, -1]
    segments = placed(starts + aside) | placed(ends + aside, header="{}_end")
    state = ["expanded" if is_grown else "unchanged" for is_grown in grown]
    tables = [
        Table("nodes", "Nodes", {"name": roads.nodes, **placed(positions)}),
        Table("map", "Links on the map", {"link": roads.names, **segments, "flow": after.flows, "state": state}),
    ]
    marks = {"x": "x", "y": "y", "x_end": "x_end", "y_end": "y_end", "label": "link", "size": "flow", "colour": "state"}
    layers = [
        Layer(mark="segments", table="map", title="links", **marks),
        Layer(mark="points", table="nodes", title="nodes", x="x", y="y", label="name"),
    ]
    return Report(tables, [Picture(title="Flows after the expansion", kind="map", layers=layers)])


def _path(roads: Roads, links: Sequence[int]) -> str:
    return " > ".join(roads.nodes[node] for node in [roads.tails[links[0]], *roads.heads[list(links)]])
