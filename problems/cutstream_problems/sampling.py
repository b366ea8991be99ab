"""Uniform draws that depend on the seed alone, however the scenarios are split among workers."""

import warnings
from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import numpy as np

from cutstream_core.arrays import Indices, Matrix, Vector
from cutstream_core.errors import InputError
from cutstream_core.settings import Sampling

BLOCK = 4096
"""Scenarios are seeded, and Latin hypercubes stratified, in blocks of this many."""
MOST_KEPT = 3_000_000
"""A block of at most this many draws is kept for the next shard, which would otherwise draw all of it again."""
SOBOL_DIMENSIONS = 21_201
_BASES = (2, 3, 5, 7, 11)
_EDGE = 2.0**-53


@dataclass(frozen=True)
class Sample:
    """`count` points in the open unit cube, one per scenario."""

    count: int
    seed: int
    sampling: Sampling

    def redrawn(self, count: int, seed: int) -> Self:
        return type(self)(count, seed, self.sampling)

    def uniforms(self, scenarios: range, dimension: int) -> Matrix:
        """Return a row of `dimension` draws for each of a run of scenarios."""
        if not scenarios or not dimension:
            return np.empty((len(scenarios), dimension))
        if self.sampling == "sobol":
            draws = self._sobol(scenarios, dimension)
        else:
            first, last = scenarios.start // BLOCK, (scenarios.stop - 1) // BLOCK
            draw = _recent_block if min(BLOCK, self.count) * dimension <= MOST_KEPT else _block
            blocks = np.vstack([draw(self, index, dimension) for index in range(first, last + 1)])
            draws = blocks[scenarios.start - first * BLOCK :][: len(scenarios)]
        return np.clip(draws, _EDGE, 1 - _EDGE)

    def _sobol(self, scenarios: range, dimension: int) -> Matrix:
        from scipy.stats import qmc

        if dimension > SOBOL_DIMENSIONS:
            cause = f"Sobol points have at most {SOBOL_DIMENSIONS:,} dimensions, and a scenario needs {dimension:,}"
            raise InputError(cause, place="settings.sampling")
        engine = qmc.Sobol(dimension, rng=np.random.default_rng(self.seed))
        if scenarios.start:
            engine.fast_forward(scenarios.start)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "The balance properties")
            points: Matrix = engine.random(len(scenarios))
        # The points are multiples of 2⁻³⁰; the middle of each cell is never 0.
        return points + 2.0**-31


def pick(weights: Vector, uniforms: Vector) -> Indices:
    """Turn uniform draws into positions, each as likely as its share of the weights."""
    cumulative = np.cumsum(weights)
    positions: Indices = np.searchsorted(cumulative, uniforms * cumulative[-1])
    return positions


def standard_normal(uniforms: Matrix) -> Matrix:
    from scipy.special import ndtri

    draws: Matrix = ndtri(uniforms)
    return draws


def _block(sample: Sample, index: int, dimension: int) -> Matrix:
    size = min(BLOCK, sample.count - index * BLOCK)
    generator = np.random.default_rng([sample.seed, index])
    draws = generator.random((size, dimension))
    if sample.sampling == "monte-carlo":
        return draws
    return (_strata(size, dimension, generator) + draws) / size


_recent_block = lru_cache(maxsize=2)(_block)


def _strata(size: int, dimension: int, generator: np.random.Generator) -> Indices:
    """Return a Latin hypercube's strata: each column is a permutation, and each row is uniform.

    Random permutations even out each coordinate alone. In few dimensions an even pattern does so for all together,
    as the places of customers on a map need. A random cyclic shift of each column keeps every mean unbiased.
    """
    if not 2 <= dimension <= len(_BASES) + 1:
        return generator.permuted(np.broadcast_to(np.arange(size), (dimension, size)), axis=1).T
    pattern = generator.permutation(_hammersley_ranks(size, dimension))
    shifted: Indices = pattern[:, generator.permutation(dimension)] + generator.integers(size, size=dimension)
    return shifted % size


@lru_cache(maxsize=16)
def _hammersley_ranks(size: int, dimension: int) -> Indices:
    """Rank the numbers below `size` as they are, and then by their digits read backwards in each base."""
    numbers = np.arange(size)
    ranks = [numbers]
    for base in _BASES[: dimension - 1]:
        digits = [numbers // base**place % base for place in range(size.bit_length())]
        ranks.append(np.argsort(np.lexsort(digits[::-1])))
    return np.column_stack(ranks)
