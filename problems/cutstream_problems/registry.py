"""Every `kind` of problem. A family is imported only when a job asks for it."""

from importlib import import_module

from cutstream_problems.spec import Spec

KINDS = {
    "two-stage": "two_stage.spec:TwoStageSpec",
    "facility": "facility.spec:FacilitySpec",
    "choice": "choice.spec:ChoiceSpec",
    "assortment": "choice.spec:AssortmentSpec",
    "pricing": "choice.spec:PricingSpec",
    "location-pricing": "choice.spec:LocationPricingSpec",
    "market-share": "choice.spec:MarketShareSpec",
    "covering": "covering.spec:CoveringSpec",
    "hub": "hub.spec:HubSpec",
    "network-design": "network.spec:NetworkDesignSpec",
    "logit": "logit.spec:LogitSpec",
}


def spec_class(kind: str) -> type[Spec]:
    module, name = KINDS[kind].split(":")
    found: type[Spec] = getattr(import_module(f"cutstream_problems.{module}"), name)
    return found
