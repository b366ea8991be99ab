"""A two-stage stochastic program, whichever files or arrays it came from."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from cutstream_core.arrays import Indices, Vector
from cutstream_core.model import LinearModel
from cutstream_core.result import Sense
from cutstream_problems.stochastic.distribution import Distribution


class Target(IntEnum):
    """The number of the core model that a random entry replaces."""

    RHS = 0
    """Both limits of a row move by the entry's value less its base, so a range keeps its width."""
    ROW_LOWER = 1
    ROW_UPPER = 2
    COEFFICIENT = 3
    COST = 4
    LOWER = 5
    UPPER = 6
    OFFSET = 7


@dataclass(frozen=True, eq=False)
class RandomEntries:
    """The places of the core model that vary, each once. `rows` and `columns` hold -1 where they do not apply."""

    targets: Indices
    rows: Indices
    columns: Indices
    bases: Vector
    """The value that the core model holds."""

    def __len__(self) -> int:
        return len(self.targets)

    def aimed_at(self, *targets: Target) -> Indices:
        return np.flatnonzero((self.targets[:, None] == np.array(targets)).any(axis=1))


@dataclass(frozen=True, eq=False)
class TwoStageProgram:
    """A core model with its first-stage columns and rows in front, and the distribution of its random entries.

    The core and the random costs minimise, whatever `sense` says. First-stage rows hold only first-stage columns.
    Of the first stage, only costs may be random.
    """

    core: LinearModel
    sense: Sense
    first_columns: int
    first_rows: int
    entries: RandomEntries
    distribution: Distribution
