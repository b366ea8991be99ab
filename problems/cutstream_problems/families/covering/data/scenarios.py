"""Where a problem's scenarios come from: a table or a sample. Blocks of elements are independent of each other."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from cutstream_core.arrays import Indices
from cutstream_problems.families.covering.data.demand import RUN, Demand
from cutstream_problems.families.covering.data.distributions import Dice, Distribution, Joint
from cutstream_problems.sampling import Sample


@dataclass(frozen=True, eq=False)
class Listed:
    """Scenarios as given. Each block is distributed as its own rows of `demand`."""

    blocks: Sequence[Indices]
    demand: Demand

    @property
    def count(self) -> int:
        return self.demand.count

    @property
    def total(self) -> float:
        return self.demand.total

    @property
    def is_counted(self) -> bool:
        """Whether all weights are 1."""
        return self.demand.weights is None

    def run(self, index: int, block: int, members: Indices) -> Demand:
        """Return a run of scenarios for some members of a block, which are given by their positions in it."""
        return self.demand.between(index * RUN, (index + 1) * RUN).of_elements(self.blocks[block][members])


@dataclass(frozen=True, eq=False)
class Sampled:
    """Scenarios that each worker draws for itself, with a distribution per block."""

    blocks: Sequence[Indices]
    distributions: Sequence[Distribution]
    sample: Sample
    series: int = 0
    """Samples of different series are independent, whatever their seeds."""
    is_counted = True

    @property
    def count(self) -> int:
        return self.sample.count

    @property
    def total(self) -> float:
        return float(self.count)

    def run(self, index: int, block: int, members: Indices) -> Demand:
        count = min(RUN, self.count - index * RUN)
        dice = Dice(count, (self.sample.seed, self.series, index, block), self.sample.sampling)
        return Demand(self.distributions[block].draw(members, dice), count)

    def afresh(self, count: int, series: int) -> "Sampled":
        """Return independent draws of all elements as one block, so that counts of scenarios are binomial."""
        elements = np.arange(sum(map(len, self.blocks)))
        joint = self.distributions if len(self.blocks) == 1 else [Joint(self.blocks, self.distributions)]
        return Sampled([elements], joint, Sample(count, self.sample.seed, "monte-carlo"), series)


Scenarios: TypeAlias = Listed | Sampled


@dataclass(frozen=True)
class Part:
    """Some runs of one block's scenarios."""

    block: int
    runs: range


def runs_of(scenarios: Scenarios) -> range:
    return range(-(-scenarios.count // RUN))


def gather(scenarios: Scenarios, part: Part, members: Indices) -> Demand:
    """Read or draw a part's scenarios."""
    return Demand.join([scenarios.run(index, part.block, members) for index in part.runs])


def split(scenarios: Scenarios) -> list[Part]:
    """A lone block is split by runs. Otherwise each block stays whole, since its logarithm needs its whole sum."""
    runs = runs_of(scenarios)
    if len(scenarios.blocks) == 1:
        return [Part(0, range(run, run + 1)) for run in runs]
    return [Part(block, runs) for block in range(len(scenarios.blocks))]
