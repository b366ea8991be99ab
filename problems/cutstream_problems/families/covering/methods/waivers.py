"""Which elements can be waived together.

A pattern is a row of positions among the optional elements, filled up with -1.
"""

import math
from functools import partial

import numpy as np

from cutstream_core.arrays import Indices, Mask, Matrix, Vector
from cutstream_core.monitor import Monitor
from cutstream_core.numerics.tolerances import TIE
from cutstream_core.protocols import Oracles
from cutstream_problems.families.covering.data.chance import Chance
from cutstream_problems.families.covering.data.columns import Columns
from cutstream_problems.families.covering.methods.pattern_search import LONGEST, Knapsack, find_patterns
from cutstream_problems.families.covering.oracle.overlap import Overlap
from cutstream_problems.families.covering.oracle.shard import Held, summed

STEPS = 60_000_000
"""All searches of one solve together may take this many steps."""
CHECKED = 64, 512, 4096
"""The first number of patterns is checked on the scenarios, and the next only if none of those holds."""


class TooManyPatterns(Exception):
    """The risk lets too many elements go for a search among their patterns."""


def members(pattern: Indices) -> Indices:
    return pattern[pattern >= 0]


class Waivers:
    """The oracles hold every element, and `columns` names the optional ones."""

    def __init__(self, columns: Columns, chance: Chance, oracles: Oracles, monitor: Monitor) -> None:
        self._columns = columns
        self._chance = chance
        self._oracles = oracles
        self._monitor = monitor
        self._steps = STEPS
        sizes = [len(block) for block in columns.members]
        self._blocks = np.repeat(np.arange(len(sizes)), sizes)
        self._pairs, self._fees = np.zeros((sum(sizes), sum(sizes))), np.zeros(sum(sizes))
        for block, moments in enumerate(summed(oracles, partial(_moments, columns))):
            inside = np.flatnonzero(self._blocks == block)
            self._pairs[np.ix_(inside, inside)], self._fees[inside] = moments[1:], moments[0]
        # A block's value is convex in its missed weight, so it is at least what its first slope gives.
        self._room = chance.limit / float(chance.slopes(np.zeros(1))[0]) * (1 + TIE)

    def best_feasible(self, prices: Vector, floor: float) -> tuple[Indices, float]:
        """Return the best feasible patterns that gain more than a floor ≥ 0, and a bound on what any gains."""
        for count in CHECKED:
            patterns, gains = self._search(prices, floor, math.inf, count)
            if (holds := self.may_hold(patterns)).any():
                return patterns[holds], float(gains[holds][0])
            if len(patterns) < count:
                return patterns[holds], floor
        return patterns[holds], float(gains[-1])

    def all_above(self, prices: Vector, floor: float, most: int) -> Indices:
        """Return the empty pattern, every feasible one that gains more than the floor, and some infeasible ones."""
        patterns, _ = self._search(prices, floor, floor, most)
        if len(patterns) == most:
            raise TooManyPatterns
        return np.vstack([patterns, np.full(patterns.shape[1], -1)])

    def may_hold(self, patterns: Indices) -> Mask:
        """Tell on every scenario which patterns keep the risk, or miss it by no more than a rounding error."""
        rows = np.append(np.concatenate(self._columns.members), -1)[patterns]
        missed = summed(self._oracles, partial(_missed, rows, np.append(self._blocks, -1)[patterns]))
        return np.asarray(sum(map(self._chance.values, missed)) <= self._chance.limit * (1 + TIE))

    def _search(self, prices: Vector, floor: float, ceiling: float, count: int) -> tuple[Indices, Vector]:
        self._monitor.check()
        shares = self._shares(prices > 0)
        ratios = np.divide(prices, shares, out=np.where(prices > 0, np.inf, 0.0), where=shares > 0)
        order = np.lexsort((-prices, -ratios))
        pairs = np.ascontiguousarray(self._pairs[np.ix_(order, order)])
        knapsack = Knapsack(prices[order], shares[order], pairs, self._fees[order], self._blocks[order], self._room)
        patterns, gains = np.full((count, LONGEST), -1), np.full(count, floor, dtype=float)
        self._steps = find_patterns(knapsack, float(floor), float(ceiling), self._steps, patterns, gains)
        if not self._steps:
            raise TooManyPatterns
        found = np.argsort(-gains, kind="stable")[: np.count_nonzero(gains > floor)]
        width = max(np.count_nonzero((patterns >= 0).any(axis=0)), 1)
        return np.append(order, -1)[patterns[found, :width]], gains[found]

    def _shares(self, priced: Mask) -> Vector:
        """Return weights that add up to at most 1 in a feasible pattern. Fewer elements overlap less, so weigh more."""
        shares, pairs = np.zeros(len(priced)), self._pairs[np.ix_(priced, priced)]
        if priced.any():
            overlap = Overlap.of(np.array([pairs, np.full_like(pairs, self._fees[priced].min())]), self._room)
            shares[priced] = overlap.shares / overlap.room
        return shares


def _moments(columns: Columns, held: Held) -> Matrix:
    """Return each element's weight in the crowded scenarios, and below it the pairs of the others."""
    demand = held.demand.of_elements(columns.members[held.block])
    few, crowded = demand.split(len(demand.bits) // 2)
    return np.vstack([crowded.frequencies(), few.pairs()])


def _missed(rows: Indices, blocks: Indices, held: Held) -> Vector:
    return held.demand.missed(np.where(blocks == held.block, rows, -1))
