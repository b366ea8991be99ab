"""The sites, the customers and what it costs to connect them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from cutstream_core.arrays import Mask, Matrix, Vector

MOST_PAIRS = 50_000_000
"""The most pairs of a site and a customer that a job may have."""


@dataclass(frozen=True, eq=False)
class Sites:
    names: Sequence[str]
    fixed_costs: Vector
    capacities: Vector
    """Infinite for a site without a limit."""
    always: Mask
    """The sites that must be open."""
    positions: Matrix | None = None
    """Where a map draws each site."""

    def __len__(self) -> int:
        return len(self.names)


@dataclass(frozen=True, eq=False)
class Customers:
    names: Sequence[str]
    unmet_prices: Vector
    """The cost of each unit that is not delivered; infinite where all demand must be met."""
    positions: Matrix | None = None

    def __len__(self) -> int:
        return len(self.names)


@dataclass(frozen=True, eq=False)
class Network:
    """A source is a site or, in the last place, leaving demand unmet, which is always open and has no limit."""

    sites: Sites
    customers: Customers
    unit_costs: Matrix
    """Customers × sources; infinite where the source may not serve the customer."""

    @classmethod
    def of(cls, sites: Sites, customers: Customers, site_costs: Matrix) -> "Network":
        return cls(sites, customers, np.ascontiguousarray(np.column_stack([site_costs, customers.unmet_prices])))

    @cached_property
    def capacities(self) -> Vector:
        return np.append(self.sites.capacities, np.inf)

    @cached_property
    def allowed(self) -> Mask:
        return np.isfinite(self.unit_costs)

    @cached_property
    def source_costs(self) -> Matrix:
        """The unit costs as sources × customers."""
        return np.ascontiguousarray(self.unit_costs.T)

    @cached_property
    def cheapest_first(self) -> NDArray[np.int32]:
        """Each customer's sources in order of cost."""
        return np.argsort(self.unit_costs, axis=1, kind="stable").astype(np.int32)

    @cached_property
    def demand_limits(self) -> Vector:
        """Demand beyond these goes unmet at any decision: twice what the sites could deliver for less than that costs.

        Cutting it off keeps an amount that stands for unlimited demand from drowning the others in rounding errors.
        """
        prices = self.customers.unmet_prices
        room = np.where(self.unit_costs[:, :-1] < prices[:, None], self.sites.capacities, 0.0).sum(axis=1)
        return np.where(np.isfinite(prices), 2 * room, np.inf)

    def reach(self, demand: Vector) -> Vector:
        """Return how much of a demand each site could serve if it were the only one open."""
        return np.minimum(self.sites.capacities, (demand @ self.allowed)[:-1])
