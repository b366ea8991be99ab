"""The kinds whose customers live on a map: `location-pricing` and `market-share`."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import ConfigDict, Field, model_validator

from cutstream_core.arrays import Matrix, Vector
from cutstream_problems.families.choice.data.behaviour import Gravity, Travelling
from cutstream_problems.families.choice.data.menu import Menu
from cutstream_problems.families.choice.data.population import Listed
from cutstream_problems.families.choice.problem import ChoiceProblem
from cutstream_problems.families.choice.reading import Items, amounts, read_weights
from cutstream_problems.families.choice.spec.offer import Amount, Count, OfferSpec
from cutstream_problems.families.fields import field_table
from cutstream_problems.io.fields import LARGEST, Section
from cutstream_problems.io.tables import InputTable, TableSource
from cutstream_problems.jobs.spec import Context
from cutstream_problems.sampling import pick, standard_normal

Size = Annotated[float, Field(ge=0, le=LARGEST)]


class Region(Section):
    """Customers around a centre: evenly over a rectangle, or in a normal cloud."""

    x: Amount
    """The centre's first coordinate."""
    y: Amount
    """The centre's second coordinate."""
    width: Size | None = None
    """The rectangle's extent along x."""
    height: Size | None = None
    """The rectangle's extent along y."""
    sd: Size | None = None
    """The cloud's standard deviation along each axis."""
    weight: Annotated[float, Field(gt=0, le=LARGEST)] | None = None
    """How many customers the region holds; without weights, each of N regions counts 1/N."""

    @model_validator(mode="after")
    def _has_one_shape(self) -> Self:
        if not (self.width is None) == (self.height is None) != (self.sd is None):
            raise ValueError("needs either `width` and `height`, or `sd`")
        return self


@dataclass(frozen=True, eq=False)
class Regions:
    """A mixture of regions, as a distribution of places."""

    centres: Matrix
    extents: Matrix
    deviations: Vector
    weights: Vector

    @classmethod
    def of(cls, regions: list[Region]) -> Self:
        return cls(
            np.array([(region.x, region.y) for region in regions]),
            np.array([(region.width or 0.0, region.height or 0.0) for region in regions]),
            np.array([region.sd or 0.0 for region in regions]),
            np.array([region.weight or 1 / len(regions) for region in regions]),
        )

    @property
    def dimension(self) -> int:
        return 2 if len(self.weights) == 1 else 3

    def traits(self, uniforms: Matrix) -> Matrix:
        regions, draws = pick(self.weights, uniforms[:, -1]), uniforms[:, :2]
        scatter = self.extents[regions] * (draws - 0.5) + self.deviations[regions, None] * standard_normal(draws)
        return np.asarray(self.centres[regions] + scatter)


class LocationSpec(OfferSpec):
    customers: TableSource | None = None
    """Columns `x` and `y`, and optionally `weight`."""
    regions: Annotated[list[Region], Field(min_length=1)] | None = None
    """A distribution to draw customers from, instead of a table."""
    open: Count | None = None
    """Exactly how many sites to open."""

    @model_validator(mode="after")
    def _is_unambiguous(self) -> Self:
        if (self.customers is None) == (self.regions is None):
            raise ValueError("needs either `customers` or `regions`")
        if len({region.weight is None for region in self.regions or []}) > 1:
            raise ValueError("either every region has a `weight`, or none")
        if self.open is not None and (self.min_offered or self.max_offered is not None):
            raise ValueError("`open` leaves no room for `min_offered` or `max_offered`")
        return self

    def _limits(self) -> tuple[int, int | None]:
        return super()._limits() if self.open is None else (self.open, self.open)

    def _source(self, context: Context) -> Listed | Regions:
        if self.customers is None:
            return Regions.of(self.regions or [])
        table = field_table(self, "customers", context)
        return Listed(_places(table), read_weights(table))


_SITES = [{"name": "west", "x": 2, "y": 5}, {"name": "centre", "x": 5, "y": 5}, {"name": "east", "x": 9, "y": 4}]
_CUSTOMERS = {"x": [1, 2, 4, 6, 8, 9], "y": [4, 7, 5, 3, 6, 2]}
_TOWN: dict[str, Any] = {"sites": _SITES, "customers": _CUSTOMERS, "open": 2}


class LocationPricingSpec(LocationSpec):
    """Open sites and price them, for customers who take the cheapest trip and price within their budget."""

    model_config = ConfigDict(
        json_schema_extra={"examples": [{"kind": "location-pricing", **_TOWN, "prices": [4, 6, 8], "budget": 10}]}
    )

    kind: Literal["location-pricing"] = "location-pricing"
    sites: TableSource
    """Columns `name`, `x` and `y`, and optionally `fixed_cost`."""
    prices: Annotated[list[Amount], Field(min_length=1, max_length=1000)]
    """The prices that a site may charge."""
    travel_cost: Size = 1.0
    """What a unit of distance costs a customer."""
    budget: Amount
    """The most that a customer spends on travel and price together."""

    def load(self, context: Context) -> ChoiceProblem:
        sites = Items(field_table(self, "sites", context), "site")
        offer = self._offer(sites, amounts(sites.table, "fixed_cost", 0.0), context)
        prices = np.unique(self.prices)
        menu = Menu.priced(offer, [prices] * len(sites))
        places = _places(sites.table)[menu.items]
        behaviour = Travelling(places, np.tile(prices, len(sites)), self.travel_cost, self.budget)
        return ChoiceProblem.of(menu, behaviour, self._source(context), self.separation, context)


class MarketShareSpec(LocationSpec):
    """Open the sites that win the largest share of the market from a competitor."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"kind": "market-share", **_TOWN, "outside_utility": 1}]})

    kind: Literal["market-share"] = "market-share"
    sites: TableSource
    """Columns `name`, `x` and `y`, and optionally `attraction`, which is 1 if absent."""
    outside_utility: Size
    """The competitor's utility, against which a site's attraction / distance² is weighed."""

    def load(self, context: Context) -> ChoiceProblem:
        sites = Items(field_table(self, "sites", context), "site")
        default = None if sites.table.has("attraction") else 1.0
        attractions = sites.table.numbers("attraction", default, positive=True, minimum=1 / LARGEST, maximum=LARGEST)
        menu = Menu.plain(self._offer(sites, np.zeros(len(sites)), context))
        behaviour = Gravity(_places(sites.table), attractions, self.outside_utility)
        return ChoiceProblem.of(menu, behaviour, self._source(context), self.separation, context)


def _places(table: InputTable) -> Matrix:
    return np.column_stack([amounts(table, "x"), amounts(table, "y")])
