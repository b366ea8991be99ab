"""Distributions of demand within one block.

Circular and star demand are those of Beraldi and Ruszczyński, "The probabilistic set-covering problem". Each element
of each run has a random stream of its own, so that any of them can be drawn alone and always comes out the same.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from cutstream_core.arrays import Indices, Mask, Vector
from cutstream_core.settings import Sampling
from cutstream_problems.families.covering.data.demand import Bits, Demand, packed, unpacked


@dataclass(frozen=True)
class Dice:
    """The randomness of one run of `count` scenarios in one block."""

    count: int
    key: tuple[int, ...]
    sampling: Sampling

    def stream(self, index: int) -> np.random.Generator:
        seed, *place = self.key
        return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(*place, index)))

    def successes(self, stream: np.random.Generator, trials: int, chance: float) -> int:
        """In a Latin hypercube, only the stratum that holds `chance` is left to luck."""
        if self.sampling == "monte-carlo":
            return int(stream.binomial(trials, chance))
        return min(int(trials * chance + stream.random()), trials)

    def events(self, stream: np.random.Generator, trials: int, chance: float) -> Mask:
        """Draw how many trials succeed and then which, at a cost that grows with the successes."""
        events = np.zeros(trials, dtype=bool)
        events[stream.choice(trials, self.successes(stream, trials, chance), replace=False, shuffle=False)] = True
        return events


class Distribution(Protocol):
    def draw(self, elements: Indices, dice: Dice) -> Bits:
        """Return a row of bits for each of some elements, which are given by their positions in the block."""


@dataclass(frozen=True, eq=False)
class Independent:
    """Element k is demanded with probability `chances[k]`."""

    chances: Vector

    def draw(self, elements: Indices, dice: Dice) -> Bits:
        rows = _blank(len(elements), dice)
        for row, element in zip(rows, elements.tolist(), strict=True):
            row[:] = packed(dice.events(dice.stream(element), dice.count, self.chances[element]))
        return rows


@dataclass(frozen=True, eq=False)
class Circular:
    """Event k has probability `chances[k]`. Element k is demanded after event k or the next, around the block."""

    chances: Vector

    def draw(self, elements: Indices, dice: Dice) -> Bits:
        events, rows = np.unique(np.append(elements, (elements + 1) % len(self.chances)), return_inverse=True)
        happened = Independent(self.chances).draw(events, dice)
        return happened[rows[: len(elements)]] | happened[rows[len(elements) :]]


@dataclass(frozen=True, eq=False)
class Star:
    """Element k is demanded if its own Poisson count and the block's shared one add up to 2 or more."""

    rates: Vector
    shared_rate: float

    def draw(self, elements: Indices, dice: Dice) -> Bits:
        shared = dice.stream(len(self.rates))
        # The scenarios come in the order of the shared count: first 0, then 1, then 2 or more.
        calm = dice.successes(shared, dice.count, np.exp(-self.shared_rate))
        tense = dice.successes(shared, dice.count - calm, self.shared_rate / np.expm1(self.shared_rate or 1.0))
        one_or_more = -np.expm1(-self.rates)
        two_or_more = np.maximum(one_or_more - self.rates * np.exp(-self.rates), 0.0)
        rows, flags = _blank(len(elements), dice), np.ones(dice.count, dtype=bool)
        for row, element in zip(rows, elements.tolist(), strict=True):
            stream = dice.stream(element)
            flags[:calm] = dice.events(stream, calm, two_or_more[element])
            flags[calm : calm + tense] = dice.events(stream, tense, one_or_more[element])
            row[:] = packed(flags)
        return rows


@dataclass(frozen=True, eq=False)
class Empirical:
    """One of some given scenarios, by their weights."""

    given: Demand

    def draw(self, elements: Indices, dice: Dice) -> Bits:
        stream, ends = dice.stream(0), np.cumsum(self.given.each_weight())
        draws = stream.random(dice.count)
        if dice.sampling != "monte-carlo":
            draws = (np.arange(dice.count) + draws) / dice.count
        chosen = np.searchsorted(ends, np.minimum(draws * ends[-1], np.nextafter(ends[-1], 0)), side="right")
        rows = _blank(len(elements), dice)
        for row, element in zip(rows, elements.tolist(), strict=True):
            row[:] = packed(unpacked(self.given.bits[element], self.given.count)[chosen])
        return rows


@dataclass(frozen=True, eq=False)
class Joint:
    """Independent blocks, drawn together as one."""

    blocks: Sequence[Indices]
    distributions: Sequence[Distribution]

    def draw(self, elements: Indices, dice: Dice) -> Bits:
        rows = _blank(len(elements), dice)
        for index, (block, distribution) in enumerate(zip(self.blocks, self.distributions, strict=True)):
            _, wanted, members = np.intersect1d(elements, block, assume_unique=True, return_indices=True)
            if wanted.size:
                drawn = distribution.draw(members, replace(dice, key=(*dice.key, index)))
                # A distribution may draw its scenarios in a telling order.
                shuffled = dice.stream(index).permutation(dice.count)
                rows[wanted] = [packed(unpacked(row, dice.count)[shuffled]) for row in drawn]
        return rows


def _blank(count: int, dice: Dice) -> Bits:
    return np.zeros((count, -(-dice.count // 64)), dtype=np.uint64)
