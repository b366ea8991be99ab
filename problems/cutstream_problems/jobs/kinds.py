"""Every `kind` of problem. A family is imported only when a job asks for it."""

from importlib import import_module

from cutstream_problems.jobs.spec import Spec

KINDS = {
    "two-stage": "stochastic.two_stage.spec:TwoStageSpec",
    "facility": "families.facility.spec:FacilitySpec",
    "choice": "families.choice.spec:ChoiceSpec",
    "assortment": "families.choice.spec:AssortmentSpec",
    "pricing": "families.choice.spec:PricingSpec",
    "location-pricing": "families.choice.spec:LocationPricingSpec",
    "market-share": "families.choice.spec:MarketShareSpec",
    "covering": "families.covering.spec:CoveringSpec",
    "hub": "families.hub.spec:HubSpec",
    "network-design": "families.network.spec:NetworkDesignSpec",
    "logit": "families.logit.spec:LogitSpec",
}


def spec_class(kind: str) -> type[Spec]:
    module, name = KINDS[kind].split(":")
    found: type[Spec] = getattr(import_module(f"cutstream_problems.{module}"), name)
    return found
