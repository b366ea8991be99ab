"""The random part of utility under each choice model, from uniform draws."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from cutstream_core.arrays import Indices, Matrix, Vector
from cutstream_problems.sampling import standard_normal


class Noise(Protocol):
    @property
    def dimension(self) -> int: ...

    def draw(self, uniforms: Matrix) -> Matrix:
        """Return a column per alternative from `dimension` columns of uniform draws."""


@dataclass(frozen=True)
class Gumbel:
    """Logit: alternative j is taken with a probability proportional to exp(utility_j)."""

    dimension: int

    def draw(self, uniforms: Matrix) -> Matrix:
        return _gumbel(uniforms)


@dataclass(frozen=True)
class Exponential:
    """Exponomial: each utility falls short of its ideal by an exponential amount with the mean 1."""

    dimension: int

    def draw(self, uniforms: Matrix) -> Matrix:
        return np.log(uniforms)


@dataclass(frozen=True, eq=False)
class Normal:
    """Probit, with the covariance `factor @ factor.T`, or independent with the variance 1."""

    dimension: int
    factor: Matrix | None = None

    def draw(self, uniforms: Matrix) -> Matrix:
        independent = standard_normal(uniforms)
        return independent if self.factor is None else independent @ self.factor.T


@dataclass(frozen=True, eq=False)
class NestedGumbel:
    """Nested logit: λ (Gumbel + ln S), with λ the nest's dissimilarity and one positive λ-stable S per nest.

    Kanter's formula gives S from a uniform `angle` a in (0, π) and an exponential E:
    λ ln S = λ ln sin(λa) − ln sin(a) + (1 − λ) (ln sin((1 − λ) a) − ln E).
    """

    nests: Indices
    """Each alternative's nest, or -1."""
    dissimilarities: Vector

    @property
    def dimension(self) -> int:
        return len(self.nests) + 2 * len(self.dissimilarities)

    def draw(self, uniforms: Matrix) -> Matrix:
        own, for_angle, for_exponential = np.hsplit(uniforms, [len(self.nests), -len(self.dissimilarities)])
        angle, rest = np.pi * for_angle, 1 - self.dissimilarities
        shared = self.dissimilarities * np.log(np.sin(self.dissimilarities * angle)) - np.log(np.sin(angle))
        shared += rest * (np.log(np.sin(np.where(rest > 0, rest, 1.0) * angle)) + _gumbel(for_exponential))
        shared = np.column_stack([shared, np.zeros(len(shared))])
        noise: Matrix = np.append(self.dissimilarities, 1.0)[self.nests] * _gumbel(own) + shared[:, self.nests]
        return noise


def _gumbel(uniforms: Matrix) -> Matrix:
    return -np.log(-np.log(uniforms))
