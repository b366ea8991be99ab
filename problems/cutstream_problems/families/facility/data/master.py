"""The rules on which sites may be open."""

from dataclasses import dataclass

import numpy as np

from cutstream_core.arrays import Vector
from cutstream_core.model import LinearModel, ModelBuilder
from cutstream_problems.families.facility.data.network import Network

SHORTAGE = 1e-11
"""The share of a scenario's demand that a decision may lack, so that a capacity equal to it in decimals is enough."""
MOST_COVERS = 200
"""The master starts with the covering rows of this many customers; feasibility cuts stand in for the others."""


@dataclass(frozen=True)
class OpenLimits:
    fewest: int = 0
    most: int | None = None


def site_choice(network: Network, limits: OpenLimits) -> LinearModel:
    """Return a binary column for each site, and the user's limits on their sum."""
    sites, builder = network.sites, ModelBuilder()
    opened = builder.add_columns(len(sites), sites.fixed_costs, sites.always, 1.0, True, sites.names)
    most = len(sites) if limits.most is None else limits.most
    builder.add_entries(builder.add_rows(1, limits.fewest, most, ["number_of_open_sites"]), opened)
    return builder.build()


def with_enough_sites(choice: LinearModel, network: Network, peak: Vector) -> LinearModel:
    """Add rows that follow from `peak`, one scenario's demand that may not go unmet.

    The open sites can carry its total, there are as many as even the largest would need, and one serves each customer.
    """
    if not peak.any():
        return choice
    builder, opened, reach = ModelBuilder(choice), np.arange(choice.column_count), network.reach(peak)
    total = peak.sum() * (1 - SHORTAGE)
    builder.add_entries(builder.add_rows(1, lower=total, names=["total_capacity"]), opened, reach)
    fewest = np.searchsorted(np.cumsum(np.sort(reach)[::-1]), total) + 1
    builder.add_entries(builder.add_rows(1, lower=fewest, names=["enough_sites"]), opened, reach > 0)
    options = network.allowed[peak > 0, :-1]
    choices = options.sum(axis=1)
    scarcest = np.argsort(choices, kind="stable")[: min(MOST_COVERS, np.count_nonzero(choices < len(opened)))]
    covers = np.unique(options[scarcest], axis=0)
    builder.add_entries(builder.add_rows(len(covers), lower=1.0)[:, None], opened, covers)
    return builder.build()
