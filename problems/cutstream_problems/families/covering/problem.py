"""A covering problem at one risk, as the master and the workers see it."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np

from cutstream_core.arrays import Indices, Matrix, Vector
from cutstream_core.decomposition import Decomposition, Tuning
from cutstream_core.errors import InputError, suggestion
from cutstream_core.model import LinearModel, ModelBuilder
from cutstream_core.outcome import Audit
from cutstream_core.protocols import Oracles, Solver
from cutstream_core.report import Report
from cutstream_core.result import Decision, Sense
from cutstream_problems.families.covering.data.chance import Chance
from cutstream_problems.families.covering.data.columns import Columns
from cutstream_problems.families.covering.data.demand import Demand
from cutstream_problems.families.covering.data.instance import Instance
from cutstream_problems.families.covering.data.scenarios import Part, Scenarios, gather, split
from cutstream_problems.families.covering.extensive import extensive_form
from cutstream_problems.families.covering.heuristics.rounding import Rounding
from cutstream_problems.families.covering.oracle.overlap import Overlap
from cutstream_problems.families.covering.oracle.patterns import MOST_ENUMERATED
from cutstream_problems.families.covering.oracle.shard import (
    CoveringOracle,
    Held,
    compacted,
    missed_weights,
    recounted,
    summed,
)
from cutstream_problems.families.covering.report import describe
from cutstream_problems.families.reporting import named


@dataclass(frozen=True, eq=False)
class Tightening:
    """What preprocessing has learnt beyond the paper's cuts."""

    rows: Mapping[int, Matrix] = field(default_factory=dict)
    """For some blocks, rows a with value ≥ Σ a_k u_k over the block's waivers u, at every feasible decision."""
    overlap: Overlap | None = None
    """The source of further cuts for a lone, large block."""
    distinct: Mapping[Part, Demand] = field(default_factory=dict)
    """The distinct scenarios of small blocks, which are few however many were drawn, and need not be drawn again."""
    knapsacks: Sequence[Vector] = ()
    """Rows a with Σ a_k u_k ≤ 1 over all waivers u, at every feasible decision."""
    patterns: Indices | None = None
    """If known, the only patterns of waivers that need to be searched."""


