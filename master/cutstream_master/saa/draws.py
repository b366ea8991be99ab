"""The independent samples that one seed stands for."""

import math
from dataclasses import dataclass
from enum import IntEnum
from typing import Self

import numpy as np

from cutstream_core.protocols import Preparing, Problem, Resampling, Solver

BATCHES = 20
"""A fresh sample is drawn as at least this many independent batches, whose spread gives its standard error."""
LARGEST_BATCH = 50_000


class Purpose(IntEnum):
    """Each purpose has samples of its own."""

    SOLVING = 1
    CHOOSING = 2
    ESTIMATING = 3


@dataclass(frozen=True)
class Draws:
    """`count` independent samples of `size` scenarios each."""

    purpose: Purpose
    seed: int
    count: int
    size: int

    @classmethod
    def batched(cls, purpose: Purpose, seed: int, scenarios: int) -> Self:
        """Split at least this many scenarios into equal batches."""
        count = max(min(BATCHES, scenarios), math.ceil(scenarios / LARGEST_BATCH))
        return cls(purpose, seed, count, math.ceil(scenarios / count))

    def seed_of(self, index: int) -> int:
        """Return a sample's own seed, which is short enough for a spreadsheet to keep all its digits."""
        sequence = np.random.SeedSequence(self.seed, spawn_key=(self.purpose, index))
        return int(sequence.generate_state(1, np.uint64)[0]) % 10**15

    def sample(self, source: Resampling, index: int, solver: Solver) -> Problem:
        return prepared(source.resample(self.size, self.seed_of(index)), solver)


def prepared(problem: Problem, solver: Solver) -> Problem:
    return problem.prepare(solver) if isinstance(problem, Preparing) else problem
