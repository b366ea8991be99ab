"""Uniform draws that depend on the seed alone, however the scenarios are split among workers."""

import warnings
from dataclasses import dataclass
from typing import Self

import numpy as np

from cutstream_core.arrays import Matrix
from cutstream_core.errors import InputError
from cutstream_core.settings import Sampling

BLOCK = 4096
"""Scenarios are seeded, and Latin hypercubes stratified, in blocks of this many."""
SOBOL_DIMENSIONS = 21_201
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
            blocks = np.vstack([self._block(index, dimension) for index in range(first, last + 1)])
            draws = blocks[scenarios.start - first * BLOCK :][: len(scenarios)]
        return np.clip(draws, _EDGE, 1 - _EDGE)

    def _block(self, index: int, dimension: int) -> Matrix:
        size = min(BLOCK, self.count - index * BLOCK)
        generator = np.random.default_rng([self.seed, index])
        draws = generator.random((size, dimension))
        if self.sampling == "monte-carlo":
            return draws
        strata = generator.permuted(np.broadcast_to(np.arange(size), (dimension, size)), axis=1)
        return (strata.T + draws) / size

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
