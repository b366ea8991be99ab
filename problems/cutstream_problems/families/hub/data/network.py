"""What stays the same in every scenario: the nodes, the costs of the legs, and the commodities."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from cutstream_core.arrays import Indices, Mask, Matrix, Vector


class Legs(NamedTuple):
    """The route from o through hubs i and j to d costs `collect[i, o] + transfer[i, j] + deliver[j, d]` per unit.

    A route with one hub has i = j, where `transfer` is zero. Nothing else is assumed about the costs.
    """

    collect: Matrix
    transfer: Matrix
    deliver: Matrix

    @classmethod
    def of(cls, distances: Matrix, collection: float, transfer: float, distribution: float) -> Self:
        between_hubs = transfer * distances
        np.fill_diagonal(between_hubs, 0.0)
        return cls(np.ascontiguousarray(collection * distances.T), between_hubs, distribution * distances)

    def through(self, hubs: Indices) -> Self:
        """Return the legs of some hubs, which are numbered by their position in `hubs`."""
        parts = self.collect[hubs], self.transfer[hubs][:, hubs], self.deliver[hubs]
        return type(self)(*map(np.ascontiguousarray, parts))


def min_plus(left: Matrix, right: Matrix) -> Matrix:
    """Return the matrix whose entry (a, b) is the least `left[h, a] + right[h, b]` over h."""
    least = np.full((left.shape[1], right.shape[1]), np.inf)
    for one, other in zip(left, right, strict=True):
        np.minimum(least, one[:, None] + other, out=least)
    return least


@dataclass(frozen=True, eq=False)
class Nodes:
    names: Sequence[str]
    distances: Matrix
    fixed_costs: Vector
    capacities: Vector
    candidates: Mask
    """Where a hub may open."""
    positions: Matrix | None = None
    """A row of map coordinates per node."""

    def __len__(self) -> int:
        return len(self.names)


@dataclass(frozen=True, eq=False)
class Commodities:
    """One entry per origin, destination and class, sorted in that order."""

    origins: Indices
    destinations: Indices
    classes: Indices
    class_names: Sequence[str]

    def __len__(self) -> int:
        return len(self.origins)

    def __getitem__(self, chosen: Indices | slice) -> Self:
        return type(self)(self.origins[chosen], self.destinations[chosen], self.classes[chosen], self.class_names)

    @cached_property
    def pairs(self) -> Indices:
        """Numbers the distinct pairs of origin and destination."""
        is_new = (np.diff(self.origins, prepend=-1) != 0) | (np.diff(self.destinations, prepend=-1) != 0)
        pairs: Indices = np.cumsum(is_new) - 1
        return pairs


@dataclass(frozen=True, eq=False)
class Network:
    nodes: Nodes
    legs: Legs
    commodities: Commodities
    hub_count: int | None
    """The number of hubs, if it is fixed."""
    inward: Matrix
    """The least cost from an origin (column) to a last hub (row)."""
    onward: Matrix
    """The least cost from a first hub (row) to a destination (column)."""
    shortcuts: Vector
    """The most that a transfer between two candidates would save by stopping at each node."""

    @classmethod
    def of(cls, nodes: Nodes, legs: Legs, commodities: Commodities, hub_count: int | None) -> Self:
        (collect, transfer, deliver), hubs = legs, nodes.candidates
        reach = min_plus(transfer[hubs], collect[hubs]), min_plus(transfer.T[hubs], deliver[hubs])
        between, ways = transfer[hubs][:, hubs], zip(transfer.T[:, hubs], transfer[:, hubs], strict=True)
        shortcuts = np.array([(between - there[:, None] - on).max(initial=0.0) for there, on in ways])
        return cls(nodes, legs, commodities, hub_count, *reach, shortcuts)

    @property
    def is_capacitated(self) -> bool:
        return bool(np.isfinite(self.nodes.capacities[self.nodes.candidates]).any())
