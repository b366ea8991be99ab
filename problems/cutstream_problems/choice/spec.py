"""The fields of the five choice kinds."""

from cutstream_problems.choice.location import LocationPricingSpec, MarketShareSpec
from cutstream_problems.choice.stated import ChoiceSpec

__all__ = ["ChoiceSpec", "LocationPricingSpec", "MarketShareSpec"]
