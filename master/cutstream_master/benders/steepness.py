"""Keeps cuts out of a search whose numbers dwarf the objective, as those under a penalty of 1e9 do.

Beside such rows, a solver's tolerances swallow the differences between good decisions, and its bounds go wrong.
"""

import math
from dataclasses import replace

import numpy as np

from cutstream_core.arrays import Mask, Vector
from cutstream_core.cuts import FEASIBILITY, CutBatch
from cutstream_core.decomposition import Decomposition
from cutstream_core.numerics.tolerances import VIOLATION
from cutstream_master.bundle.evaluator import Round
from cutstream_master.bundle.grouping import best_of_each_owner
from cutstream_master.signals import TooSteep

STEEP = 1e5
"""A cut is steep if its numbers, in every group, would be this many times the terms of the best objective."""
CLEAR_VIOLATION = 1e3 * VIOLATION


def _flattened(cuts: CutBatch, point: Vector, at_lower: Mask, at_upper: Mask, limit: float) -> CutBatch:
    """Cap the slopes that rise from the bounds on which a point lies. The cuts stay valid, and as high there."""
    slopes = cuts.slopes.copy()
    bounding = np.repeat(cuts.owners != FEASIBILITY, np.diff(slopes.indptr))
    most = np.where(bounding & at_lower[slopes.indices], limit, np.inf)
    least = np.where(bounding & at_upper[slopes.indices], -limit, -np.inf)
    slopes.data = slopes.data.clip(least, most)
    return CutBatch(cuts.owners, cuts.constants + (cuts.slopes - slopes) @ point, slopes)


class Steepness:
    def __init__(self, decomposition: Decomposition) -> None:
        self._model = decomposition.model
        self._applies = decomposition.limit is None and bool(self._model.integer.any())
        self._best = self._scale = self._starting_scale = math.inf
        minorant = decomposition.minorant
        self._largest = 0.0 if minorant is None else float(np.abs(minorant.cost).max(initial=0.0))

    def forget_rows(self) -> None:
        """Hear that the search starts again, without cuts or a minorant."""
        self._largest, self._starting_scale = 0.0, self._scale

    def note_decision(self, outcome: Round) -> None:
        """Raise `TooSteep` if a better decision shows that the master already holds steep rows."""
        if self._applies and outcome.objective < self._best:
            terms = np.abs(self._model.cost) @ np.abs(outcome.point) + np.abs(outcome.values).sum()
            self._best, self._scale = outcome.objective, float(terms) or 1.0
            if self._largest > STEEP * self._scale and 10 * self._scale < self._starting_scale:
                raise TooSteep

    def without_steep_cuts(self, outcome: Round) -> Round:
        """Replace a poor point's steep cuts by one row, which says that their sum must beat the best objective."""
        if not self._applies or not math.isfinite(outcome.objective) or not len(outcome.cuts):
            return outcome
        cuts, groups = outcome.cuts, len(outcome.values)
        size = groups * float(max(np.abs(cuts.constants).max(), np.abs(cuts.slopes.data).max(initial=0.0)))
        if size > STEEP * self._scale:
            row = self._cutoff_row(outcome)
            if row.heights(outcome.point)[0] > CLEAR_VIOLATION or not self._model.is_integral(outcome.point):
                sizes = np.maximum(np.abs(cuts.constants), abs(cuts.slopes).max(axis=1).toarray())
                return replace(outcome, cuts=CutBatch.join([cuts[groups * sizes <= STEEP * self._scale], row]))
            point, model = outcome.point, self._model
            gentle = _flattened(cuts, point, point <= model.lower, point >= model.upper, STEEP * self._scale / groups)
            outcome = replace(outcome, cuts=gentle)
        self._largest = max(self._largest, size)
        return outcome

    def _cutoff_row(self, outcome: Round) -> CutBatch:
        cuts = outcome.cuts
        highest = cuts[best_of_each_owner(cuts, cuts.heights(outcome.point), cuts.owners != FEASIBILITY)]
        slope = self._model.cost + highest.slopes.sum(axis=0)
        constant = self._model.offset + highest.constants.sum() - self._best
        unit = max(abs(constant), np.abs(slope).max(initial=0.0)) or 1.0
        return CutBatch.of(FEASIBILITY, [constant / unit], slope[None, :] / unit)
