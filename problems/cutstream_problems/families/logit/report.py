"""The tables and the picture of a `logit` answer."""

import numpy as np

from cutstream_core.arrays import Vector
from cutstream_core.report import Layer, Picture, Report, Table
from cutstream_problems.families.logit.data.market import Market
from cutstream_problems.families.reporting import named


def describe(market: Market, point: Vector, threshold: float) -> Report:
    segments, constraints, box = market.segments, market.constraints, market.decisions.box
    shares = segments.choices.shares(point)
    decisions = {"name": market.decisions.names, "value": point, "min": box.lower, "max": box.upper}
    choices = {
        "segment": named(segments.names, segments.choices.groups),
        "option": segments.option_names,
        "utility": segments.choices.utilities(point),
        "share": shares,
        "customers": shares * segments.option_sizes,
        "active": shares >= threshold,
    }
    tables = [
        Table("decisions", "Decisions", decisions),  # type: ignore[arg-type]
        Table("choices", "What each segment chooses", choices),  # type: ignore[arg-type]
    ]
    if constraints.names:
        values, limits = constraints.sums.values(point, shares), constraints.limits
        rows = {"name": constraints.names, "value": values, "min": limits.lower, "max": limits.upper}
        tables.append(Table("constraints", "Constraints", rows))  # type: ignore[arg-type]
    bars = Layer(mark="bars", table="choices", title="customers", x="option", y="customers", colour="segment")
    picture = Picture(title="Customers of each option", layers=[bars])
    return Report(tables, [picture], threshold_summary(shares, threshold))


def threshold_summary(shares: Vector, threshold: float) -> dict[str, float]:
    """An inactive option keeps its share in the relaxation, so the threshold cannot move the bound."""
    inactive = int(np.count_nonzero(shares < threshold))
    return {"threshold": threshold, "inactive_options": inactive, "threshold_effect_on_bound": 0.0}
