"""Replaces cuts whose slopes dwarf the objective, as under a prohibitive price, by ones that a simplex can take."""

import numpy as np

from cutstream_core.arrays import Vector
from cutstream_core.cuts import FEASIBILITY, CutBatch
from cutstream_core.model import INTEGRALITY_TOLERANCE

STEEPEST = 1e4
"""In multiples of the room."""


def tamed(cuts: CutBatch, point: Vector, floors: Vector, room: float) -> CutBatch:
    """Return cuts that hold for all binary decisions in which no group exceeds its floor by more than `room`.

    A steep slope is flattened where that costs no height at the point. A cut that is still steep becomes a row that
    keeps its height within the room, and such a row is scaled on its own.
    """
    limit = STEEPEST * room
    if not 0 < limit < np.abs(cuts.slopes.data).max(initial=0.0):
        return cuts
    slopes = cuts.slopes.copy()
    rows, values = np.repeat(np.arange(len(cuts)), np.diff(slopes.indptr)), point[slopes.indices]
    bounding = cuts.owners[rows] != FEASIBILITY
    highest = np.where(bounding & (values <= INTEGRALITY_TOLERANCE), limit, np.inf)
    lowest = np.where(bounding & (values >= 1 - INTEGRALITY_TOLERANCE), -limit, -np.inf)
    slopes.data = slopes.data.clip(lowest, highest)
    constants = cuts.constants - np.bincount(rows, np.maximum(slopes.data - cuts.slopes.data, 0.0), len(cuts))
    steep = np.unique(rows[bounding & (np.abs(slopes.data) > limit)])
    owners = cuts.owners.copy()
    constants[steep] -= floors[owners[steep]] + room
    owners[steep] = FEASIBILITY
    return CutBatch(owners, constants, slopes)
