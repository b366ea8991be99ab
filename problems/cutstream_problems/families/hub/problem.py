"""A hub network and its demand, as a problem for the master."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from operator import methodcaller
from typing import Literal, Self, TypeAlias

import numpy as np

from cutstream_core.arrays import Indices, Vector, even_edges
from cutstream_core.decomposition import Decomposition, Tuning
from cutstream_core.errors import InputError
from cutstream_core.model import LinearModel, ModelBuilder
from cutstream_core.outcome import Audit, WarmStart
from cutstream_core.protocols import Oracles, Solver
from cutstream_core.report import Report
from cutstream_core.result import Decision, Sense
from cutstream_problems.families.hub.data.demand import Demand, Sampled, Scenarios, is_noise
from cutstream_problems.families.hub.data.network import Network
from cutstream_problems.families.hub.extensive import extensive_form
from cutstream_problems.families.hub.heuristics import LocalSearch
from cutstream_problems.families.hub.oracle.audit import ROUTED, Pricing
from cutstream_problems.families.hub.oracle.criteria import Criterion, Expected, trimmed
from cutstream_problems.families.hub.oracle.phase_two import PhaseTwoMethod
from cutstream_problems.families.hub.oracle.shard import HubOracle, open_hubs
from cutstream_problems.families.hub.oracle.transfer import Guide, GuidedOracle, Memory, certify, transferred_cuts
from cutstream_problems.families.hub.oracle.usage import Usage
from cutstream_problems.families.hub.report import describe
from cutstream_problems.families.shards import answers_in_order

Separation: TypeAlias = Literal["fractional", "integer"]

RUNS, SHORTEST_RUN = 100, 10
"""The most runs of commodities, each with a cut of its own, where no capacity ties them together; and their length."""
GROUPS = 10
FEW_HUBS = 5
TUNING = Tuning(groups=GROUPS)
GUIDED_SIZE = 5_000_000
"""The most commodities × nodes for which a whole dual solution is held in each round."""
EVALUATED_AMOUNTS = 4_000_000
"""By default, a decision is scored on about this many scenarios × commodities."""


@dataclass(frozen=True)
class Technique:
    phase_two: PhaseTwoMethod
    separation: Separation
    reuse_cuts: bool

    def after_recall(self, decision: Vector) -> "Technique":
        """Where few hubs open, the recalled cuts of a like scenario stand in for new ones at fractional points."""
        return replace(self, separation="integer") if decision.sum() <= FEW_HUBS else self


@dataclass(eq=False)
class HubProblem:
    """The master has one binary column per node."""

    network: Network
    demand: Demand
    criterion: Criterion
    technique: Technique
    hint: Vector | None = field(default=None, kw_only=True)
    """A good decision for a similar problem."""

    sense = Sense.MAXIMIZE

    @property
    def fixed_costs(self) -> Vector:
        """What each hub adds to the objective."""
        return self.network.nodes.fixed_costs

    def scenarios(self, chosen: range | None = None) -> Scenarios:
        return self.demand.take(range(len(self.demand)) if chosen is None else chosen)

    def typical(self) -> Scenarios:
        """Return one scenario that stands for all, in heuristics and in dual solutions that are to be reused."""
        return self.demand.mean()

    def decompose(self) -> Decomposition:
        count, tuning = (len(self._runs) - 1, Tuning()) if self._is_separable else (len(self.demand), TUNING)
        floors, start = np.full(count, -np.inf), self._start
        is_fractional = self.technique.separation == "fractional"
        return Decomposition(
            self._master(),
            floors,
            fractional=is_fractional,
            start=start,
            core_point=start,
            tuning=tuning,
            work=len(self.demand) * len(self.fixed_costs) ** 3,
        )

    def oracle(self, parts: range) -> HubOracle:
        if self._is_guided:
            return GuidedOracle(self._guide, self.network, self.technique.phase_two, self.scenarios(parts), parts)
        if not self._is_separable:
            return HubOracle(self.network, self.criterion, self.technique.phase_two, self.scenarios(parts), parts)
        edges, mean = self._runs[parts.start : parts.stop + 1], self._exact_mean
        span = slice(edges[0], edges[-1])
        scenarios = Scenarios(mean.weights, mean.amounts[:, span], mean.revenues[:, span], mean.drops[:, span])
        network = replace(self.network, commodities=self.network.commodities[span])
        return HubOracle(network, self.criterion, self.technique.phase_two, scenarios, parts, edges - edges[0])

    def decision(self, point: Vector) -> Decision:
        return {name: float(value > 0.5) for name, value in zip(self.network.nodes.names, point, strict=False)}

    def extensive_form(self) -> LinearModel:
        return extensive_form(self._master(), self.network, self.criterion, self.scenarios())

    def propose(self, point: Vector, oracles: Oracles) -> Iterator[Vector]:
        """Round the point, and improve that for the typical scenario."""
        hubs = self._rounded(point)
        yield self._point(hubs)
        yield from map(self._point, self._local_search.improvements(hubs))

    def audit(self, point: Vector, solver: Solver) -> Audit:
        shards: list[Pricing] = answers_in_order(solver.oracles(self, fresh=True), methodcaller("pricing", point))
        values, fixed_cost = np.concatenate([shard.values for shard in shards]), float(self.fixed_costs @ point)
        size, worst = fixed_cost + sum(shard.size for shard in shards), max(shard.worst for shard in shards)
        return Audit(fixed_cost + math.fsum(values), size, worst, [ROUTED], values)

    def usage(self, point: Vector, oracles: Oracles) -> Usage:
        if self._is_separable:
            return self._whole_oracle(self.scenarios()).usage(point)
        usages: list[Usage] = answers_in_order(oracles, methodcaller("usage", point))
        return sum(usages[1:], usages[0])

    def report(self, point: Vector, oracles: Oracles) -> Report:
        usage, hubs = self.usage(point, oracles), open_hubs(point)
        profits = usage.outcomes - self.network.nodes.fixed_costs[hubs].sum()
        return describe(self.network, self.demand, hubs, usage, {self.criterion.outcome: -self.sense.sign * profits})

    @property
    def evaluation_samples(self) -> int:
        return int(np.clip(EVALUATED_AMOUNTS // len(self.network.commodities), 100, 2000))

    def resample(self, samples: int, seed: int) -> Self:
        if not isinstance(self.demand, Sampled):
            raise InputError("the demand is not sampled. Set `samples`", place="settings.samples")
        return replace(self, demand=self.demand.redrawn(samples, seed), hint=self._start)

    def remember(self, oracles: Oracles) -> Memory:
        """Solve the duals again at this solve's points, for the typical scenario and free of any narrowing."""
        if self._is_separable or not self.technique.reuse_cuts:
            return Memory([])
        points = max((points for _, points in oracles.ask(methodcaller("visited"))), key=len)
        size = len(self.network.commodities) * len(self.network.nodes)
        return Memory(certify(self._whole_oracle(self.typical()), points, size))

    def recall(self, memory: Memory) -> WarmStart:
        if not memory.certificates:
            return WarmStart(memory.decision)
        if self._is_guided:
            self.technique = self.technique.after_recall(self._start)
        groups = min(len(self.demand), GROUPS)
        scenarios = trimmed(self.network, self.criterion, self.scenarios())
        cuts = transferred_cuts(memory.certificates, self.criterion, scenarios, groups)
        return WarmStart(memory.decision, cuts=cuts, groups=groups)

    @property
    def _is_separable(self) -> bool:
        """Without capacities the expected profit is that of the mean demand, and each commodity is on its own."""
        is_linear = isinstance(self.criterion, Expected) and not self.network.is_capacitated
        return is_linear and len(self.demand.revenues) == 1

    @property
    def _is_guided(self) -> bool:
        size = len(self.network.commodities) * len(self.network.nodes)
        is_alike = isinstance(self.criterion, Expected) and is_noise(self.demand)
        return is_alike and self.technique.reuse_cuts and size <= GUIDED_SIZE and not self._is_separable

    @cached_property
    def _guide(self) -> Guide:
        mean = self.typical()
        return Guide(partial(HubOracle, self.network, self.criterion, self.technique.phase_two, mean, range(1)))

    @cached_property
    def _start(self) -> Vector:
        """The root separates points near this one, which keeps the number of partly open hubs small."""
        return self._point(self._rounded(self._point(self._local_search.greedy()))) if self.hint is None else self.hint

    @cached_property
    def _runs(self) -> Indices:
        count = len(self.network.commodities)
        return even_edges(count, min(-(-count // SHORTEST_RUN), RUNS))

    @cached_property
    def _exact_mean(self) -> Scenarios:
        return self.scenarios().mean()

    @cached_property
    def _local_search(self) -> LocalSearch:
        typical = trimmed(self.network, self.criterion, self.typical())
        revenues = self.criterion.typical_revenues(typical[0])
        return LocalSearch(self.network, typical.amounts[0], revenues, self.fixed_costs / typical.weights[0])

    def _whole_oracle(self, scenarios: Scenarios) -> HubOracle:
        return HubOracle(self.network, self.criterion, self.technique.phase_two, scenarios, range(len(scenarios)))

    def _master(self) -> LinearModel:
        nodes, builder = self.network.nodes, ModelBuilder()
        hubs = builder.add_columns(len(nodes), self.fixed_costs, 0.0, nodes.candidates, True, nodes.names)
        if (count := self.network.hub_count) is not None:
            builder.add_entries(builder.add_rows(1, count, count, ["open"]), hubs)
        return builder.build()

    def _rounded(self, point: Vector) -> Indices:
        """Return as many of the widest open hubs as the job asks for, or as the shares add up to; the widest last."""
        candidates, count = np.flatnonzero(self.network.nodes.candidates), self.network.hub_count
        widest = candidates[np.argsort(-point[candidates], kind="stable")]
        return widest[: round(float(point.sum())) if count is None else count][::-1]

    def _point(self, hubs: Indices) -> Vector:
        return np.bincount(hubs, minlength=len(self.network.nodes)).astype(float)
