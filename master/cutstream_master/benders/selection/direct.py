"""Cuts from a separation program over each part's own LP, solved where its oracle runs."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any
from uuid import UUID, uuid4
from weakref import WeakKeyDictionary

import numpy as np

from cutstream_core.arrays import Vector
from cutstream_core.cuts import FEASIBILITY, CutBatch
from cutstream_core.errors import SolverError
from cutstream_core.model import LinearModel
from cutstream_core.monitor import Interrupted, Monitor
from cutstream_core.numerics.tolerances import DUAL, TIE
from cutstream_core.protocols import Linear
from cutstream_master.benders.selection.core_point import CoreFinder, highest_cuts
from cutstream_master.benders.selection.epigraph import Frame, epigraph, one_sided, own_costs, proven_cut
from cutstream_master.benders.selection.programs import Approach, Loosening, RepeatedProjection, SeparationProblem
from cutstream_master.bundle.evaluator import Evaluator, Round
from cutstream_master.bundle.units import Units

CORE_LIFT = 1e-4
"""The core point stands this far above the epigraph's boundary, so that every cut leaves it some slack."""


def separation_program(rule: str, body: LinearModel, core: Vector) -> tuple[LinearModel, SeparationProblem]:
    """Return a rule's program over an epigraph, and the form of that epigraph whose rows it prices."""
    leading = len(core)
    if rule == "cw":
        return body, Approach(body, core)
    if rule in ("l1", "l2", "linf"):
        return body, RepeatedProjection(body, leading, float(rule[1:]))
    body = one_sided(body, leading)
    linking = body.matrix[:, :leading]
    weights = {
        "mis": abs(linking).max(axis=1).toarray(),
        "relaxed-l1": abs(linking).sum(axis=1),
        "mwp": linking @ core - body.row_lower,
    }
    return body, Loosening(body, leading, weights[rule])


@dataclass(frozen=True, eq=False)
class Setup:
    """What stays the same through one solve. `key` tells it from the others that a warm oracle has served."""

    key: UUID
    rule: str
    lower: Vector
    upper: Vector
    tilt: Vector
    scales: Vector
    core_point: Vector
    core_values: Vector
    units: Units


class PartSeparator:
    def __init__(self, setup: Setup, part: int, subproblem: LinearModel) -> None:
        self._part = part
        self._frame = frame = Frame(setup.tilt, float(setup.scales[part]))
        core = frame.place(setup.core_point, setup.core_values[part])
        core[-1] += CORE_LIFT
        body = epigraph(setup.units.with_scaled_decisions(subproblem), frame, setup.lower, setup.upper)
        self._body, self._program = separation_program(setup.rule, body, core)

    def cut(self, point: Vector, estimate: float, monitor: Monitor) -> CutBatch | None:
        found = self._program.separate(self._frame.place(point, estimate), monitor)
        if found is None or found.depth <= DUAL:
            return None
        return proven_cut(self._body, found.prices[: self._body.row_count], self._frame, self._part)


@dataclass(eq=False)
class _Shard:
    """What stays beside an oracle. It signs its answers, and so the master learns and tells it which parts it has."""

    solve: UUID
    signature: UUID = field(default_factory=uuid4)
    separators: dict[int, PartSeparator] = field(default_factory=dict)


_shards: WeakKeyDictionary[Any, _Shard] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class _Question:
    setup: Setup
    parts_by_signature: Mapping[UUID, range]
    point: Vector
    estimates: Vector
    """NaN for the parts that need no cut."""
    monitor: Monitor

    def __call__(self, oracle: Linear) -> tuple[UUID, list[CutBatch]]:
        shard = _shards.get(oracle)
        if shard is None or shard.solve != self.setup.key:
            shard = _shards[oracle] = _Shard(self.setup.key)
        cuts = []
        for part in self.parts_by_signature.get(shard.signature, ()):
            if np.isnan(self.estimates[part]):
                continue
            # A part without a selected cut keeps its classical one.
            with suppress(SolverError, Interrupted):
                self.monitor.check()
                if part not in shard.separators:
                    shard.separators[part] = PartSeparator(self.setup, part, oracle.subproblem(part))
                if cut := shard.separators[part].cut(self.point, self.estimates[part], self.monitor):
                    cuts.append(cut)
        return shard.signature, cuts


class DirectSelector:
    """Separates each part whose classical cut is violated, or every part if the point is infeasible."""

    def __init__(self, rule: str, evaluator: Evaluator) -> None:
        self._rule = rule
        self._evaluator = evaluator
        self._cores = CoreFinder(evaluator)
        self._setup: Setup | None = None
        self._parts_by_signature: dict[UUID, range] = {}

    def select(self, classical: Round, estimates: Vector) -> CutBatch:
        point, cuts = classical.point, classical.cuts
        is_short = cuts.envelope(point, estimates) > estimates + TIE * np.abs(estimates)
        wanted = is_short | (cuts.owners == FEASIBILITY).any()
        if not wanted.any() or (setup := self._setup or self._set_up(classical)) is None:
            return cuts
        asked = np.where(wanted, estimates, np.nan)
        found, met_strangers = self._ask(setup, point, asked)
        if met_strangers:
            found, _ = self._ask(setup, point, asked)
        return CutBatch.join(found) if found else cuts

    def _ask(self, setup: Setup, point: Vector, estimates: Vector) -> tuple[list[CutBatch], bool]:
        known = self._parts_by_signature
        question = _Question(setup, known, point, estimates, self._evaluator.monitor)
        answers = sorted(self._evaluator.oracles.ask(question), key=lambda answer: answer[0].start)
        self._parts_by_signature = known | {signature: parts for parts, (signature, _) in answers}
        return [cut for _, (_, cuts) in answers for cut in cuts], len(self._parts_by_signature) > len(known)

    def _set_up(self, latest: Round) -> Setup | None:
        if (core := self._cores.find(latest)) is None:
            return None
        model, tilt = self._evaluator.decomposition.model, own_costs(self._evaluator.decomposition) / len(core.values)
        slopes = highest_cuts(core).slopes
        scales = np.array([Frame.fitted(tilt, slopes[[part]].toarray()[0]).scale for part in range(len(core.values))])
        box, units = (model.lower, model.upper), self._evaluator.units
        self._setup = Setup(uuid4(), self._rule, *box, tilt, scales, core.point, core.values, units)
        return self._setup
