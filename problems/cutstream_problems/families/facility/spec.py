"""The fields of a `facility` job."""

import math
from typing import Literal, Self

import numpy as np
from pydantic import ConfigDict, Field, model_validator

from cutstream_core.arrays import Matrix
from cutstream_core.errors import InputError
from cutstream_core.numerics.tolerances import TIE
from cutstream_problems.families.facility import reading
from cutstream_problems.families.facility.data.demand import Drawn, Listed, Lognormal, Scenarios
from cutstream_problems.families.facility.data.master import OpenLimits
from cutstream_problems.families.facility.data.network import MOST_PAIRS, Customers, Network, Sites
from cutstream_problems.families.facility.problem import FacilityProblem
from cutstream_problems.families.fields import field_table
from cutstream_problems.io.fields import LARGEST, FileName
from cutstream_problems.io.formats.orlib_facility import read_orlib_facility
from cutstream_problems.io.tables import TableSource
from cutstream_problems.jobs.spec import Context, Spec
from cutstream_problems.sampling import Sample

MOST_DEMANDS = 500_000_000
"""The most demands, over all customers and scenarios, that a job may draw."""
_EXAMPLE = {
    "kind": "facility",
    "sites": [
        {"name": "North", "x": 2, "y": 8, "fixed_cost": 120, "capacity": 60},
        {"name": "Centre", "x": 5, "y": 5, "fixed_cost": 200, "capacity": 90},
        {"name": "South", "x": 7, "y": 1, "fixed_cost": 110, "capacity": 50},
    ],
    "customers": [
        {"name": "Mill", "x": 1, "y": 9, "demand": 30},
        {"name": "Market", "x": 4, "y": 6, "demand": 25},
        {"name": "Harbour", "x": 8, "y": 0, "demand": 35},
        {"name": "Farm", "x": 6, "y": 3, "demand": 18},
    ],
}


