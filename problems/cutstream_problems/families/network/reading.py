"""A network and its trips from TNTP files or from tables."""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from cutstream_core.arrays import Indices, Mask, Matrix, Vector
from cutstream_core.errors import InputError, suggestion
from cutstream_problems.families.network.data.roads import Demand, Roads, Routes
from cutstream_problems.io.fields import LARGEST
from cutstream_problems.io.formats import tntp
from cutstream_problems.io.formats.text import quoted
from cutstream_problems.io.tables import InputTable

LARGEST_POWER = 20

Warn = Callable[[str], None]
Require = Callable[[Mask, str, str], None]
"""Raises at the first row where a condition on a column fails."""


def read_roads(source: Path | InputTable, warn: Warn) -> Roads:
    if isinstance(source, InputTable):
        tails, heads = source.names("from"), source.names("to")
        nodes = list(dict.fromkeys(itertools.chain(*zip(tails, heads, strict=True))))
        ends = source.lookup("from", nodes, "node"), source.lookup("to", nodes, "node")
        columns = [source.numbers("capacity"), source.numbers("free_flow_time")]
        columns += [source.numbers("b", 0.15), source.numbers("power", 4.0)]
        return _checked(Roads(nodes, np.ones(len(nodes), dtype=bool), *ends, *columns), source.require)
    file = tntp.read_network(source)
    if file.tolls.any():
        warn(f"The tolls in {source.name} are left out: routes are chosen by time alone.")
    numbers = np.union1d(file.tails, file.heads)
    ends = np.searchsorted(numbers, file.tails), np.searchsorted(numbers, file.heads)
    curves = file.capacities, file.free_flow_times, file.factors, file.powers
    roads = Roads(list(map(str, numbers)), numbers >= file.first_through_node, *ends, *curves)
    return _checked(roads, partial(_require_lines, source, file.lines))


def place_nodes(roads: Roads, source: Path | InputTable, warn: Warn) -> Roads:
    """Return the roads with the nodes' positions, and with what a table says about passing through them."""
    positions, through = np.full((len(roads.nodes), 2), np.nan), roads.through.copy()
    if isinstance(source, InputTable):
        source.require_unique("name")
        nodes = source.lookup("name", roads.nodes, "node")
        through[nodes] &= source.booleans("through", True)
        if (given := _positions(source)) is None:
            return replace(roads, through=through)
        positions[nodes] = given
    else:
        numbers, given = tntp.read_nodes(source)
        nodes = _find(roads, numbers)
        positions[nodes[nodes >= 0]] = given[nodes >= 0]
    if (missing := np.flatnonzero(np.isnan(positions).any(axis=1))).size:
        warn(f"There is no map: {len(missing):,} of the nodes have no position, such as {roads.nodes[missing[0]]!r}.")
        return replace(roads, through=through)
    return replace(roads, through=through, positions=positions)


def read_demand(source: Path | InputTable, roads: Roads, warn: Warn) -> Demand:
    require: Require
    if isinstance(source, InputTable):
        source.require_unique("from", "to")
        origins, destinations = (source.lookup(column, roads.nodes, "node") for column in ("from", "to"))
        trips, require, name = source.numbers("trips", minimum=0), source.require, source.file
    else:
        file = tntp.read_trips(source, warn)
        origins, destinations = _find(roads, file.origins.tolist()), _find(roads, file.destinations.tolist())
        trips, require, name = file.trips, partial(_require_lines, source, file.lines), source.name
        require(
            (np.minimum(origins, destinations) >= 0) | (trips == 0), "trips", "start or end at a node without links"
        )
    require(trips <= LARGEST, "trips", f"must be at most {LARGEST:g}")
    if staying := trips[origins == destinations].sum():
        warn(f"{staying:,.10g} trips end at the node where they start, and take no time.")
    kept = (trips > 0) & (origins != destinations)
    if not kept.any():
        raise InputError("no trips lead from one node to another", name, place="problem.trips")
    return Demand(origins[kept], destinations[kept], trips[kept])


