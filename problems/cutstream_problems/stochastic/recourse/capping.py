"""A two-stage program with its penalties under a ceiling.

The ceiling holds for a cost times its scenario's probability, since that is what a decision is weighed against. A rare
scenario so keeps a higher penalty than the others.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from cutstream_core.arrays import Indices, Mask, Matrix, Vector
from cutstream_core.numerics import penalties
from cutstream_core.numerics.scaling import Scaling
from cutstream_problems.stochastic.distribution import Scenarios
from cutstream_problems.stochastic.program import RandomEntries, Target, TwoStageProgram
from cutstream_problems.stochastic.recourse.conditioning import Extremes

RARE = 2.0**-6
"""Scenarios have ceilings of their own if one is less likely than this share of the mean probability."""
MOST_OWN_COSTS = 50_000_000


class Penalties:
    def __init__(self, program: TwoStageProgram, scenarios: Scenarios, scaling: Scaling) -> None:
        self._program, self._scenarios = program, scenarios
        extremes = Extremes(program)
        self._costs = extremes.filled(extremes.greatest).cost
        amounts = penalties.amounts(replace(program.core, lower=extremes.filled(extremes.least).lower))
        self._terms = amounts * scaling.columns / scaling.objective
        """The scaled objective term of each column at a cost of 1."""
        self._is_later = np.arange(len(amounts)) >= program.first_columns

    @property
    def highest_term(self) -> float:
        weights = np.where(self._is_later, self._scenarios.probability_range()[1], 1.0)
        return float((self._costs * self._terms * weights).max(initial=0.0))

    def capped(self, ceiling: float) -> tuple[TwoStageProgram, Scenarios]:
        program, scenarios, entries = self._program, self._scenarios, self._program.entries
        least, most = scenarios.probability_range()
        mean = max(program.distribution.mass / scenarios.count, least)
        with np.errstate(divide="ignore"):
            caps = ceiling / self._terms
        usual = np.where(self._is_later, caps / mean, caps)
        random = entries.aimed_at(Target.COST)
        added = np.setdiff1d(np.flatnonzero(self._is_later & (self._costs * most > caps)), entries.columns[random])
        has_own = least < RARE * mean and len(added) * scenarios.count <= MOST_OWN_COSTS
        added, core = added if has_own else added[:0], replace(program.core, cost=np.minimum(program.core.cost, usual))
        bases = entries.bases.copy()
        bases[random] = core.cost[entries.columns[random]]
        extended = RandomEntries(
            np.append(entries.targets, np.full(len(added), Target.COST)),
            np.append(entries.rows, np.full(len(added), -1)),
            np.append(entries.columns, added),
            np.append(bases, core.cost[added]),
        )
        places = extended.aimed_at(Target.COST)
        columns = extended.columns[places]
        capping = _Capped(
            scenarios, self._costs[added], places, usual[columns], has_own & self._is_later[columns], mean
        )
        distribution = program.distribution.with_constants(self._costs[added])
        return replace(program, core=core, entries=extended, distribution=distribution), capping


@dataclass(frozen=True, eq=False)
class _Capped:
    """Adds some fixed costs to each scenario's values, and caps the costs at `places`."""

    scenarios: Scenarios
    added: Vector
    places: Indices
    caps: Vector
    is_weighed: Mask
    mean_probability: float

    @property
    def count(self) -> int:
        return self.scenarios.count

    def take(self, scenarios: range) -> tuple[Vector, Matrix]:
        probabilities, values = self.scenarios.take(scenarios)
        return probabilities, self._capped(probabilities, values)

    def mean(self) -> tuple[float, Vector]:
        mass, mean = self.scenarios.mean()
        return mass, self._capped(np.array([self.mean_probability]), mean[None, :])[0]

    def names(self) -> Sequence[str]:
        return self.scenarios.names()

    def probability_range(self) -> tuple[float, float]:
        return self.scenarios.probability_range()

    def _capped(self, probabilities: Vector, values: Matrix) -> Matrix:
        values = np.hstack([values, np.tile(self.added, (len(values), 1))])
        rarity = self.mean_probability / np.where(probabilities > 0, probabilities, self.mean_probability)
        caps = self.caps * np.where(self.is_weighed, rarity[:, None], 1.0)
        values[:, self.places] = np.minimum(values[:, self.places], caps)
        return values
