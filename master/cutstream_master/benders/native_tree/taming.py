"""Replaces cuts whose slopes dwarf the objective, as under a prohibitive price, by ones that a simplex can take."""

import numpy as np

from cutstream_core.arrays import Vector
from cutstream_core.cuts import FEASIBILITY, CutBatch
from cutstream_core.numerics.tolerances import INTEGRALITY
from cutstream_master.benders.steepness import flattened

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
    cuts = flattened(cuts, np.rint(point), point <= INTEGRALITY, point >= 1 - INTEGRALITY, limit)
    steep = (cuts.owners != FEASIBILITY) & (abs(cuts.slopes).max(axis=1).toarray() > limit)
    constants = cuts.constants.copy()
    constants[steep] -= floors[cuts.owners[steep]] + room
    return CutBatch(np.where(steep, FEASIBILITY, cuts.owners), constants, cuts.slopes)
