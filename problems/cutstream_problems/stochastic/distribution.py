"""Random data as a product of independent factors, indexed without expanding it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from cutstream_core.arrays import Indices, Matrix, Vector
from cutstream_problems.io.formats.text import quoted
from cutstream_problems.sampling import BLOCK, Sample

MOST_DEVIATIONS = 39.0
"""No double between 0 and 1 has a normal quantile further out."""


@dataclass(frozen=True, eq=False)
class Discrete:
    """Entries that vary together: row k of `values` has `probabilities[k]`, and `names[k]` if there are names."""

    entries: Indices
    values: Matrix
    probabilities: Vector
    names: Sequence[str] = ()

    def mean(self) -> Vector:
        possible = self.probabilities > 0
        mean: Vector = self.probabilities[possible] @ self.values[possible] / self.probabilities.sum()
        return mean

    def extremes(self) -> Matrix:
        return np.array([self.values.min(axis=0), self.values.max(axis=0)])

    def quantiles(self, uniforms: Vector) -> Matrix:
        cumulative = np.cumsum(self.probabilities)
        values: Matrix = self.values[np.searchsorted(cumulative, uniforms * cumulative[-1])]
        return values


@dataclass(frozen=True, eq=False)
class Normal:
    """One draw of a normal variable, which all of `entries` take."""

    entries: Indices
    centre: float
    deviation: float

    def mean(self) -> Vector:
        return np.array([self.centre])

    def extremes(self) -> Matrix:
        reach = MOST_DEVIATIONS * abs(self.deviation)
        return np.array([[self.centre - reach], [self.centre + reach]])

    def quantiles(self, uniforms: Vector) -> Matrix:
        from scipy.special import ndtri

        values: Matrix = self.centre + self.deviation * ndtri(uniforms)[:, None]
        return values


@dataclass(frozen=True, eq=False)
class Uniform:
    """One draw from an interval, which all of `entries` take."""

    entries: Indices
    low: float
    high: float

    def mean(self) -> Vector:
        return np.array([(self.low + self.high) / 2])

    def extremes(self) -> Matrix:
        return np.sort([[self.low], [self.high]], axis=0)

    def quantiles(self, uniforms: Vector) -> Matrix:
        return self.low + (self.high - self.low) * uniforms[:, None]


Factor = Discrete | Normal | Uniform


@dataclass(frozen=True, eq=False)
class Distribution:
    """Independent factors, each of which sets its own random entries."""

    factors: Sequence[Factor]

    @property
    def entry_count(self) -> int:
        return sum(len(factor.entries) for factor in self.factors)

    @property
    def count(self) -> int | None:
        """The number of scenarios, or None if a factor is continuous."""
        sizes = [len(factor.probabilities) for factor in self.factors if isinstance(factor, Discrete)]
        return math.prod(sizes) if len(sizes) == len(self.factors) else None

    @property
    def mass(self) -> float:
        """The sum of the scenarios' probabilities, which count as written."""
        return math.prod(float(factor.probabilities.sum()) for factor in self.factors if isinstance(factor, Discrete))

    def mean(self) -> Vector:
        values = np.empty(self.entry_count)
        for factor in self.factors:
            values[factor.entries] = factor.mean()
        return values

    def extremes(self) -> Matrix:
        """Return the least and the greatest value that each entry can take."""
        values = np.empty((2, self.entry_count))
        for factor in self.factors:
            values[:, factor.entries] = factor.extremes()
        return values

    def by_size(self) -> Matrix:
        """Return each entry's smallest value that is not zero, and its largest finite one, or else its mean."""
        values = np.empty((2, self.entry_count))
        for factor in self.factors:
            if isinstance(factor, Discrete):
                sizes = np.abs(factor.values)
                ends = (
                    np.where(sizes > 0, sizes, np.inf).argmin(axis=0),
                    np.where(sizes < np.inf, sizes, 0).argmax(axis=0),
                )
                values[:, factor.entries] = np.take_along_axis(factor.values, np.array(ends), axis=0)
            else:
                values[:, factor.entries] = factor.mean()
        return values

    def with_constants(self, values: Vector) -> "Distribution":
        """Return the distribution with further entries that do not vary."""
        constants = Discrete(self.entry_count + np.arange(len(values)), values[None, :], np.ones(1))
        return Distribution([*self.factors, constants])


class Scenarios(Protocol):
    """A finite list of scenarios, any run of which can be made on its own."""

    @property
    def count(self) -> int: ...

    def take(self, scenarios: range) -> tuple[Vector, Matrix]:
        """Return the scenarios' probabilities, and a row of entry values for each."""

    def mean(self) -> tuple[float, Vector]:
        """Return the sum of the probabilities, and the mean of each entry."""

    def names(self) -> Sequence[str]:
        """Return the user's names of the scenarios, if they have any."""

    def probability_range(self) -> tuple[float, float]:
        """Return the least and the greatest probability of a scenario that can happen."""


def scenario_label(scenarios: Scenarios, index: int) -> str:
    """Return a scenario as a message names it: by the user's name, or else by its number from 1."""
    names = scenarios.names()
    return f"scenario {quoted(names[index])}" if len(names) else f"scenario {index + 1}"


@dataclass(frozen=True, eq=False)
class Enumerated:
    """Every scenario of a discrete distribution. The last factor varies fastest."""

    distribution: Distribution

    @property
    def count(self) -> int:
        return math.prod(len(factor.probabilities) for factor in self._factors)

    def take(self, scenarios: range) -> tuple[Vector, Matrix]:
        remaining = np.arange(scenarios.start, scenarios.stop)
        probabilities = np.ones(len(scenarios))
        values = np.empty((len(scenarios), self.distribution.entry_count))
        for factor in reversed(self._factors):
            remaining, outcomes = np.divmod(remaining, len(factor.probabilities))
            probabilities *= factor.probabilities[outcomes]
            values[:, factor.entries] = factor.values[outcomes]
        return probabilities, values

    def mean(self) -> tuple[float, Vector]:
        return self.distribution.mass, self.distribution.mean()

    def names(self) -> Sequence[str]:
        return self._factors[0].names if len(self._factors) == 1 else ()

    def probability_range(self) -> tuple[float, float]:
        possible = [factor.probabilities[factor.probabilities > 0].tolist() or [1.0] for factor in self._factors]
        return math.prod(map(min, possible)), math.prod(map(max, possible))

    @property
    def _factors(self) -> list[Discrete]:
        return [factor for factor in self.distribution.factors if isinstance(factor, Discrete)]


@dataclass(frozen=True, eq=False)
class Sampled:
    """Equally likely draws from a distribution."""

    distribution: Distribution
    sample: Sample

    @property
    def count(self) -> int:
        return self.sample.count

    def take(self, scenarios: range) -> tuple[Vector, Matrix]:
        factors = self.distribution.factors
        uniforms = self.sample.uniforms(scenarios, len(factors))
        values = np.empty((len(scenarios), self.distribution.entry_count))
        for factor, draws in zip(factors, uniforms.T, strict=True):
            values[:, factor.entries] = factor.quantiles(draws)
        return np.full(len(scenarios), self.distribution.mass / self.count), values

    def mean(self) -> tuple[float, Vector]:
        blocks = (range(start, min(start + BLOCK, self.count)) for start in range(0, self.count, BLOCK))
        total = np.sum([self.take(block)[1].sum(axis=0) for block in blocks], axis=0)
        return self.distribution.mass, total / self.count

    def names(self) -> Sequence[str]:
        return ()

    def probability_range(self) -> tuple[float, float]:
        return self.distribution.mass / self.count, self.distribution.mass / self.count
