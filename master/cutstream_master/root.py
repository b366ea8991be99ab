"""The root of an integer search: close the linear relaxation before any branching."""

import math
from collections import deque
from contextlib import suppress

from cutstream_core.arrays import Vector
from cutstream_core.numerics.gap import Tolerance
from cutstream_core.settings import Stabilisation
from cutstream_master.cutting_planes import close_gap
from cutstream_master.heuristics import Heuristics
from cutstream_master.record import Listener, Record
from cutstream_master.search import Search
from cutstream_master.signals import Stalled
from cutstream_master.stabilisers import STABILISERS

ROOT_GAP = 1e-5
"""A tenth of the default gap of a search, which a finer root would not shorten."""
TAIL_ROUNDS = 10
TAIL_GAIN = 0.04
"""The root ends once `TAIL_ROUNDS` rounds close less than this share of the gap to the best decision."""


class _RelaxedRecord(Record):
    """Values at fractional points may be mere lower bounds, so the bound can pass them without any contradiction."""

    def __init__(self, tolerance: Tolerance, on_change: Listener) -> None:
        super().__init__(tolerance, on_change)
        self.resolution = math.inf


def close_root(search: Search, stabilisation: Stabilisation, heuristics: Heuristics) -> None:
    best = search.record
    tolerance = Tolerance(max(min(ROOT_GAP, best.tolerance.relative), ROOT_GAP / 100), best.tolerance.absolute)
    relaxed = _RelaxedRecord(tolerance, lambda record: best.raise_bound_on_better(record.bound))
    bounds: deque[float] = deque([-math.inf], maxlen=TAIL_ROUNDS + 1)

    def is_enough(point: Vector) -> bool:
        heuristics.run_if_due(point)
        bounds.append(relaxed.bound)
        return best.closed or bounds[-1] - bounds[0] < TAIL_GAIN * (best.objective - bounds[0]) < math.inf

    with suppress(Stalled):
        close_gap(search, relaxed, STABILISERS[stabilisation](search.relaxation, relaxed), is_enough)
    if not best.closed:
        heuristics.run(search.relaxation.solve().point)
