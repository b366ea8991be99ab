"""The fields of a `network-design` job."""

from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
from pydantic import ConfigDict, Field, model_validator

from cutstream_core.errors import InputError
from cutstream_problems.families.fields import field_table
from cutstream_problems.families.logit.data.choices import DEFAULT_THRESHOLD
from cutstream_problems.families.network import reading
from cutstream_problems.families.network.data.design import Design
from cutstream_problems.families.network.data.roads import Expansions, Roads
from cutstream_problems.families.network.data.routes import shortest_routes
from cutstream_problems.families.network.problem import NetworkProblem
from cutstream_problems.io.fields import LARGEST
from cutstream_problems.io.formats.text import read_start
from cutstream_problems.io.tables import InputTable, TableSource
from cutstream_problems.jobs.spec import Context, Spec

DEFAULT_ROUTES = 3
MOST_LINKS = 5000
"""The equilibrium solves dense systems over the links whose time depends on their flow."""
LARGEST_LOG_DELAY = 150
"""The most digits that a link's delay may have if all who can use the link do."""
_EXAMPLE: dict[str, Any] = {
    "kind": "network-design",
    "network": [
        {"from": "Home", "to": "Bridge", "capacity": 500, "free_flow_time": 4},
        {"from": "Bridge", "to": "Town", "capacity": 700, "free_flow_time": 5},
        {"from": "Home", "to": "Town", "capacity": 600, "free_flow_time": 11},
    ],
    "trips": [{"from": "Home", "to": "Town", "trips": 1300}, {"from": "Bridge", "to": "Town", "trips": 200}],
    "dispersion": 0.5,
    "max_expansion": 2,
    "expansion_cost": 2,
}


class NetworkDesignSpec(Spec):
    """Add road capacity for the least travel time plus cost, while drivers choose their routes by a logit model."""

    model_config = ConfigDict(json_schema_extra={"examples": [_EXAMPLE]})

    kind: Literal["network-design"] = "network-design"
    network: TableSource
    """A TNTP network file, or links with `from`, `to`, `capacity`, `free_flow_time` and if wanted `b` and `power`."""
    trips: TableSource
    """A TNTP trips file, or a table of `from`, `to` and `trips`."""
    nodes: TableSource | None = None
    """For a map: a TNTP node file, or a table of `name` and a position. `through` may forbid passing a node."""
    routes: int | None = Field(None, ge=1, le=100)
    """How many of its shortest loop-free routes at free flow each pair chooses among; 3 unless set."""
    route_table: TableSource | None = None
    """The routes themselves, in place of `routes`: a column `path` with nodes as in "1 > 2 > 4"."""
    dispersion: float = Field(ge=1 / LARGEST, le=LARGEST)
    """The utility that one unit of travel time costs. The larger it is, the more drivers take the fastest route."""
    max_expansion: float = Field(1.5, ge=1, le=1e6)
    """The factor by which a link's capacity may grow."""
    expansion_cost: float = Field(0.0, ge=0, le=LARGEST)
    """The travel time that one unit of added capacity is worth; multiplied by a candidate's `cost`."""
    candidates: TableSource | None = None
    """The only links that may grow: `from` and `to`, and if wanted `cost` per unit (1) and `max_expansion`."""
    budget: float | None = Field(None, ge=0, le=LARGEST**2)
    """The most that added capacity × `cost` may add up to."""
    threshold: float = Field(DEFAULT_THRESHOLD, gt=0, lt=1)
    """The probability from which a route counts as active. It guides the search and changes no answer."""

    @model_validator(mode="after")
    def _routes_have_one_source(self) -> Self:
        if self.routes is not None and self.route_table is not None:
            raise ValueError("give `routes` or `route_table`, not both")
        return self

    def load(self, context: Context) -> NetworkProblem:
        roads = reading.read_roads(self._open("network", context), context.warn)
        if self.nodes is not None:
            roads = reading.place_nodes(roads, self._open("nodes", context), context.warn)
        demand = reading.read_demand(self._open("trips", context), roads, context.warn)
        expansions = self._expansions(roads, context)
        if self.route_table is None:
            routes = shortest_routes(roads, demand, self.routes or DEFAULT_ROUTES)
        else:
            routes = reading.read_paths(field_table(self, "route_table", context), roads, demand, context.warn)
        design = Design(roads, demand, routes, expansions, self.dispersion)
        _check_size(design)
        return NetworkProblem(design, self.threshold)

    def _open(self, field: str, context: Context) -> Path | InputTable:
        """Return a TNTP file's path, or else the table."""
        if isinstance(source := getattr(self, field), str):
            path = context.files.find(source)
            suffixes = {suffix.lower() for suffix in path.suffixes}
            if ".tntp" in suffixes or (suffixes & {".txt", ".dat"} and read_start(path, 256).lstrip().startswith("<")):
                return path
        return field_table(self, field, context)

    def _expansions(self, roads: Roads, context: Context) -> Expansions:
        if self.candidates is None:
            links, factors, costs = np.arange(len(roads)), np.full(len(roads), self.max_expansion), np.ones(len(roads))
        else:
            table = field_table(self, "candidates", context)
            links, factors, costs = reading.read_candidates(table, roads, self.max_expansion)
        return Expansions(links, (factors - 1) * roads.capacities[links], costs, self.expansion_cost, self.budget)


def _check_size(design: Design) -> None:
    traffic, roads = design.traffic, design.roads
    if (count := len(traffic.links)) > MOST_LINKS:
        cause = f"the routes use {count:,} links that can be congested, and the limit is {MOST_LINKS:,}"
        raise InputError(cause, place="problem.network")
    digits = traffic.powers * (np.log10(traffic.most_flows()) - np.log10(roads.capacities[traffic.links]))
    if digits.max(initial=0) > LARGEST_LOG_DELAY:
        cause = (
            f"the trips are out of all proportion to the capacity of {roads.names[traffic.links[digits.argmax()]]!r}"
        )
        raise InputError(cause, place="problem.network")