@dataclass(frozen=True, eq=False)
class CoveringProblem:
    instance: Instance
    scenarios: Scenarios
    risk: float
    columns: Columns
    tightening: Tightening = field(default_factory=Tightening)

    sense = Sense.MINIMIZE

    @cached_property
    def chance(self) -> Chance:
        return Chance.of(self.risk, self.scenarios)

    def decompose(self) -> Decomposition:
        tuning = Tuning(groups=len(self.scenarios.blocks), heuristic_cost=8)
        if self.tightening.patterns is not None or max(map(len, self.columns.members)) <= MOST_ENUMERATED:
            # With the patterns or every block's rows in the master, cuts at fractional nodes cost more than they save.
            tuning = replace(tuning, separation_depth=0)
        return Decomposition(
            self._master(),
            floors=np.zeros(len(split(self.scenarios))),
            limit=self.chance.limit,
            start=self.columns.point(self.columns.sets, self.instance),
            minorant=self._minorant(),
            tuning=tuning,
            work=self.scenarios.count * len(self.instance.element_names) / 64,  # Scenarios are packed 64 to a word.
        )

    def oracle(self, parts: range) -> CoveringOracle:
        held = [self._hold(part) for part in split(self.scenarios)[parts.start : parts.stop]]
        return CoveringOracle(parts, held, self.chance, self.tightening.overlap if parts.start == 0 else None)

    def decision(self, point: Vector) -> Decision:
        return dict.fromkeys(named(self.instance.set_names, self.columns.chosen(point)), 1.0)

    def locate(self, decision: Decision) -> Vector:
        """A set without a column gives way to the cheapest sets of its elements, which cost no more."""
        instance, numbers = self.instance, {name: index for index, name in enumerate(self.instance.set_names)}
        for name, value in decision.items():
            if name not in numbers:
                raise InputError(f"{name!r} is not one of the sets.{suggestion(name, numbers)}", place="decision")
            if value not in (0, 1):
                raise InputError(f"set {name!r} must be 0 or 1, but is {value:g}", place="decision")
        chosen = np.array([numbers[name] for name, value in decision.items() if value], dtype=np.int64)
        kept = np.intersect1d(chosen, self.columns.sets)
        bare = instance.covered_by(chosen) & ~instance.covered_by(kept)
        stand_ins = instance.cheapest[np.intersect1d(np.flatnonzero(bare), self.columns.demanded)]
        return self.columns.point(np.append(kept, stand_ins), instance)

    def propose(self, point: Vector, oracles: Oracles) -> Iterable[Vector]:
        return self._rounding.propose(point, oracles)

    def extensive_form(self) -> LinearModel:
        return extensive_form(self._master(), self.scenarios, self.columns, self.chance)

    def audit(self, point: Vector, solver: Solver) -> Audit:
        """Go by the chosen sets alone, so that nothing rests on the waivers or on the preprocessing."""
        chosen = self.columns.chosen(point)
        is_bare, cost = ~self.instance.covered_by(chosen), math.fsum(self.instance.costs[chosen])
        missed = recounted(solver.oracles(self), [np.flatnonzero(is_bare[block]) for block in self.scenarios.blocks])
        check = "The demand that its sets leave uncovered was counted anew on every scenario, and keeps the risk."
        return Audit(cost, cost, checks=[check]) if self.chance.holds(missed) else Audit(math.inf)

    def report(self, point: Vector, oracles: Oracles) -> Report:
        chosen, chance = self.columns.chosen(point), self.chance
        reached = chance.probability(missed_weights(oracles, self.columns.point(chosen, self.instance)))
        summary = {"risk": self.risk, "probability": reached, "scenarios": self.scenarios.count}
        return Report(summary=summary) + describe(self.instance, chosen, self.demanded(oracles) / chance.total)

    def demanded(self, oracles: Oracles) -> Vector:
        """Return for each optional element the weight of the scenarios that demand it, and 0 for the others."""
        weights = np.zeros(len(self.instance.element_names))
        weights[self.columns.optional] = np.concatenate(summed(oracles, _frequencies))
        return weights

    @cached_property
    def _rounding(self) -> Rounding:
        return Rounding(self.instance, self.columns, self.chance)

    def _hold(self, part: Part) -> Held:
        source = partial(gather, self.scenarios, part)
        demand = self.tightening.distinct.get(part) or compacted(source(self.columns.members[part.block]))
        return Held(part.block, self.columns.waivers[part.block], demand, source)

    def _master(self) -> LinearModel:
        """Each demanded element is covered or waived."""
        instance, columns, builder = self.instance, self.columns, ModelBuilder()
        set_names = named(instance.set_names, columns.sets)
        element_names = named(instance.element_names, columns.demanded)
        builder.add_columns(len(set_names), instance.costs[columns.sets], upper=1, integer=True, names=set_names)
        waiver_names = [f"waive_{name}" for name in element_names[: len(columns.optional)]]
        waivers = builder.add_columns(len(waiver_names), upper=1, integer=True, names=waiver_names)
        covers = instance.covers[columns.demanded][:, columns.sets]
        rows = builder.add_matrix(covers, lower=1, names=[f"cover_{name}" for name in element_names])
        builder.add_entries(rows[: len(waivers)], waivers)
        return builder.build()

    def _minorant(self) -> LinearModel | None:
        """A column per block holds its value, as a share of the limit. The waivers lie within a blend of patterns."""
        builder, limit, patterns = ModelBuilder(), self.chance.limit, self.tightening.patterns
        waivers = builder.add_columns(self.columns.count)[len(self.columns.sets) :]
        for slopes in self.tightening.knapsacks:
            builder.add_entries(builder.add_rows(1, upper=1), waivers, slopes)
        if patterns is not None:
            blend, rows = builder.add_columns(len(patterns)), builder.add_rows(len(waivers), lower=0)
            builder.add_entries(builder.add_rows(1, upper=1), blend)
            builder.add_entries(rows, waivers, -1.0)
            builder.add_entries(rows[patterns[patterns >= 0]], blend[np.nonzero(patterns >= 0)[0]])
        for block, slopes in self.tightening.rows.items():
            rows = builder.add_rows(len(slopes), lower=0)
            builder.add_entries(rows, builder.add_columns(1, cost=limit))
            builder.add_entries(rows[:, None], self.columns.waivers[block], -slopes / limit)
        model = builder.build()
        return model if model.row_count else None


def _frequencies(held: Held) -> Vector:
    return held.demand.frequencies()
