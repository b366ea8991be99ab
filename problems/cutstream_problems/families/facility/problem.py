"""Facility location as a problem for the master."""

from collections.abc import Iterable
from functools import cached_property
from operator import methodcaller

import numpy as np

from cutstream_core.arrays import Vector, even_edges
from cutstream_core.decomposition import Decomposition, Tuning
from cutstream_core.errors import InputError
from cutstream_core.model import LinearModel, ModelBuilder
from cutstream_core.protocols import Oracles
from cutstream_core.report import Report
from cutstream_core.result import Decision, Sense
from cutstream_problems.families.facility.data.demand import Drawn, Scenarios, in_blocks
from cutstream_problems.families.facility.data.master import OpenLimits, site_choice, with_enough_sites
from cutstream_problems.families.facility.data.network import Network
from cutstream_problems.families.facility.extensive import add_service
from cutstream_problems.families.facility.heuristics import LocalSearch
from cutstream_problems.families.facility.oracle.shard import FacilityOracle
from cutstream_problems.families.facility.report import describe
from cutstream_problems.families.shards import answers_in_order
from cutstream_problems.sampling import Sample

MOST_PARTS = 1024
EXTENSIVE_PAIRS = 20_000_000
"""The most flows, over all scenarios, that an extensive form may have."""
TUNING = Tuning(solver_cuts=True, branching="strong", tree="native", heuristic_cost=14)


class FacilityProblem:
    sense = Sense.MINIMIZE
    evaluation_samples = 10_000

    def __init__(self, network: Network, scenarios: Scenarios, limits: OpenLimits) -> None:
        self.network = network
        self.scenarios = scenarios
        self.limits = limits
        self._edges = even_edges(scenarios.count, min(scenarios.count, MOST_PARTS))

    def decompose(self) -> Decomposition:
        cheapest = np.nan_to_num(self.network.unit_costs.min(axis=1), posinf=0.0)
        floors = np.concatenate([weights * (demands @ cheapest) for weights, demands in in_blocks(self.scenarios)])
        by_part = np.add.reduceat(floors, self._edges[:-1])
        work = self.scenarios.count * self.network.unit_costs.size
        return Decomposition(self._master, by_part, core_point=self._core_point(), tuning=TUNING, work=work)

    def oracle(self, parts: range) -> FacilityOracle:
        return FacilityOracle(self.network, self.scenarios, parts, self._edges[parts.start : parts.stop + 1])

    def decision(self, point: Vector) -> Decision:
        return {name: float(value > 0.5) for name, value in zip(self.network.sites.names, point, strict=True)}

    def propose(self, point: Vector, oracles: Oracles) -> Iterable[Vector]:
        return [LocalSearch(self._master, oracles).improve(point)]

    def resample(self, samples: int, seed: int) -> "FacilityProblem":
        now = self.scenarios
        if isinstance(now, Drawn):
            fresh = Drawn(now.distribution, now.sample.redrawn(samples, seed))
        else:
            fresh = Drawn(now, Sample(samples, seed, "latin-hypercube"))
        return FacilityProblem(self.network, fresh, self.limits)

    def extensive_form(self) -> LinearModel:
        size = self.scenarios.count * int(self.network.allowed.sum())
        if size > EXTENSIVE_PAIRS:
            cause = f"the extensive form would have {size:,} flows, and the limit is {EXTENSIVE_PAIRS:,}"
            raise InputError(cause, place="settings.method")
        builder = ModelBuilder(site_choice(self.network, self.limits))
        add_service(builder, self.network, *self.scenarios.take(range(self.scenarios.count)))
        return builder.build()

    def report(self, point: Vector, oracles: Oracles) -> Report:
        opened = np.rint(point)
        shards = answers_in_order(oracles, methodcaller("deliveries", opened))
        return describe(self.network, self.scenarios, opened > 0, shards)

    @cached_property
    def _master(self) -> LinearModel:
        is_firm = np.isinf(self.network.customers.unmet_prices)
        peaks = (demands[np.argmax(demands @ is_firm)] * is_firm for _, demands in in_blocks(self.scenarios))
        return with_enough_sites(site_choice(self.network, self.limits), self.network, max(peaks, key=np.sum))

    def _core_point(self) -> Vector | None:
        """Open every free site by the same share, a little more than the rows need."""
        model = self._master
        fixed, per_share = model.matrix @ model.lower, model.matrix @ (1 - model.lower)
        moving = per_share > 0
        least = ((model.row_lower - fixed)[moving] / per_share[moving]).max(initial=0.0)
        most = ((model.row_upper - fixed)[moving] / per_share[moving]).min(initial=1.0)
        point = np.maximum(model.lower, least + 0.1 * (most - least))
        return point if model.relaxed().admits(point) else None
