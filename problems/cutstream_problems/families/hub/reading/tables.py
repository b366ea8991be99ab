"""The tables of a hub job."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from cutstream_core.arrays import Indices, Matrix, Vector
from cutstream_problems.families.geography import EARTH_RADIUS, euclidean_distances, great_circle_distances
from cutstream_problems.families.hub.data.demand import Scenarios, require_room
from cutstream_problems.families.hub.data.network import Commodities, Nodes
from cutstream_problems.families.hub.oracle.criteria import Regret
from cutstream_problems.io.fields import LARGEST
from cutstream_problems.io.tables import Groups, InputTable

ONLY_CLASS = "all"
MOST_NODES = 2000


@dataclass(frozen=True, eq=False)
class Market:
    """The commodities with their listed scenarios. Revenues and drops are NaN where the input has none."""

    commodities: Commodities
    scenarios: Scenarios


def read_nodes(table: InputTable, distance_table: InputTable | None) -> Nodes:
    names = table.names("name", unique=True)
    if not 0 < len(names) <= MOST_NODES:
        raise table.fault(None, None, f"must have 1 to {MOST_NODES:,} nodes, but has {len(names):,}")
    candidates = table.booleans("candidate", True)
    if not candidates.any():
        raise table.fault(None, "candidate", "no node may be a hub")
    positions, distances = _geometry(table)
    if distance_table is not None:
        distances = _listed_distances(distance_table, names)
    if distances is None:
        raise table.fault(None, None, "needs the columns x and y, or latitude and longitude, or a table of `distances`")
    fixed_costs = table.numbers("fixed_cost", 0.0, minimum=0, maximum=LARGEST)
    return Nodes(names, distances, fixed_costs, table.numbers("capacity", math.inf, minimum=0), candidates, positions)


def read_market(table: InputTable, node_names: Sequence[str]) -> Market:
    """A commodity that a scenario does not list has no demand there."""
    table.require_unique("scenario", "origin", "destination", "class")
    scenarios, classes = _labels(table, "scenario", "1"), _labels(table, "class", ONLY_CLASS)
    keys = _keys(table, node_names, classes.codes, len(classes))
    distinct, first_rows, columns = np.unique(keys, return_index=True, return_inverse=True)
    require_room(len(scenarios), len(distinct), "problem.demand")
    shape = len(node_names), len(node_names), len(classes)
    origins, destinations, class_codes = (np.ascontiguousarray(part) for part in np.unravel_index(distinct, shape))
    amounts = np.zeros((len(scenarios), len(distinct)))
    amounts[scenarios.codes, columns] = table.numbers("amount", minimum=0, maximum=LARGEST)

    def by_scenario(column: str) -> Matrix:
        if not table.has(column):
            return np.full((1, len(distinct)), np.nan)
        values = table.numbers(column, minimum=0, maximum=LARGEST)
        rows = values[None, first_rows]
        if (rows[0, columns] != values).any():
            rows = rows.repeat(len(scenarios), axis=0)
            rows[scenarios.codes, columns] = values
        return rows

    terms = by_scenario("revenue"), by_scenario("revenue_drop")
    listed = Scenarios(_weights(table, scenarios), amounts, *terms, names=tuple(scenarios.names))
    return Market(Commodities(origins, destinations, class_codes, classes.names), listed)


def read_revenue_scenarios(
    table: InputTable, node_names: Sequence[str], market: Market, warn: Callable[[str], None]
) -> Regret:
    """A commodity that a scenario does not list keeps its nominal revenue, if it has exactly one."""
    table.require_unique("scenario", "origin", "destination", "class")
    commodities, scenarios, nominal = market.commodities, table.groups("scenario"), market.scenarios.revenues
    class_count = len(commodities.class_names)
    require_room(len(scenarios), len(commodities), "problem.revenue_scenarios")
    has_classes = class_count > 1 or table.has("class")
    classes = table.lookup("class", commodities.class_names, "class") if has_classes else np.zeros(len(table), np.int64)
    keys = _keys(table, node_names, classes, class_count)
    known = (commodities.origins * len(node_names) + commodities.destinations) * class_count + commodities.classes
    columns = np.minimum(np.searchsorted(known, keys), len(known) - 1)
    has_demand = known[columns] == keys
    if not has_demand.all():
        warn(f"{np.sum(~has_demand):,} rows of the revenue scenarios are for commodities without any demand.")
    revenues = np.tile(np.where((nominal == nominal[0]).all(axis=0), nominal[0], np.nan), (len(scenarios), 1))
    values = table.numbers("revenue", minimum=0, maximum=LARGEST)
    revenues[scenarios.codes[has_demand], columns[has_demand]] = values[has_demand]
    for scenario, missing in np.argwhere(np.isnan(revenues))[:1]:
        ends = node_names[commodities.origins[missing]], node_names[commodities.destinations[missing]]
        what = f"from {ends[0]!r} to {ends[1]!r} in class {commodities.class_names[commodities.classes[missing]]!r}"
        raise table.fault(None, None, f"scenario {scenarios.names[scenario]!r} has no revenue {what}")
    return Regret(revenues, scenarios.names)


def _geometry(table: InputTable) -> tuple[Matrix | None, Matrix | None]:
    """Return the positions on a map and the distances between them, if the table has coordinates."""
    is_planar, is_spherical = table.has("x") or table.has("y"), table.has("latitude") or table.has("longitude")
    if is_planar and is_spherical:
        raise table.fault(None, None, "has both x and y, and latitude and longitude. Keep one pair")
    if is_planar:
        positions = np.column_stack([table.numbers(axis, minimum=-LARGEST, maximum=LARGEST) for axis in "xy"])
        return positions, euclidean_distances(positions, positions)
    if not is_spherical:
        return None, None
    north = np.radians(table.numbers("latitude", minimum=-90, maximum=90))
    east = np.radians(table.numbers("longitude", minimum=-180, maximum=360))
    angles = np.column_stack([east, north])
    from_middle = np.angle(np.exp(1j * (east - np.angle(np.exp(1j * east).sum()))))
    positions = EARTH_RADIUS * np.column_stack([from_middle * np.cos(north.mean()), north - north.mean()])
    return positions, great_circle_distances(angles, angles)


def _listed_distances(table: InputTable, names: Sequence[str]) -> Matrix:
    """Read a row per pair, or a matrix with the origins in its first column. One direction stands for both."""
    distances = np.full((len(names), len(names)), np.nan)
    if table.has("destination"):
        table.require_unique("origin", "destination")
        ends = table.lookup("origin", names, "node"), table.lookup("destination", names, "node")
        distances[ends] = table.numbers("distance", minimum=0, maximum=LARGEST)
    elif len(table.columns) == len(names) + 1:
        table.require_unique(table.columns[0])
        origins = table.lookup(table.columns[0], names, "node")
        distances[origins] = table.matrix(names, math.nan, minimum=0, maximum=LARGEST)
    else:
        cause = (
            f"needs the columns origin, destination and distance, or the origins and {len(names):,} columns of nodes"
        )
        raise table.fault(None, None, cause)
    np.fill_diagonal(distances, np.nan_to_num(distances.diagonal()))
    distances = np.where(np.isnan(distances), distances.T, distances)
    for origin, destination in np.argwhere(np.isnan(distances))[:1]:
        raise table.fault(None, None, f"has no distance between {names[origin]!r} and {names[destination]!r}")
    return distances


def _labels(table: InputTable, column: str, only: str) -> Groups:
    """An optional column may be left out, but not left blank."""
    return table.groups(column, None if table.has(column) else only)


def _keys(table: InputTable, node_names: Sequence[str], classes: Indices, class_count: int) -> Indices:
    origins, destinations = (table.lookup(end, node_names, "node") for end in ("origin", "destination"))
    return (origins * len(node_names) + destinations) * class_count + classes


def _weights(table: InputTable, scenarios: Groups) -> Vector:
    if not table.has("weight"):
        return np.full(len(scenarios), 1 / len(scenarios))
    by_row = table.numbers("weight", minimum=0, maximum=LARGEST)
    weights = by_row[scenarios.first_rows]
    table.require(weights[scenarios.codes] == by_row, "weight", "differs from the weight in the scenario's first row")
    if not weights.any():
        raise table.fault(None, "weight", "every weight is zero")
    return weights
