"""A network and its demand from a job's tables."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from cutstream_core.arrays import Matrix, Vector
from cutstream_core.errors import suggestion
from cutstream_problems.families.facility.data.demand import Listed, Lognormal
from cutstream_problems.families.facility.data.network import Sites
from cutstream_problems.families.geography import euclidean_distances, great_circle_distances
from cutstream_problems.io.fields import LARGEST
from cutstream_problems.io.tables import InputTable


@dataclass(frozen=True, eq=False)
class Plane:
    sites: Matrix
    customers: Matrix

    def distances(self) -> Matrix:
        return euclidean_distances(self.customers, self.sites)

    def drawn(self) -> tuple[Matrix, Matrix]:
        return self.sites, self.customers


class Globe(Plane):
    """Positions are longitude and latitude in degrees."""

    def distances(self) -> Matrix:
        """Return great-circle kilometres, by the haversine formula."""
        return great_circle_distances(np.radians(self.customers), np.radians(self.sites))

    def drawn(self) -> tuple[Matrix, Matrix]:
        """Shrink longitudes as they shrink at the customers' mean latitude."""
        scales = np.array([math.cos(math.radians(self.customers[:, 1].mean())), 1.0])
        return self.sites * scales, self.customers * scales


def read_geography(sites: InputTable, customers: InputTable) -> Plane | None:
    """Return the positions, if both tables have them in the same form."""
    tables = sites, customers
    if all(table.has("x") or table.has("y") for table in tables):
        return Plane(*(table.matrix(["x", "y"], minimum=-LARGEST, maximum=LARGEST) for table in tables))
    for east, north in (("longitude", "latitude"), ("lon", "lat"), ("lng", "lat")):
        if all(table.has(east) for table in tables):
            degrees = [
                (table.numbers(east, minimum=-180, maximum=360), table.numbers(north, minimum=-90, maximum=90))
                for table in tables
            ]
            return Globe(*map(np.column_stack, degrees))
    return None


def read_sites(table: InputTable, capacity: float | None, positions: Matrix | None) -> Sites:
    return Sites(
        table.names("name", unique=True),
        table.numbers("fixed_cost", 0.0, minimum=-LARGEST, maximum=LARGEST),
        table.numbers("capacity", math.inf if capacity is None else capacity, minimum=0),
        table.booleans("always", False),
        positions,
    )


def read_costs(
    table: InputTable, sites: Sequence[str], customers: Sequence[str], warn: Callable[[str], None]
) -> Matrix:
    """Return unit costs as customers × sites, from a row per pair, per customer or per site."""
    costs = np.full((len(customers), len(sites)), np.inf)
    if table.has("site") and table.has("customer"):
        table.require_unique("site", "customer")
        pairs = table.lookup("customer", customers, "customer"), table.lookup("site", sites, "site")
        costs[pairs] = table.numbers("cost", math.inf, minimum=-LARGEST, maximum=LARGEST)
    elif table.has("site"):
        _fill(costs.T, table, "site", sites, "customer", customers)
    else:
        _fill(costs, table, "customer", customers, "site", sites)
    idle = np.flatnonzero(np.isinf(costs).all(axis=0))
    if idle.size:
        warn(f"The costs give {len(idle)} of the sites no customer to serve, such as {sites[idle[0]]!r}.")
    return costs


def read_demand(table: InputTable) -> Listed | Lognormal:
    """Read the demand in the customers' own table."""
    demand = table.numbers("demand", minimum=0, maximum=LARGEST)
    deviations = table.numbers("deviation", 0.0, minimum=0, maximum=LARGEST)
    table.require((demand > 0) | (deviations == 0), "deviation", "must be 0 where the demand is 0")
    return Lognormal(demand, deviations) if deviations.any() else Listed.certain(demand)


def read_scenarios(table: InputTable, customers: Sequence[str], usual: Vector) -> Listed:
    """Read a row per scenario, or per scenario and customer. What is left out takes its `usual` demand, if not NaN."""
    if table.has("customer"):
        table.require_unique("scenario", "customer")
        groups = table.groups("scenario")
        names, rows, first_rows = groups.names, groups.codes, groups.first_rows
        demands = np.full((len(names), len(customers)), np.nan)
        demands[rows, table.lookup("customer", customers, "customer")] = table.numbers(
            "demand", minimum=0, maximum=LARGEST
        )
    else:
        names = table.names("scenario", unique=True) if table.has("scenario") else []
        rows = first_rows = np.arange(len(table))
        demands = np.full((len(table), len(customers)), np.nan)
        headers = table.other_columns("scenario", *_weight_column(table))
        columns = _positions(table, headers, "customer", customers)
        demands[:, columns] = table.matrix(headers, math.nan, minimum=0, maximum=LARGEST)
    demands = np.where(np.isnan(demands), usual, demands)
    if np.isnan(demands).any():
        scenario, customer = np.argwhere(np.isnan(demands))[0]
        cause = f"this scenario has no demand for {customers[customer]!r}, and the customers' table has none either"
        raise table.fault(first_rows[scenario], None, cause)
    for column in _weight_column(table):
        weights = table.numbers(column, minimum=0, maximum=LARGEST)
        table.require(weights == weights[first_rows][rows], column, "must be the same on all rows of a scenario")
        if not weights.any():
            raise table.fault(None, column, "at least one weight must be positive")
        return Listed(weights[first_rows], demands, names)
    return Listed(np.full(len(demands), 1 / len(demands)), demands, names)


def _weight_column(table: InputTable) -> list[str]:
    return [column for column in ("weight", "probability") if table.has(column)][:1]


def _fill(costs: Matrix, table: InputTable, key: str, keys: Sequence[str], what: str, others: Sequence[str]) -> None:
    rows, headers = table.lookup(key, keys, key), table.other_columns(key)
    table.require_unique(key)
    columns = _positions(table, headers, what, others)
    costs[rows[:, None], columns] = table.matrix(headers, math.inf, minimum=-LARGEST, maximum=LARGEST)


def _positions(table: InputTable, headers: Sequence[str], what: str, known: Sequence[str]) -> list[int]:
    positions = {name: position for position, name in enumerate(known)}
    for header in headers:
        if header not in positions:
            raise table.fault(None, header, f"is not the name of a {what}.{suggestion(header[:80], known[:20_000])}")
    return [positions[header] for header in headers]
