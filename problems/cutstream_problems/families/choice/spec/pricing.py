"""The `pricing` kind: prices, and perhaps the assortment, for customers who weigh price against the rest."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import ConfigDict, Field, model_validator

from cutstream_core.arrays import Mask
from cutstream_core.errors import InputError
from cutstream_core.protocols import Study
from cutstream_problems.families.choice.data.population import Listed
from cutstream_problems.families.choice.methods.continuous import START_LEVELS, ContinuousPricing
from cutstream_problems.families.choice.methods.price_ranges import PriceRanges, PricingProblem
from cutstream_problems.families.choice.methods.refinement import GridRefinement
from cutstream_problems.families.choice.problem import ChoiceProblem
from cutstream_problems.families.choice.reading import Items, amounts
from cutstream_problems.families.choice.spec.choice_model import ModelSpec, Segments
from cutstream_problems.families.choice.spec.tastes import Tastes
from cutstream_problems.families.fields import field_table
from cutstream_problems.io.tables import TableSource
from cutstream_problems.jobs.spec import Context

_PRICE = "price"
_SLOPE = "price_coefficient"
_MODEL_FIELDS = ("model", "scale", "nests", "covariance", "coefficients", "segments")
_EXAMPLE: dict[str, Any] = {
    "kind": "pricing",
    "alternatives": [
        {"name": "walk", "utility": 0, "price_coefficient": 0},
        {"name": "bike", "utility": 2, "price_coefficient": -1, "min_price": 1, "max_price": 4},
        {"name": "scooter", "utility": 3, "price_coefficient": -1, "min_price": 1, "max_price": 4, "unit_cost": 0.5},
    ],
    "levels": 7,
}


class PricingSpec(ModelSpec):
    """Set the prices that earn the most, where utility is `utility` + `price_coefficient` × price."""

    model_config = ConfigDict(json_schema_extra={"examples": [_EXAMPLE]})

    kind: Literal["pricing"] = "pricing"
    alternatives: TableSource
    """Columns `name`, `min_price` and `max_price`, and optionally `unit_cost`, `fixed_cost` and `current_price`.
    One without a price range is not ours: it is always there and earns nothing."""
    draws: TableSource | None = None
    """Instead of a model: a row per `scenario` and `alternative`, with `utility`, `price_coefficient` and `weight`."""
    levels: Literal["continuous"] | Annotated[int, Field(ge=2, le=1001)] = 11
    """How many evenly spaced prices each alternative may have, ends included; or continuous."""
    assortment: bool = False
    """Whether an alternative may be withdrawn."""
    refinements: Annotated[int, Field(ge=0, le=20)] = 0
    """How many times to solve again with a finer grid around the best prices. The bound is then the last grid's."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        for name in _MODEL_FIELDS if self.draws is not None else ():
            if getattr(self, name) != type(self).model_fields[name].get_default(call_default_factory=True):
                raise ValueError(f"`draws` already hold each customer's utilities, so `{name}` has no use")
        if self.refinements and self.levels == "continuous":
            raise ValueError("`refinements` need a number of `levels`")
        return self

    def load(self, context: Context) -> ChoiceProblem | Study:
        if context.settings.replications and (self.refinements or self.levels == "continuous"):
            cause = (
                "every sample must have the same prices to choose from: set a number of `levels` and no `refinements`"
            )
            raise InputError(cause, place="settings.replications")
        items = Items(field_table(self, "alternatives", context), "alternative")
        ranges = self._ranges(items, context)
        menu, behaviour = ranges.menu(ranges.grid(START_LEVELS if self.levels == "continuous" else self.levels))
        source = self._source(items, ranges.ours | (ranges.lowest != 0), context)
        problem = ChoiceProblem.of(menu, behaviour, source, self.separation, context)
        problem = PricingProblem(**vars(problem), ranges=ranges)
        if self.levels == "continuous":
            return ContinuousPricing(problem, context.settings)
        return GridRefinement(problem, self.levels, self.refinements) if self.refinements else problem

    def _ranges(self, items: Items, context: Context) -> PriceRanges:
        table = items.table
        lowest, highest, current = (amounts(table, f"{each}_price", np.nan) for each in ("min", "max", "current"))
        ours = ~np.isnan(lowest)
        table.require(ours | np.isnan(highest), "min_price", "a value is missing, since there is a max_price")
        table.require(~ours | ~np.isnan(highest), "max_price", "a value is missing, since there is a min_price")
        if not ours.any():
            raise table.fault(None, None, "no alternative has a `min_price` and a `max_price`, so none can be priced")
        table.require(~(highest < lowest), "max_price", "is below min_price")
        table.require(~((current < lowest) | (current > highest)), "current_price", "is outside the price range")
        unit_costs, fixed_costs = amounts(table, "unit_cost", 0.0), amounts(table, "fixed_cost", 0.0)
        for item in np.flatnonzero(~ours & ((unit_costs != 0) | (fixed_costs != 0))):
            context.warn(f"{items.names[item]!r} has no price range, so it is not ours and its costs do not count.")
        offer = self._offer(items, fixed_costs * ours, context, ~ours, None if self.assortment else ours)
        theirs = np.nan_to_num(current)
        lowest, highest, unit_costs = (np.where(ours, each, theirs) for each in (lowest, highest, unit_costs))
        return PriceRanges(offer, lowest, highest, unit_costs, current)

    def _source(self, items: Items, priced: Mask, context: Context) -> Listed | Tastes:
        if self.draws is not None:
            scenarios = Segments(items, field_table(self, "draws", context), "scenario")
            return Listed(np.hstack([scenarios.utilities(), scenarios.values(_SLOPE, 0.0, priced)]), scenarios.weights)
        segments = self._segments(items, context)
        utilities = segments.utilities()
        zeros = np.zeros_like(utilities)
        if _PRICE in self.coefficients:
            slopes = segments.values(_SLOPE, 0.0) if segments.has(_SLOPE) else zeros
        else:
            slopes = segments.values(_SLOPE, 0.0, priced)
        coefficients = [
            (each, np.hstack([zeros, zeros + 1] if column == _PRICE else [segments.values(column, 0.0), zeros]))
            for column, each in self.coefficients.items()
        ]
        noise = self._noise(items, len(items), context)
        return Tastes(segments.weights, np.hstack([utilities, slopes]), coefficients, noise, self.scale)
