"""Who the customers are: rows of a table, or draws from a distribution."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol, TypeAlias

import numpy as np

from cutstream_core.arrays import Matrix, Vector
from cutstream_problems.sampling import BLOCK, Sample, pick


class Distribution(Protocol):
    @property
    def dimension(self) -> int:
        """How many uniform draws make one customer."""

    @property
    def weights(self) -> Vector:
        """The weight of all customers in each segment or region."""

    def traits(self, uniforms: Matrix) -> Matrix:
        """Turn each row of uniform draws into the numbers that describe a customer to a `Behaviour`."""


@dataclass(frozen=True, eq=False)
class Listed:
    """A row of traits and a weight for each customer."""

    rows: Matrix
    row_weights: Vector

    def __len__(self) -> int:
        return len(self.row_weights)

    def traits(self, customers: range) -> Matrix:
        return self.rows[customers.start : customers.stop]

    def weights(self, customers: range) -> Vector:
        return self.row_weights[customers.start : customers.stop]

    def drawn(self, sample: Sample) -> "Listed":
        """Draw rows by their weights. A row that is drawn several times comes once, with their weight."""
        picks = pick(self.row_weights, sample.uniforms(range(sample.count), 1)[:, 0])
        rows, counts = np.unique(picks, return_counts=True)
        return Listed(self.rows[rows], counts * self.row_weights.sum() / sample.count)


@dataclass(frozen=True, eq=False)
class Drawn:
    """A sample whose customers are made when they are asked for."""

    distribution: Distribution
    sample: Sample

    def __len__(self) -> int:
        return self.sample.count

    def traits(self, customers: range) -> Matrix:
        return self.distribution.traits(self.sample.uniforms(customers, self.distribution.dimension))

    def weights(self, customers: range) -> Vector:
        return np.full(len(customers), self.distribution.weights.sum() / len(self))


Population: TypeAlias = Listed | Drawn


def batches(population: Population, customers: range, width: int) -> Iterator[Matrix]:
    """Yield the traits of a run of customers, in batches for which `width` numbers each stay in the cache."""
    step = max(2**17 // max(width, 1), 1)
    for block in range(customers.start - customers.start % BLOCK, customers.stop, BLOCK):
        traits = population.traits(range(max(block, customers.start), min(block + BLOCK, customers.stop)))
        for start in range(0, len(traits), step):
            yield traits[start : start + step]
