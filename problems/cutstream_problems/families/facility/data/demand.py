"""Demand scenarios: listed in a table, or drawn."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from cutstream_core.arrays import Matrix, Vector
from cutstream_problems.sampling import BLOCK, Sample, pick, standard_normal


@dataclass(frozen=True, eq=False)
class Listed:
    """A row of demands for each scenario. Certain demand is one row."""

    weights: Vector
    demands: Matrix
    names: Sequence[str] = ()

    @classmethod
    def certain(cls, demand: Vector) -> "Listed":
        return cls(np.ones(1), demand[None, :])

    @property
    def count(self) -> int:
        return len(self.weights)

    @property
    def mass(self) -> float:
        """What the weights of a sample add up to."""
        return float(self.weights.sum())

    def take(self, scenarios: range) -> tuple[Vector, Matrix]:
        return self.weights[scenarios.start : scenarios.stop], self.demands[scenarios.start : scenarios.stop]

    def draw(self, sample: Sample, scenarios: range) -> Matrix:
        return self.demands[pick(self.weights, sample.uniforms(scenarios, 1)[:, 0])]


@dataclass(frozen=True, eq=False)
class Lognormal:
    """Independent demands: mean × exp(σ z − σ² / 2) for a standard normal z, with σ² = ln(1 + (deviation / mean)²)."""

    means: Vector
    deviations: Vector
    mass = 1.0

    def draw(self, sample: Sample, scenarios: range) -> Matrix:
        variance = np.log1p((self.deviations / np.where(self.means > 0, self.means, 1.0)) ** 2)
        normal = standard_normal(sample.uniforms(scenarios, len(self.means)))
        demands: Matrix = self.means * np.exp(np.sqrt(variance) * normal - variance / 2)
        return demands


@dataclass(frozen=True, eq=False)
class Drawn:
    distribution: Listed | Lognormal
    sample: Sample
    names: Sequence[str] = ()

    @property
    def count(self) -> int:
        return self.sample.count

    def take(self, scenarios: range) -> tuple[Vector, Matrix]:
        weights = np.full(len(scenarios), self.distribution.mass / self.count)
        return weights, self.distribution.draw(self.sample, scenarios)


Scenarios = Listed | Drawn


def in_blocks(scenarios: Scenarios) -> Iterator[tuple[Vector, Matrix]]:
    """Yield all weights and demands without holding them at once."""
    for start in range(0, scenarios.count, BLOCK):
        yield scenarios.take(range(start, min(start + BLOCK, scenarios.count)))