class FacilitySpec(Spec):
    """Open sites and serve customers from them, at the least fixed plus service cost."""

    model_config = ConfigDict(json_schema_extra={"examples": [_EXAMPLE]})  # type: ignore[list-item]

    kind: Literal["facility"] = "facility"
    orlib: FileName | None = None
    """An OR-Library file of capacitated warehouse location, in place of `sites`, `customers` and `costs`."""
    sites: TableSource | None = None
    """`name`, and if wanted `fixed_cost`, `capacity`, `unit_cost`, `always` and a position."""
    customers: TableSource | None = None
    """`name` and `demand`, and if wanted `deviation`, `unmet_price` and a position."""
    costs: TableSource | None = None
    """The `cost` per unit for each `site` and `customer`, or a matrix of them. A pair without one is forbidden."""
    travel_cost: float | None = Field(None, ge=0, le=LARGEST)
    """Without `costs`: the cost per unit and distance between positions (x, y or latitude, longitude); 1 unless set."""
    max_distance: float | None = Field(None, ge=0)
    """The farthest that a site may serve; in kilometres for latitudes and longitudes."""
    capacity: float | None = Field(None, ge=0)
    """The capacity of each site that has none of its own, or the word `capacity` in an OR-Library file."""
    scenarios: TableSource | None = None
    """Demands: a column per customer, or rows of `scenario`, `customer` and `demand`; and if wanted a `weight`."""
    unmet_price: float | None = Field(None, ge=0, le=LARGEST)
    """The cost of each unit that is not delivered. Without it, all demand must be met in every scenario."""
    min_open: int = Field(0, ge=0, le=10**9)
    """The fewest sites to open, those that are `always` open included."""
    max_open: int | None = Field(None, ge=0, le=10**9)
    """The most sites to open, those that are `always` open included."""

    @model_validator(mode="after")
    def _fields_agree(self) -> Self:
        for field in ("sites", "customers", "costs", "travel_cost", "max_distance"):
            if self.orlib is not None and getattr(self, field) is not None:
                raise ValueError(f"`{field}` cannot be combined with `orlib`, which holds the whole network")
        if self.orlib is None and (self.sites is None or self.customers is None):
            raise ValueError("give the tables `sites` and `customers`, or an `orlib` file")
        if self.costs is not None and self.travel_cost is not None:
            raise ValueError("give `costs` or `travel_cost`, not both")
        if self.max_open is not None and self.min_open > self.max_open:
            raise ValueError("`min_open` exceeds `max_open`")
        return self

    def load(self, context: Context) -> FacilityProblem:
        network, demand = self._from_tables(context) if self.orlib is None else self._from_orlib(self.orlib, context)
        stranded = np.flatnonzero(~network.allowed.any(axis=1))
        if stranded.size:
            name = network.customers.names[stranded[0]]
            context.warn(f"No site may serve {len(stranded)} of the customers, such as {name!r}.")
        scenarios = _sampled(demand, len(network.customers), context)
        return FacilityProblem(network, scenarios, OpenLimits(self.min_open, self.max_open))

    @property
    def _unmet_price(self) -> float:
        return math.inf if self.unmet_price is None else self.unmet_price

    def _from_orlib(self, name: str, context: Context) -> tuple[Network, Listed]:
        file = read_orlib_facility(context.files.find(name), self.capacity, context.warn)
        customer_names, site_names = ([str(number + 1) for number in range(count)] for count in file.unit_costs.shape)
        sites = Sites(site_names, file.fixed_costs, file.capacities, np.zeros(len(site_names), dtype=bool))
        customers = Customers(customer_names, np.full(len(customer_names), self._unmet_price))
        network = Network.of(sites, customers, file.unit_costs)
        if self.scenarios is None:
            return network, Listed.certain(file.demand)
        return network, reading.read_scenarios(field_table(self, "scenarios", context), customer_names, file.demand)

    def _from_tables(self, context: Context) -> tuple[Network, Listed | Lognormal]:
        site_table, table = field_table(self, "sites", context), field_table(self, "customers", context)
        if (pairs := len(site_table) * len(table)) > MOST_PAIRS:
            raise table.fault(None, None, f"with the sites these make {pairs:,} pairs, and the limit is {MOST_PAIRS:,}")
        geography = reading.read_geography(site_table, table)
        site_positions, positions = geography.drawn() if geography else (None, None)
        sites = reading.read_sites(site_table, self.capacity, site_positions)
        unmet_prices = table.numbers("unmet_price", self._unmet_price, minimum=0, maximum=LARGEST)
        customers = Customers(table.names("name", unique=True), unmet_prices, positions)
        handling = site_table.numbers("unit_cost", 0.0, minimum=-LARGEST, maximum=LARGEST)
        network = Network.of(sites, customers, self._delivery_costs(sites, customers, geography, context) + handling)
        if self.scenarios is None:
            return network, reading.read_demand(table)
        if table.has("deviation"):
            raise table.fault(None, "deviation", "cannot be combined with a table of `scenarios`")
        usual = table.numbers("demand", math.nan, minimum=0, maximum=LARGEST)
        return network, reading.read_scenarios(field_table(self, "scenarios", context), customers.names, usual)

    def _delivery_costs(
        self, sites: Sites, customers: Customers, geography: reading.Plane | None, context: Context
    ) -> Matrix:
        positions = "columns `x` and `y`, or `latitude` and `longitude`, in both `sites` and `customers`"
        if self.costs is not None:
            costs = reading.read_costs(field_table(self, "costs", context), sites.names, customers.names, context.warn)
        elif geography is not None:
            costs = geography.distances() * (1.0 if self.travel_cost is None else self.travel_cost)
        else:
            raise InputError(f"give a table of costs, or {positions}", place="problem.costs")
        if self.max_distance is not None:
            if geography is None:
                raise InputError(f"needs {positions}", place="problem.max_distance")
            costs[geography.distances() > self.max_distance * (1 + TIE)] = np.inf
        return costs


def _sampled(demand: Listed | Lognormal, customer_count: int, context: Context) -> Scenarios:
    settings = context.settings
    if settings.samples is None:
        if isinstance(demand, Listed):
            return demand
        cause = "`deviation` makes demand continuous. Set `samples` (--samples) to the number of scenarios to draw"
    elif isinstance(demand, Listed) and demand.count == 1:
        cause = "demand is certain, so there is nothing to draw. Give `scenarios`, or the customers a `deviation`"
    elif settings.samples * customer_count > MOST_DEMANDS:
        cause = f"at most {MOST_DEMANDS // customer_count:,} scenarios can be drawn for this many customers"
    else:
        return Drawn(demand, Sample(settings.samples, settings.seed, settings.sampling))
    raise InputError(cause, place="settings.samples")
