"""The data of a `network-design` job."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cutstream_core.arrays import Indices, Mask, Matrix, SparseMatrix, Vector


@dataclass(frozen=True, eq=False)
class Roads:
    """Links whose time is `free_flow_time × (1 + factor × (flow / capacity) ** power)`, the BPR curve."""

    nodes: Sequence[str]
    through: Mask
    """The nodes that a route may pass through."""
    tails: Indices
    heads: Indices
    capacities: Vector
    free_flow_times: Vector
    factors: Vector
    powers: Vector
    positions: Matrix | None = None

    def __len__(self) -> int:
        return len(self.tails)

    @cached_property
    def names(self) -> list[str]:
        """Such as "1-2", and "1-2 (2)" for a second link between the same nodes."""
        names, seen = [], Counter[str]()
        for tail, head in zip(self.tails, self.heads, strict=True):
            name = f"{self.nodes[tail]}-{self.nodes[head]}"
            seen[name] += 1
            names.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
        return names

    @cached_property
    def between(self) -> dict[tuple[int, int], list[int]]:
        """The links from one node to another."""
        links: dict[tuple[int, int], list[int]] = {}
        for link, ends in enumerate(zip(self.tails.tolist(), self.heads.tolist(), strict=True)):
            links.setdefault(ends, []).append(link)
        return links

    @property
    def empty_times(self) -> Vector:
        """The times without traffic. A power of 0 makes the delay constant."""
        return self.free_flow_times * np.where(self.powers == 0, 1 + self.factors, 1.0)

    @property
    def full_delays(self) -> Vector:
        """The time that is added once the flow reaches the capacity."""
        return np.where(self.powers == 0, 0.0, self.free_flow_times * self.factors)


@dataclass(frozen=True, eq=False)
class Demand:
    """Pairs of different nodes, each with some trips."""

    origins: Indices
    destinations: Indices
    trips: Vector


@dataclass(frozen=True, eq=False)
class Routes:
    """The routes of one pair after those of the other, each as its links in order."""

    pairs: Indices
    links: Sequence[Sequence[int]]

    def incidence(self, link_count: int) -> SparseMatrix:
        """Return routes × links, with 1 where a route uses a link."""
        starts = np.cumsum([0, *map(len, self.links)])
        used = np.concatenate(self.links)
        return SparseMatrix((np.ones(len(used)), used, starts), shape=(len(self.links), link_count)).sorted_indices()


@dataclass(frozen=True, eq=False)
class Expansions:
    """The links that may grow, by how much capacity at most, and at what cost per unit."""

    links: Indices
    most: Vector
    costs: Vector
    weight: float
    """What one unit of cost counts in the objective."""
    budget: float | None
