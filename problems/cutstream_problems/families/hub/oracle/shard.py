"""The two-phase method for a shard of scenarios, or of commodities where no capacity ties them together."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from cutstream_core.arrays import Indices, Vector
from cutstream_core.cuts import CutBatch, Evaluation
from cutstream_problems.families.hub.data.demand import Scenarios
from cutstream_problems.families.hub.data.network import Network
from cutstream_problems.families.hub.oracle.audit import Pricing
from cutstream_problems.families.hub.oracle.criteria import Criterion, trimmed
from cutstream_problems.families.hub.oracle.fractional import ShareRouter, partly_open
from cutstream_problems.families.hub.oracle.phase_one import Router
from cutstream_problems.families.hub.oracle.phase_two import Duals, OpenDuals, PhaseTwo, PhaseTwoMethod
from cutstream_problems.families.hub.oracle.usage import Usage
from cutstream_problems.families.shards import is_integral


def open_hubs(point: Vector) -> Indices:
    return np.flatnonzero(point > 0.5)


@dataclass(frozen=True, eq=False)
class Certificate:
    """A dual solution, with the adversary's stance for which it was made."""

    duals: Duals
    stance: Vector


class HubOracle:
    """Each scenario is a part. With `edges` there is one scenario, and its runs of commodities are the parts.

    Values are exact at integral points. At a fractional point they are the heights of the cuts, so lower bounds.
    """

    def __init__(
        self,
        network: Network,
        criterion: Criterion,
        method: PhaseTwoMethod,
        scenarios: Scenarios,
        parts: range,
        edges: Indices | None = None,
    ) -> None:
        self._network = network
        self._criterion = criterion
        self._method = method
        self._scenarios = trimmed(network, criterion, scenarios)
        self._demand = scenarios.weights @ scenarios.amounts
        self._parts = parts
        self._run_starts = np.zeros(1, np.int64) if edges is None else edges[:-1]
        self._allowed = network.nodes.candidates
        self._visited: list[Vector] = []
        self._openings = np.zeros(len(network.nodes))
        self._prices = np.zeros(len(network.nodes))
        self._stances: dict[int, Vector] = {}

    def evaluate(self, point: Vector) -> Evaluation:
        self._visited.append(point)
        cuts = self._cuts(point)
        return Evaluation(cuts.heights(point), cuts)

    def narrow(self, lower: Vector, upper: Vector) -> None:
        self._allowed = self._network.nodes.candidates & (upper > 0.5)

    def certificate(self, point: Vector) -> Certificate:
        """Return the dual solution behind the first scenario's cut."""
        phase_two, solutions = self._phase_one(point)
        stance, duals = next(solutions)
        return Certificate(phase_two.duals(duals, self._scenarios.amounts[0]), stance)

    def visited(self) -> list[Vector]:
        return self._visited

    def usage(self, point: Vector) -> Usage:
        usage = Usage.of(Router(self._network, open_hubs(point)), self._criterion, self._scenarios)
        return replace(usage, demand=self._demand)

    def pricing(self, point: Vector) -> Pricing:
        return Pricing.of(Router(self._network, open_hubs(point)), self._criterion, self._scenarios, self._run_starts)

    def _cuts(self, point: Vector) -> CutBatch:
        phase_two, solutions = self._phase_one(point)
        constant_rows, slope_rows = [], []
        for index, (stance, duals) in enumerate(solutions):
            scenario, weight = self._scenarios[index], self._scenarios.weights[index]
            surpluses = scenario.amounts * (self._criterion.revenues(stance, scenario) - duals.thresholds)
            reference = self._criterion.reference(stance, scenario)
            constant_rows.append(weight * (reference - np.add.reduceat(surpluses, self._run_starts)))
            slope_rows.append(-weight * phase_two.slopes(duals, scenario.amounts, self._run_starts))
        return CutBatch.of(self._parts, np.concatenate(constant_rows), np.vstack(slope_rows))

    def _phase_one(self, point: Vector) -> tuple[PhaseTwo, Iterator[tuple[Vector, OpenDuals]]]:
        """Return phase II for a point, and each scenario's stance and duals. Hubs that were often open go first."""
        is_decision = is_integral(point)
        hubs = open_hubs(point) if is_decision else partly_open(point)
        self._openings += point
        is_closed = self._allowed.copy()
        is_closed[hubs] = False
        ranking = np.lexsort((self._network.nodes.fixed_costs, -self._openings))
        phase_two = PhaseTwo(self._network, self._method, hubs, ranking[is_closed[ranking]])
        return phase_two, self._at_decision(hubs) if is_decision else self._at_shares(hubs, point)

    def _at_decision(self, hubs: Indices) -> Iterator[tuple[Vector, OpenDuals]]:
        router = Router(self._network, hubs, self._prices[hubs])
        for index in range(len(self._scenarios)):
            saddle = self._criterion.solve(router, self._scenarios[index])
            self._stances[index], self._prices[hubs] = saddle.stance, saddle.prices
            revenues = self._criterion.revenues(saddle.stance, self._scenarios[index])
            yield saddle.stance, OpenDuals(saddle.prices, router.thresholds(revenues, saddle.prices))

    def _at_shares(self, hubs: Indices, point: Vector) -> Iterator[tuple[Vector, OpenDuals]]:
        """The adversary keeps its stance from the latest decision."""
        router = ShareRouter(self._network, hubs, point)
        for index in range(len(self._scenarios)):
            scenario = self._scenarios[index]
            if index not in self._stances:
                self._stances[index] = self._criterion.solve(Router(self._network, open_hubs(point)), scenario).stance
            revenues = self._criterion.revenues(self._stances[index], scenario)
            duals = router.duals(scenario.amounts, revenues, self._prices[hubs])
            self._prices[hubs] = duals.prices
            yield self._stances[index], duals
