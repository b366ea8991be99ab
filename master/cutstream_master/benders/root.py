"""The root of an integer search: close the linear relaxation before any branching."""

import math
from contextlib import suppress

from cutstream_core.arrays import Vector
from cutstream_core.incumbent import Incumbent, Listener
from cutstream_core.numerics.gap import Tolerance
from cutstream_core.settings import Stabilisation
from cutstream_master.benders.heuristics import Heuristics
from cutstream_master.benders.l_shaped import close_gap
from cutstream_master.benders.search import Search
from cutstream_master.benders.separation import TailOff
from cutstream_master.bundle.stabilisers import STABILISERS
from cutstream_master.signals import Stalled

ROOT_GAP = 1e-5
"""A tenth of the default gap of a search, which a finer root would not shorten."""
TAIL_ROUNDS, TAIL_GAIN = 10, 0.04


class _RelaxedIncumbent(Incumbent):
    """Values at fractional points may be mere lower bounds, so the bound can pass them without any contradiction."""

    def __init__(self, tolerance: Tolerance, on_change: Listener) -> None:
        super().__init__(tolerance, on_change)
        self.resolution = math.inf


def close_root(search: Search, stabilisation: Stabilisation, heuristics: Heuristics) -> None:
    best = search.incumbent
    tolerance = Tolerance(max(min(ROOT_GAP, best.tolerance.relative), ROOT_GAP / 100), best.tolerance.absolute)
    relaxed = _RelaxedIncumbent(tolerance, lambda incumbent: best.raise_bound_on_better(incumbent.bound))
    tail_off = TailOff(TAIL_ROUNDS, TAIL_GAIN)

    def is_enough(point: Vector) -> bool:
        heuristics.run_if_due(point)
        return best.closed or tail_off.has_set_in(relaxed.bound, best.objective - relaxed.bound)

    with suppress(Stalled):
        close_gap(search, relaxed, STABILISERS[stabilisation](search.relaxation, relaxed), is_enough)
    if not best.closed:
        heuristics.run(search.relaxation.solve().point)
