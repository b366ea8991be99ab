"""A market, as a problem for the master."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from operator import methodcaller
from typing import Any, Self

import numpy as np

from cutstream_core.arrays import Indices, Vector, even_edges
from cutstream_core.decomposition import Decomposition, Tuning
from cutstream_core.errors import InputError
from cutstream_core.model import LinearModel
from cutstream_core.numerics import penalties
from cutstream_core.numerics.scaling import typical_size
from cutstream_core.numerics.tolerances import TERM
from cutstream_core.outcome import Audit
from cutstream_core.protocols import Oracles, Solver
from cutstream_core.report import Report
from cutstream_core.result import Decision, Sense
from cutstream_problems.families.choice.data.behaviour import Behaviour, Capped
from cutstream_problems.families.choice.data.market import Market
from cutstream_problems.families.choice.data.menu import Menu
from cutstream_problems.families.choice.data.population import Distribution, Drawn, Listed
from cutstream_problems.families.choice.extensive import extensive_form
from cutstream_problems.families.choice.heuristics import LocalSearch
from cutstream_problems.families.choice.oracle.shard import ChoiceOracle, Separation
from cutstream_problems.families.choice.report import describe
from cutstream_problems.families.shards import answers_in_order
from cutstream_problems.jobs.spec import Context
from cutstream_problems.sampling import Sample

TUNING = Tuning(stabilisation="in-out", branching="slopes", tree="native")
FEWEST_GROUPS, GROUPS_PER_OFFER = 250, 12
"""Where many options are offered, the groups grow with them, since a group that spans many gets dense, weak cuts."""
DEFAULT_SAMPLES = 1000
MOST_PARTS = 4096
MERGED_SAMPLES = 8000
MERGED_PAIRS = 20_000_000
"""Samples up to the first size, and tables up to this many customers × options, are merged as a whole. Larger ones
are merged shard by shard."""
MOST_PAIRS = 1_000_000_000
EXTENSIVE_ENTRIES = 10_000_000
SEARCHED_PAIRS = 2_000_000
"""Local search looks at as many customers as keep customers × options below this."""


@dataclass(frozen=True, eq=False)
class ChoiceProblem:
    """`customers` are as the user gave or drew them; `source` is what fresh samples are drawn from."""

    customers: Market
    source: Listed | Distribution
    separation: Separation
    sample: Sample
    sampled: bool

    sense = Sense.MAXIMIZE
    evaluation_samples = 1_000_000

    @classmethod
    def of(
        cls, menu: Menu, behaviour: Behaviour, source: Listed | Distribution, separation: Separation, context: Context
    ) -> Self:
        """Take every row of a table, or a sample if the settings ask for one or there is only a distribution."""
        settings = context.settings
        rows = len(source) if isinstance(source, Listed) else None
        if not (settings.samples or rows):
            context.warn(f"{DEFAULT_SAMPLES:,} customers were drawn. Set `samples` to draw another number.")
        sample = Sample(settings.samples or rows or DEFAULT_SAMPLES, settings.seed, settings.sampling)
        if min(sample.count, rows or sample.count) * len(menu) > MOST_PAIRS:
            cause = f"{sample.count:,} customers × {len(menu):,} options are more than {MOST_PAIRS:,}"
            raise InputError(f"{cause}. Draw fewer with `samples`.", place="settings.samples")
        if isinstance(source, Listed) and not settings.samples:
            return cls(Market(menu, behaviour, source), source, separation, sample, sampled=False)
        return cls(Market(menu, behaviour, _draw(source, sample)), source, separation, sample, sampled=True)

    def resample(self, samples: int, seed: int) -> Self:
        sample = self.sample.redrawn(samples, seed)
        customers = replace(self.customers, population=_draw(self.source, sample))
        return replace(self, customers=customers, sample=sample, sampled=True)

    @property
    def menu(self) -> Menu:
        return self.customers.menu

    @cached_property
    def market(self) -> Market:
        """The customers that the parts divide."""
        is_small = len(self.customers.population) * len(self.menu) <= MERGED_PAIRS
        if is_small and (not self.sampled or self.sample.count <= MERGED_SAMPLES):
            return self.customers.merged()
        return self.customers

    def decompose(self) -> Decomposition:
        market = self.market
        masses = np.add.reduceat(market.weights, self._edges[:-1])
        offered = 0.0 if self.menu.core_point is None else self.menu.core_point.sum()
        groups = max(FEWEST_GROUPS, round(GROUPS_PER_OFFER * offered))
        return Decomposition(
            self.menu.model,
            -masses * max(float(market.behaviour.rewards.max()), 0.0),
            fractional=self.separation != "integer",
            core_point=self.menu.core_point,
            # Groups of fewer than two parts would weaken the cuts and save next to nothing.
            tuning=replace(TUNING, groups=groups if 2 * groups <= len(masses) else len(masses)),
            work=len(market.population) * len(self.menu),
        )

    def ceilings(self) -> list[float]:
        """A prohibitive fixed cost or loss on a sale is a penalty, which would round the rewards away.

        A ceiling is an amount per customer.
        """
        rewards, costs = np.atleast_2d(self.customers.behaviour.rewards), self.menu.offer.model.cost / self._mass
        highest = max(-float(rewards.min()), float(costs.max()))
        if highest <= 0:
            return [math.inf]
        unit = typical_size(np.concatenate([rewards.min(axis=0), rewards.max(axis=0), costs])) / TERM
        return [ceiling * unit for ceiling in penalties.ceilings(highest / unit)]

    def under(self, ceiling: float) -> "CappedProblem":
        market, offer = self.customers, self.menu.offer
        rules = replace(offer.model, cost=np.minimum(offer.model.cost, ceiling * self._mass))
        menu = replace(self.menu, offer=replace(offer, model=rules))
        capped = Market(menu, Capped(market.behaviour, ceiling), market.population)
        return CappedProblem(capped, self.source, self.separation, self.sample, self.sampled, market, ceiling)

    def oracle(self, parts: range) -> ChoiceOracle:
        return ChoiceOracle(self.market, self.separation, parts, self._edges[parts.start : parts.stop + 1])

    def decision(self, point: Vector) -> Decision:
        return self.menu.decision(point)

    def locate(self, decision: Decision) -> Vector:
        return self.menu.locate(decision)

    def propose(self, point: Vector, oracles: Oracles) -> Iterator[Vector]:
        yield self._local_search.near(point)

    def extensive_form(self) -> LinearModel:
        market, entries = self.market, 0
        for start in range(0, len(market.population), MOST_PARTS):
            entries += len(market.ranked(market.everyone[start : start + MOST_PARTS]).options)
            if entries > EXTENSIVE_ENTRIES:
                cause = f"the extensive form would have over {EXTENSIVE_ENTRIES:,} columns. Use fewer `samples`."
                raise InputError(cause, place="settings.method")
        return extensive_form(self.menu, market.ranked(market.everyone), market.weights)

    def report(self, point: Vector, oracles: Oracles) -> Report:
        sales = np.sum(answers_in_order(oracles, methodcaller("sales", point)), axis=0)
        summary = {"scenarios": self.sample.count, "sampled": self.sampled}
        return Report(summary=summary) + describe(self.customers, self.menu.offered(point), sales)

    def __getstate__(self) -> dict[str, Any]:
        """Workers get the merged market, and not the master's local search."""
        state = {**vars(self), "market": self.market}
        state.pop("_local_search", None)
        return state

    @property
    def _mass(self) -> float:
        return float(self.customers.weights.sum())

    @cached_property
    def _edges(self) -> Indices:
        count = len(self.market.population)
        return even_edges(count, min(count, MOST_PARTS))

    @cached_property
    def _local_search(self) -> LocalSearch:
        market, most = self.market, max(SEARCHED_PAIRS // len(self.menu), 100)
        if len(market.population) > most:
            fewer = _draw(self.source, self.sample.redrawn(most, self.sample.seed))
            market = replace(market, population=fewer).merged()
        return LocalSearch(self.menu.model, market.ranked(market.everyone), market.weights)


@dataclass(frozen=True, eq=False)
class CappedProblem(ChoiceProblem):
    """The relaxation of the `written` market in which no fixed cost and no loss on a sale passes a ceiling."""

    written: Market
    ceiling: float

    def ceilings(self) -> list[float]:
        return [math.inf]

    def decompose(self) -> Decomposition:
        return replace(super().decompose(), ceiling=self.ceiling)

    def audit(self, point: Vector, solver: Solver) -> Audit:
        market = replace(self.written, population=self.customers.population)
        _, rewards = market.choices(market.everyone, self.menu.offered(point))
        rules, earned = market.menu.model, market.weights * rewards
        size = rules.term_size(point) + float(np.abs(earned).sum())
        checks = ["Its objective was recomputed from every customer's choice, with the rewards and costs as written."]
        return Audit(rules.objective(point) - math.fsum(earned), size, checks=checks)


def _draw(source: Listed | Distribution, sample: Sample) -> Listed | Drawn:
    return source.drawn(sample) if isinstance(source, Listed) else Drawn(source, sample)
