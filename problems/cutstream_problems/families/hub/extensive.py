"""The whole problem as one model, with a column per scenario, commodity and route."""

from dataclasses import dataclass

import numpy as np

from cutstream_core.arrays import Indices, Vector
from cutstream_core.errors import InputError
from cutstream_core.model import LinearModel, ModelBuilder
from cutstream_problems.families.hub.data.demand import Scenario, Scenarios
from cutstream_problems.families.hub.data.network import Network
from cutstream_problems.families.hub.oracle.criteria import Criterion, MaxMin, Regret, highest_revenues, trimmed

MOST_ROUTES = 20_000_000
"""The most route columns that an extensive form may have."""


@dataclass(frozen=True, eq=False)
class _Routes:
    commodities: Indices
    first_hubs: Indices
    last_hubs: Indices
    costs: Vector


def extensive_form(master: LinearModel, network: Network, criterion: Criterion, scenarios: Scenarios) -> LinearModel:
    """Return Hosseini's models (4.8), (4.34) and (4.42). A column is the share of a commodity on a route."""
    builder, room = ModelBuilder(master), MOST_ROUTES // len(scenarios)
    scenarios = trimmed(network, criterion, scenarios)
    for index, weight in enumerate(scenarios.weights):
        scenario = scenarios[index]
        highest = highest_revenues(criterion, scenario)
        routes = _routes(network, np.where(scenario.amounts > 0, highest, -np.inf), room)
        amounts = scenario.amounts[routes.commodities]
        profits = amounts * (scenario.revenues[routes.commodities] - routes.costs)
        shares = builder.add_columns(len(amounts), 0.0 if isinstance(criterion, Regret) else -weight * profits)
        _add_hub_rows(builder, network, scenario, routes, shares)
        if isinstance(criterion, MaxMin):
            _add_worst_loss(builder, criterion, scenario, weight, routes, shares)
        if isinstance(criterion, Regret):
            _add_worst_regret(builder, criterion, scenario, weight, routes, shares)
    return builder.build()


def _routes(network: Network, revenues: Vector, room: int) -> _Routes:
    """List the routes that can earn something. Two hubs must be cheaper than either of them alone."""
    collect, transfer, deliver = network.legs
    commodities, hubs, found = network.commodities, np.flatnonzero(network.nodes.candidates), []
    for first in hubs:
        first_legs, last_legs = collect[first, commodities.origins], deliver[hubs][:, commodities.destinations]
        costs = first_legs + transfer[first, hubs, None] + last_legs
        alone = collect[hubs][:, commodities.origins] + last_legs
        is_useful = (costs < np.minimum(alone, alone[hubs == first])) | (hubs == first)[:, None]
        lasts, carried = np.nonzero(is_useful & (costs < revenues))
        found.append((carried, np.full(len(lasts), first), hubs[lasts], costs[lasts, carried]))
        if (room := room - len(lasts)) < 0:
            raise InputError(
                f"the extensive form would have more than {MOST_ROUTES:,} columns", place="settings.method"
            )
    return _Routes(*map(np.concatenate, zip(*found, strict=True)))


def _add_hub_rows(
    builder: ModelBuilder, network: Network, scenario: Scenario, routes: _Routes, shares: Indices
) -> None:
    """A commodity is carried at most once, only through open hubs, and within their capacities."""
    size, capacities, amounts = len(network.nodes), network.nodes.capacities, scenario.amounts[routes.commodities]
    builder.add_entries(builder.add_rows(len(network.commodities), upper=1.0)[routes.commodities], shares)
    has_two = np.flatnonzero(routes.first_hubs != routes.last_hubs)
    stops, hubs = np.append(np.arange(len(shares)), has_two), np.append(routes.first_hubs, routes.last_hubs[has_two])
    links, link_of_stop = np.unique(routes.commodities[stops] * size + hubs, return_inverse=True)
    rows = builder.add_rows(len(links), upper=0.0)
    builder.add_entries(rows[link_of_stop], shares[stops])
    builder.add_entries(rows, links % size, -1.0)
    can_fill = capacities < scenario.amounts.sum()
    limited, counted = np.flatnonzero(can_fill), can_fill[hubs]
    rows = builder.add_rows(len(limited), upper=0.0)
    builder.add_entries(rows[np.searchsorted(limited, hubs[counted])], shares[stops[counted]], amounts[stops[counted]])
    builder.add_entries(rows, limited, -capacities[limited])


def _add_worst_loss(
    builder: ModelBuilder, criterion: MaxMin, scenario: Scenario, weight: float, routes: _Routes, shares: Indices
) -> None:
    rows = builder.add_rows(len(scenario.amounts), lower=0.0)
    builder.add_entries(rows, builder.add_columns(1, weight * min(criterion.budget, len(rows))))
    builder.add_entries(rows, builder.add_columns(len(rows), weight))
    builder.add_entries(rows[routes.commodities], shares, -(scenario.drops * scenario.amounts)[routes.commodities])


def _add_worst_regret(
    builder: ModelBuilder, criterion: Regret, scenario: Scenario, weight: float, routes: _Routes, shares: Indices
) -> None:
    """The regret is a reference profit less a column, so that the objective shows the size of the terms that cancel."""
    highest = float(scenario.references.max())
    builder.offset += weight * highest
    rows = builder.add_rows(len(criterion.names), lower=scenario.references - highest)
    builder.add_entries(rows, builder.add_columns(1, -weight, lower=-np.inf), -1.0)
    margins = criterion.scenario_revenues[:, routes.commodities] - routes.costs
    builder.add_entries(rows[:, None], shares, scenario.amounts[routes.commodities] * margins)
