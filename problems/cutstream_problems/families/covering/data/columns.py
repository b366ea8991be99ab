"""Which sets and elements have a column in the master."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from cutstream_core.arrays import Indices, Mask, Vector
from cutstream_problems.families.covering.data.instance import Instance


@dataclass(frozen=True, eq=False)
class Columns:
    """First a column per set that is 1 if it is chosen, then one per optional element that is 1 if it is waived.

    A waived element need not be covered, and its demand counts as missed. An element that is neither optional nor
    required is never demanded.
    """

    sets: Indices
    required: Indices
    """The elements that every feasible decision covers."""
    members: Sequence[Indices]
    """For each block, the positions in it of the optional elements."""
    optional: Indices
    """The same elements by their numbers, block after block."""

    @classmethod
    def of(cls, sets: Indices, blocks: Sequence[Indices], required: Mask, optional: Mask) -> Self:
        members = [np.flatnonzero(optional[block]) for block in blocks]
        elements = np.concatenate([block[chosen] for block, chosen in zip(blocks, members, strict=True)])
        return cls(sets, np.flatnonzero(required), members, elements)

    @classmethod
    def complete(cls, instance: Instance, blocks: Sequence[Indices]) -> Self:
        everything = np.ones(len(instance.element_names), dtype=bool)
        return cls.of(np.arange(len(instance.costs)), blocks, ~everything, everything)

    @property
    def count(self) -> int:
        return len(self.sets) + len(self.optional)

    @cached_property
    def demanded(self) -> Indices:
        """The optional elements, and then the required ones."""
        return np.append(self.optional, self.required)

    @cached_property
    def waivers(self) -> list[Indices]:
        """For each block, the columns of its optional elements."""
        ends = np.cumsum([len(members) for members in self.members])
        return np.split(np.arange(len(self.sets), self.count), ends[:-1])

    def chosen(self, point: Vector) -> Indices:
        return self.sets[point[: len(self.sets)] > 0.5]

    def point(self, chosen: Indices, instance: Instance) -> Vector:
        """Return the point that chooses some sets and waives what they leave uncovered."""
        return np.append(np.isin(self.sets, chosen), ~instance.covered_by(chosen)[self.optional]).astype(float)
