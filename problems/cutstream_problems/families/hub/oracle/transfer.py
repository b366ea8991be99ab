"""Cuts that one solve hands to another (Hosseini, Propositions 4.1 and C.1 to C.3).

Dual values are kept per unit of demand, and as thresholds rather than surpluses. They are then feasible for every
demand, zero included, and for every revenue.
"""

import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from cutstream_core.arrays import Vector, even_edges
from cutstream_core.cuts import CutBatch
from cutstream_problems.families.hub.data.demand import Scenarios
from cutstream_problems.families.hub.data.network import Network
from cutstream_problems.families.hub.oracle.criteria import Criterion, Expected
from cutstream_problems.families.hub.oracle.phase_two import PhaseTwoMethod
from cutstream_problems.families.hub.oracle.shard import Certificate, HubOracle
from cutstream_problems.families.shards import is_integral

GUIDED_DECISIONS = 20
"""A search that has tried this many decisions needs tighter cuts than those of the mean scenario."""
MOST_CERTIFICATES = 40
MOST_BONUSES = 30_000_000
"""The most commodities × nodes, over all the certificates that are kept."""


@dataclass(frozen=True, eq=False)
class Memory:
    certificates: Sequence[Certificate]
    decision: Vector | None = None


def certify(oracle: HubOracle, points: Sequence[Vector], size: int) -> list[Certificate]:
    """Solve the duals at a spread of points, on an oracle that is not narrowed. `size` is commodities × nodes."""
    count = min(len(points), MOST_CERTIFICATES, MOST_BONUSES // size)
    return [oracle.certificate(points[edge - 1]) for edge in even_edges(len(points), count)[1:]]


def transferred_cuts(
    certificates: Sequence[Certificate], criterion: Criterion, scenarios: Scenarios, groups: int
) -> CutBatch:
    """Return each certificate's cut on each of `groups` even runs of the scenarios."""
    starts, weights, batches = even_edges(len(scenarios), groups)[:-1], scenarios.weights, []
    for certificate in certificates:
        constants, slopes = certificate.duals.bound(
            scenarios.amounts, criterion.revenues(certificate.stance, scenarios)
        )
        constants = weights * (criterion.reference(certificate.stance, scenarios) - constants)
        sums = np.add.reduceat(constants, starts), np.add.reduceat(-weights[:, None] * slopes, starts)
        batches.append(CutBatch.of(np.arange(groups), *sums))
    return CutBatch.join(batches)


class Guide:
    """The duals of the mean scenario at the latest point, which all the shards of one process share."""

    def __init__(self, make_oracle: Callable[[], HubOracle]) -> None:
        self._make_oracle, self._oracle = make_oracle, make_oracle()
        self._latest: tuple[Vector, Certificate] | None = None
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[type["Guide"], tuple[Callable[[], HubOracle]]]:
        """An actor gets an oracle of its own, since it could not write to the arrays of this one."""
        return Guide, (self._make_oracle,)

    def certificate(self, point: Vector) -> Certificate:
        with self._lock:
            if self._latest is None or not np.array_equal(self._latest[0], point):
                self._latest = point.copy(), self._oracle.certificate(point)
            return self._latest[1]


class GuidedOracle(HubOracle):
    """Solves its own scenarios only at decisions, and cuts off fractional points with the guide's duals."""

    def __init__(
        self, guide: Guide, network: Network, method: PhaseTwoMethod, scenarios: Scenarios, parts: range
    ) -> None:
        super().__init__(network, Expected(), method, scenarios, parts)
        self._guide = guide
        self._decisions = 0

    def _cuts(self, point: Vector) -> CutBatch:
        self._decisions += is_integral(point)
        if is_integral(point) or self._decisions > GUIDED_DECISIONS:
            return super()._cuts(point)
        cuts = transferred_cuts([self._guide.certificate(point)], self._criterion, self._scenarios, len(self._parts))
        return replace(cuts, owners=cuts.owners + self._parts.start)
