"""The fields of the five choice kinds."""

from cutstream_problems.choice.assortment import AssortmentSpec
from cutstream_problems.choice.location import LocationPricingSpec, MarketShareSpec
from cutstream_problems.choice.pricing import PricingSpec
from cutstream_problems.choice.stated import ChoiceSpec

__all__ = ["AssortmentSpec", "ChoiceSpec", "LocationPricingSpec", "MarketShareSpec", "PricingSpec"]
