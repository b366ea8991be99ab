"""The fields of the five choice kinds."""

from cutstream_problems.families.choice.spec.assortment import AssortmentSpec
from cutstream_problems.families.choice.spec.location import LocationPricingSpec, MarketShareSpec
from cutstream_problems.families.choice.spec.pricing import PricingSpec
from cutstream_problems.families.choice.spec.stated import ChoiceSpec

__all__ = ["AssortmentSpec", "ChoiceSpec", "LocationPricingSpec", "MarketShareSpec", "PricingSpec"]
