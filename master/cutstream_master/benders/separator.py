"""Turns a master point into cuts, and offers the decisions among those points to the incumbent."""

import hashlib
import math
from collections import OrderedDict

import numpy as np

from cutstream_core.arrays import Vector
from cutstream_core.cuts import CutBatch
from cutstream_core.incumbent import Incumbent
from cutstream_master.benders.selection import CutSelector
from cutstream_master.benders.steepness import Steepness
from cutstream_master.bundle.evaluator import Cutoff, Evaluator, Round
from cutstream_master.bundle.layout import Layout

CACHE_ENTRIES = 10_000_000
"""The rounds of integral points are kept until they hold this many numbers."""
SELECTED_VIOLATION = 1e-3
"""A selected cut must be violated by this share of the classical cut's violation, or it could stall the search."""


class Separator:
    """Remembers integral points, so that none is evaluated twice."""

    def __init__(
        self, evaluator: Evaluator, incumbent: Incumbent, selector: CutSelector, switch_gap: float, steepness: Steepness
    ) -> None:
        self.evaluator = evaluator
        self.incumbent = incumbent
        self._selector = selector
        self._switch_gap = switch_gap
        self._model = evaluator.decomposition.model
        self._rounds: OrderedDict[bytes, Round] = OrderedDict()
        self._entries = 0
        self._steepness = steepness

    def evaluate(self, point: Vector, cutoff: Cutoff | None = None) -> Round:
        """Evaluate any point; one that is a decision competes with the incumbent."""
        if not self._model.is_integral(point):
            return self._steepness.without_steep_cuts(self.evaluator.evaluate(point, cutoff))
        point = self._model.snapped(point)
        if not self._model.integer.any():
            return self._offer(self.evaluator.evaluate(point, cutoff))
        key = _key(point, b"evaluate")
        if key not in self._rounds:
            outcome = self.evaluator.evaluate(point)
            self._remember(key, outcome if self.evaluator.decomposition.relaxed else self._offer(outcome))
        return self._recall(key)

    def settle(self, point: Vector) -> list[Round]:
        """Evaluate an integral point exactly, unless its relaxed value already rules it out."""
        first = self.evaluate(point)
        if not self.evaluator.decomposition.relaxed or first.objective >= self.incumbent.objective:
            return [first]
        key = _key(first.point, b"refine")
        if key not in self._rounds:
            cutoff = Cutoff(self.incumbent.objective, first.values)
            self._remember(key, self._offer(self.evaluator.refine(first.point, cutoff)))
        return [first, self._recall(key)]

    def select(self, outcome: Round, estimates: Vector) -> CutBatch:
        """Return the selector's cuts, or the classical ones near the end and for groups that those lift far more."""
        if self.incumbent.gap <= self._switch_gap or not np.isfinite(estimates).all():
            return outcome.cuts
        selected = self._selector.select(outcome, estimates)
        if selected is outcome.cuts:
            return selected
        point, classical = outcome.point, outcome.cuts
        lifts = [cuts.envelope(point, estimates) - estimates for cuts in (selected, classical)]
        # The last entry stands for the feasibility cuts, of which both kinds are kept.
        serves = lifts[0] > SELECTED_VIOLATION * lifts[1]
        return CutBatch.join(
            [selected[np.append(serves, True)[selected.owners]], classical[np.append(~serves, True)[classical.owners]]]
        )

    def cheap_cuts(self, point: Vector, estimates: Vector, layout: Layout, tolerance: float) -> CutBatch:
        """Return the violated cuts at an integral point that need no exact values."""
        is_new = _key(self._model.snapped(point), b"evaluate") not in self._rounds
        first = self.evaluate(point)
        cuts = layout.violated(self.select(first, estimates) if is_new else first.cuts, point, estimates, tolerance)
        return cuts if len(cuts) else layout.violated(first.cuts, point, estimates, tolerance)

    def exact_cuts(self, point: Vector, estimates: Vector, layout: Layout, tolerance: float) -> CutBatch:
        """Settle an integral point, and return the violated cuts that this gives."""
        return layout.violated(CutBatch.join([each.cuts for each in self.settle(point)]), point, estimates, tolerance)

    def _offer(self, outcome: Round) -> Round:
        if math.isfinite(outcome.objective) and self.evaluator.decomposition.decisions.admits(outcome.point):
            self.incumbent.offer(outcome.point, outcome.objective, self.evaluator.term_size(outcome))
            self._steepness.note_decision(outcome)
        return outcome

    def _remember(self, key: bytes, outcome: Round) -> None:
        while self._rounds and self._entries > CACHE_ENTRIES:
            self._entries -= _size(self._rounds.popitem(last=False)[1])
        self._rounds[key] = outcome = self._steepness.without_steep_cuts(outcome)
        self._entries += _size(outcome)

    def _recall(self, key: bytes) -> Round:
        self._rounds.move_to_end(key)
        return self._rounds[key]


def _key(point: Vector, purpose: bytes) -> bytes:
    return purpose + hashlib.blake2b(point.tobytes(), digest_size=16).digest()


def _size(outcome: Round) -> int:
    return int(outcome.cuts.slopes.nnz + len(outcome.point) + 3 * len(outcome.values) + 200)
