"""The data of a `logit` job."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cutstream_core.arrays import Indices, Mask, Matrix, Vector
from cutstream_core.nonlinear import Box
from cutstream_problems.families.logit.data.choices import Choices

ABSENT = -1
"""Stands for the factor 1 in a term without a decision or without an option."""


@dataclass(frozen=True, eq=False)
class Decisions:
    names: Sequence[str]
    box: Box
    integer: Mask


@dataclass(frozen=True, eq=False)
class Segments:
    """The segments, and the options of one after those of the other."""

    names: Sequence[str]
    sizes: Vector
    option_names: Sequence[str]
    choices: Choices

    @property
    def option_sizes(self) -> Vector:
        return self.sizes[self.choices.groups]


@dataclass(frozen=True, eq=False)
class Sums:
    """`count` sums of terms coefficient × decision × share. Each term belongs to the sum in `owners`."""

    count: int
    owners: Indices
    decisions: Indices
    options: Indices
    coefficients: Vector

    def values(self, point: Vector, shares: Vector) -> Vector:
        terms = self.coefficients * np.append(point, 1.0)[self.decisions] * np.append(shares, 1.0)[self.options]
        return np.bincount(self.owners, terms, self.count).astype(float)

    def jacobian(self, point: Vector, shares: Vector, share_slopes: Matrix) -> Matrix:
        by_decision, by_share = np.zeros((self.count, len(point) + 1)), np.zeros((self.count, len(shares) + 1))
        np.add.at(by_decision, (self.owners, self.decisions), self.coefficients * np.append(shares, 1.0)[self.options])
        np.add.at(by_share, (self.owners, self.options), self.coefficients * np.append(point, 1.0)[self.decisions])
        return by_decision[:, :-1] + by_share[:, :-1] @ share_slopes


@dataclass(frozen=True, eq=False)
class Constraints:
    names: Sequence[str]
    limits: Box
    sums: Sums


@dataclass(frozen=True, eq=False)
class Market:
    decisions: Decisions
    segments: Segments
    objective: Sums
    constraints: Constraints
