"""Decisions near a fractional point: first which elements to waive, and then a cheap cover of the rest."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from cutstream_core.arrays import Indices, Mask, Vector
from cutstream_core.protocols import Oracles
from cutstream_problems.families.covering.data.chance import Chance
from cutstream_problems.families.covering.data.columns import Columns
from cutstream_problems.families.covering.data.instance import Instance
from cutstream_problems.families.covering.heuristics.covers import Covers
from cutstream_problems.families.covering.oracle.shard import Held, summed

WINDOW = 14
"""All patterns of this many elements are tried, around where the risk runs out."""
CHOICES = 24
STEPS = 1000
"""The search takes this many steps for each of the most promising `CHOICES` of waivers."""


class Rounding:
    def __init__(self, instance: Instance, columns: Columns, chance: Chance) -> None:
        self._instance = instance
        self._columns = columns
        self._chance = chance
        self._covers = Covers(instance, columns)

    def propose(self, point: Vector, oracles: Oracles) -> Iterator[Vector]:
        sets = self._columns.sets
        luck = np.random.default_rng(0).random((CHOICES, STEPS))
        best, ceiling = point[: len(sets)] > 0.3, np.inf
        for waived, draws in zip(self._waivable(point, oracles), luck, strict=False):
            best, ceiling = self._covers.cheaper(waived - len(sets), best, ceiling, draws)
        yield self._columns.point(sets[best], self._instance)

    def _waivable(self, point: Vector, oracles: Oracles) -> Iterator[Indices]:
        """Yield waiver columns that keep within the risk and to which none of the window can be added, best first."""
        chance, columns = self._chance, self._columns
        first = len(columns.sets)
        urge = point[first:] + ~self._covers.coverable[: len(columns.optional)]
        order = first + np.argsort(-urge, kind="stable")
        totals = sum(map(chance.values, summed(oracles, partial(_missed_along, order))))
        fitting = int(np.count_nonzero(totals <= chance.limit))
        settled = max(fitting - WINDOW // 2, int(np.count_nonzero(urge > 1)))
        base, window = order[:settled], order[settled : settled + WINDOW]
        patterns = np.arange(2 ** len(window))
        members = patterns[:, None] >> np.arange(len(window)) & 1
        values = np.zeros(len(patterns))
        for waivers, missed in zip(
            columns.waivers, summed(oracles, partial(_missed_within, base, window)), strict=True
        ):
            inside = np.flatnonzero(np.isin(window, waivers))
            values += chance.values(missed)[members[:, inside] @ (1 << np.arange(len(inside)))]
        full = np.flatnonzero(_is_maximal(values <= chance.limit, len(window)))
        for pattern in full[np.argsort(-members[full] @ point[window], kind="stable")]:
            yield np.append(base, window[members[pattern] == 1])


def _is_maximal(fits: Mask, size: int) -> Mask:
    maximal = fits.copy()
    for bit in range(size):
        maximal.reshape(-1, 2, 2**bit)[:, 0] &= ~fits.reshape(-1, 2, 2**bit)[:, 1]
    return maximal


def _missed_along(order: Indices, held: Held) -> Vector:
    """Return the missed weight after each of some waivers."""
    hits = np.zeros(len(order))
    hits[np.isin(order, held.waivers)] = held.demand.first_hits(_rows(order, held))
    return np.cumsum(hits)


def _missed_within(base: Indices, window: Indices, held: Held) -> Vector:
    """Return the missed weight of the base together with each pattern of this block's part of the window."""
    settled, open_ = _rows(base, held), _rows(window, held)
    demand, leading = held.demand.of_elements(np.append(settled, open_)), np.arange(len(settled))
    missed = float(demand.first_hits(leading).sum())
    if not open_.size:
        return np.array([missed])
    rest = demand.without(leading).of_elements(len(settled) + np.arange(len(open_)))
    return missed + rest.missed_by_pattern()


def _rows(waivers: Indices, held: Held) -> Indices:
    """Return the rows of a part's demand for those of some waivers that belong to its block."""
    return np.searchsorted(held.waivers, waivers[np.isin(waivers, held.waivers)])
