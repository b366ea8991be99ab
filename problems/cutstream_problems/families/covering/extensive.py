"""The whole problem as one mixed-integer model, with a column for each distinct scenario."""

import numpy as np

from cutstream_core.arrays import Indices, Vector
from cutstream_core.errors import InputError
from cutstream_core.model import LinearModel, ModelBuilder
from cutstream_core.numerics.tolerances import CHECKED
from cutstream_problems.families.covering.data.chance import Chance
from cutstream_problems.families.covering.data.columns import Columns
from cutstream_problems.families.covering.data.demand import Demand
from cutstream_problems.families.covering.data.scenarios import Part, Scenarios, gather, runs_of
from cutstream_problems.families.covering.oracle.patterns import MOST_ENUMERATED

LIMIT_SIZE = 1e4
"""Rows are scaled to a limit of this size, so that a solver's absolute tolerance is a tiny share of the risk."""
MOST_ROWS = 20_000_000


def extensive_form(master: LinearModel, scenarios: Scenarios, columns: Columns, chance: Chance) -> LinearModel:
    """A scenario is missed if any of its elements is waived.

    The logarithm of several blocks is exact, since it has a tangent at every weight that a block can miss.
    """
    builder = ModelBuilder(master)
    scale = LIMIT_SIZE / (chance.limit or 1.0)
    # A tangent's constant is of second order in the risk. Values count from `base`, lest it pass for their size.
    base = 0.0 if chance.is_linear else scale * chance.limit
    # A presolve may merge tangents that are nearly parallel. The margin keeps that from cutting off a tight decision.
    limit = builder.add_rows(1, upper=scale * chance.limit + base * (len(columns.members) + CHECKED), names=["risk"])
    for block, (members, waivers) in enumerate(zip(columns.members, columns.waivers, strict=True)):
        demand = gather(scenarios, Part(block, runs_of(scenarios)), members).merged()
        missed = _add_scenarios(builder, demand, waivers, chance)
        # A scenario that alone breaks the risk has its column fixed at 0, so its weight would only widen the row.
        weights = np.where(demand.each_weight() <= chance.allowed, demand.each_weight(), 0.0)
        if chance.is_linear:
            builder.add_entries(limit, missed, scale * weights)
            continue
        weight, value = builder.add_columns(2, lower=[0.0, base])
        total, unit = builder.add_rows(1, lower=0), scale / chance.total
        builder.add_entries(total, np.append(weight, missed), np.append(1.0, -unit * weights))
        points = np.arange(chance.allowed // 1 + 1) if scenarios.is_counted else _attainable(demand, chance)
        _check_size(builder, len(points))
        slopes = chance.slopes(points)
        tangents = builder.add_rows(len(points), lower=base + scale * (chance.values(points) - slopes * points))
        builder.add_entries(tangents, value)
        builder.add_entries(tangents, weight, -slopes * chance.total)
        builder.add_entries(limit, value)
    return builder.build()


def _add_scenarios(builder: ModelBuilder, demand: Demand, waivers: Indices, chance: Chance) -> Indices:
    _check_size(builder, int(np.bitwise_count(demand.bits).sum()))
    missed = builder.add_columns(demand.count, upper=demand.each_weight() <= chance.allowed)
    elements, scenarios = np.nonzero(demand.flags())
    rows = builder.add_rows(len(elements), lower=0)
    builder.add_entries(rows, missed[scenarios])
    builder.add_entries(rows, waivers[elements], -1.0)
    return missed


def _attainable(demand: Demand, chance: Chance) -> Vector:
    if len(demand.bits) > MOST_ENUMERATED:
        cause = f"with unequal probabilities, only blocks of up to {MOST_ENUMERATED} elements have an extensive form"
        raise InputError(cause, place="problem.scenarios")
    missed = demand.missed_by_pattern()
    return np.unique(np.minimum(missed, chance.allowed))


def _check_size(builder: ModelBuilder, more_rows: int) -> None:
    if builder.row_count + more_rows > MOST_ROWS:
        raise InputError(f"the extensive form would have more than {MOST_ROWS:,} rows. Use fewer scenarios")