def read_paths(table: InputTable, roads: Roads, demand: Demand, warn: Warn) -> Routes:
    """Read routes written as their nodes, between ">" or spaces."""
    nodes = {name: node for node, name in enumerate(roads.nodes)}
    pair_ends = zip(demand.origins.tolist(), demand.destinations.tolist(), strict=True)
    routes: dict[tuple[int, int], list[tuple[int, ...]]] = {ends: [] for ends in pair_ends}
    idle = 0
    for row, text in enumerate(table.names("path")):
        try:
            links = _path_links([name.strip() for name in text.split(">" if ">" in text else None)], nodes, roads)
        except InputError as error:
            raise table.fault(row, "path", error.cause) from None
        if (known := routes.get((int(roads.tails[links[0]]), int(roads.heads[links[-1]])))) is None:
            idle += 1
        elif links in known:
            raise table.fault(row, "path", "is given twice")
        else:
            known.append(links)
    for (origin, destination), known in routes.items():
        if not known:
            ends = f"{quoted(roads.nodes[origin])} to {quoted(roads.nodes[destination])}"
            raise table.fault(None, None, f"there are trips from {ends}, but no path")
    if idle:
        warn(f"{idle:,} of the paths join nodes between which there are no trips.")
    pairs = np.repeat(np.arange(len(routes)), [len(known) for known in routes.values()])
    return Routes(pairs, list(itertools.chain(*routes.values())))


def read_candidates(table: InputTable, roads: Roads, max_expansion: float) -> tuple[Indices, Vector, Vector]:
    """Return the links that may grow, the factor by which each may, and its cost per unit of capacity."""
    table.require_unique("from", "to")
    tails, heads = (table.lookup(column, roads.nodes, "node").tolist() for column in ("from", "to"))
    links = [roads.between.get(ends, []) for ends in zip(tails, heads, strict=True)]
    counts = np.array([len(parallel) for parallel in links])
    table.require(counts > 0, None, "the network has no link from this node to that one")
    factors = table.numbers("max_expansion", max_expansion, minimum=1, maximum=1e6)
    costs = table.numbers("cost", 1.0, minimum=0, maximum=LARGEST)
    return np.concatenate(links), factors.repeat(counts), costs.repeat(counts)


def _path_links(names: Sequence[str], nodes: dict[str, int], roads: Roads) -> tuple[int, ...]:
    for name in names:
        if name not in nodes:
            raise InputError(f"unknown node {quoted(name)}.{suggestion(name[:80], nodes)} Write a path as A > B > C")
    if len(names) < 2 or len(set(names)) < len(names):
        raise InputError("needs two or more nodes, and none of them twice")
    if closed := [name for name in names[1:-1] if not roads.through[nodes[name]]]:
        raise InputError(f"passes through {quoted(closed[0])}, which is not a through node")
    links = []
    for tail, head in itertools.pairwise(names):
        if len(found := roads.between.get((nodes[tail], nodes[head]), [])) != 1:
            raise InputError(
                f"needs exactly one link from {quoted(tail)} to {quoted(head)}, but there are {len(found)}"
            )
        links += found
    return tuple(links)


def _checked(roads: Roads, require: Require) -> Roads:
    for column, values in (
        ("capacity", roads.capacities),
        ("free_flow_time", roads.free_flow_times),
        ("b", roads.factors),
    ):
        require((values >= 0) & (values <= LARGEST), column, f"must lie between 0 and {LARGEST:g}")
    in_range = (roads.powers >= 1) & (roads.powers <= LARGEST_POWER)
    require(in_range | (roads.full_delays == 0), "power", f"must be 0, or lie between 1 and {LARGEST_POWER}")
    require((roads.capacities > 0) | (roads.full_delays == 0), "capacity", "must be positive")
    return roads


def _require_lines(path: Path, lines: Indices, holds: Mask, field: str, cause: str) -> None:
    if not holds.all():
        raise InputError(f"{field} {cause}", path.name, int(lines[np.argmin(holds)]))


def _find(roads: Roads, numbers: Sequence[int]) -> Indices:
    """Return the node of each number, or -1."""
    nodes = {name: node for node, name in enumerate(roads.nodes)}
    return np.array([nodes.get(str(number), -1) for number in numbers], dtype=np.int64)


def _positions(table: InputTable) -> Matrix | None:
    if table.has("x") or table.has("y"):
        return table.matrix(["x", "y"], minimum=-LARGEST, maximum=LARGEST)
    if not (table.has("longitude") or table.has("latitude")):
        return None
    east, north = (
        table.numbers("longitude", minimum=-180, maximum=360),
        table.numbers("latitude", minimum=-90, maximum=90),
    )
    return np.column_stack([east * math.cos(math.radians(north.mean())), north])
