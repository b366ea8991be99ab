"""Compiled cuts on rank lists.

Each rule bounds the reward θ of every list by `constant + Σ gain_l x_l`, where x_l says whether the option at
position l is offered and r_l is its reward. Position L, the last, is the fallback, with x_L = 1. `point` has an entry
for buying nothing, and `scratch` has `SCRATCH_ROWS` rows of that length.

The paper is Zhang, Lin and Berbeglia, "Approximate Resolution of Stochastic Choice-based Discrete Planning".
"""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from cutstream_core.arrays import Indices, Mask, Matrix, Vector
from cutstream_core.compiled import kernel
from cutstream_core.numerics.tolerances import ROUNDING
from cutstream_problems.families.choice.data.lists import RankLists

Places = NDArray[np.uint32]
"""Unsigned indices spare the kernels a test of the sign."""

SCRATCH_ROWS = 5


class Lists(NamedTuple):
    """`RankLists` as the kernels read them."""

    starts: Indices
    options: Places
    rewards: Vector
    ranks: Places
    """How many distinct rewards of its list are above an entry's."""
    aligned: Mask

    @classmethod
    def of(cls, lists: RankLists) -> Self:
        return cls(lists.starts, lists.options.astype(np.uint32), lists.rewards, lists.reward_ranks(), lists.aligned())


class Sums(NamedTuple):
    """Sum i is `constants[i]` plus the terms `starts[i]:starts[i + 1]`, each a gain times an option's column."""

    constants: Vector
    starts: Indices
    options: NDArray[np.int32]
    gains: Vector

    @classmethod
    def blank(cls, count: int, terms: int) -> Self:
        return cls(np.empty(count), np.zeros(count + 1, np.int64), np.empty(terms + 1, np.int32), np.empty(terms + 1))


class Shares(NamedTuple):
    """Part i holds the lists `members[starts[i]:starts[i + 1]]`, each with a weight."""

    starts: Indices
    members: Indices
    weights: Vector


def next_offered(options: Places, point: Vector, entry: int) -> int:
    """Return the first entry from this one on that an integral point offers."""
    while point[options[entry]] < 0.5:
        entry += 1
    return entry


@kernel
def earned(lists: Lists, point: Vector, values: Vector) -> None:
    """Write each list's reward at an integral point."""
    for index in range(len(values)):
        values[index] = lists.rewards[next_offered(lists.options, point, lists.starts[index])]


@kernel
def integer_cuts(lists: Lists, point: Vector, scratch: Matrix, bounds: Sums) -> None:
    """Proposition 1 of the paper, at an integral point.

    With c the chosen position, λ = r_c (`chosen_reward`) and λ + μ the highest offered reward (`highest`):
    θ ≤ λ + μ (1 − x_c) + Σ_{l<c} max(0, r_l − λ) x_l + Σ_{l>c} max(0, r_l − λ − μ) x_l.
    """
    starts, options, rewards, gains = lists.starts, lists.options, lists.rewards, scratch[0]
    for index in range(len(starts) - 1):
        first, last = starts[index], starts[index + 1] - 1
        chosen = next_offered(options, point, first)
        chosen_reward = highest = rewards[chosen]
        for entry in range(chosen + 1, last + 1):
            if point[options[entry]] > 0.5:
                highest = max(highest, rewards[entry])
        for entry in range(first, last):
            gains[entry - first] = max(rewards[entry] - (chosen_reward if entry < chosen else highest), 0.0)
        gains[chosen - first] = chosen_reward - highest
        _store(bounds, index, highest, options[first:last], gains)


@kernel
def knapsack_cuts(lists: Lists, point: Vector, scratch: Matrix, bounds: Sums) -> None:
    """Propositions 3 and 4 of the paper.

    Position l can take β_l = min(x_l, 1 − max_{k<l} x_k) of the customer. With λ the reward at which these add up to 1
    from the highest down (`critical`), θ ≤ λ + Σ max(0, r_l − λ) β_l, and each β_l is replaced by the term that attains
    it.
    """
    gains, room, worth, blockers = scratch[0], scratch[1], scratch[2], scratch[3]
    for index in range(len(lists.aligned)):
        options, rewards, ranks = _entries(lists, index)
        largest, largest_at, lowest = 0.0, -1, 0
        for position in range(len(options)):
            room[position] = gains[position] = 0.0
        for position in range(len(options)):
            offered, rank = point[options[position]], ranks[position]
            room[rank] += min(offered, 1 - largest)
            worth[rank], lowest = rewards[position], max(lowest, int(rank))
            blockers[position] = largest_at if 1 - largest < offered else -1
            if offered > largest:
                largest, largest_at = offered, position
        top, filled = 0, room[0]
        while filled < 1 and top < lowest:
            top += 1
            filled += room[top]
        constant = critical = worth[top]
        for position in range(len(options)):
            excess = max(rewards[position] - critical, 0.0)
            if blockers[position] < 0:
                gains[position] += excess
            else:
                constant += excess
                gains[int(blockers[position])] -= excess
        _store(bounds, index, constant + gains[len(options) - 1], options[:-1], gains)


@kernel
def exact_cuts(lists: Lists, point: Vector, groups: Places, scratch: Matrix, bounds: Sums) -> None:
    """The tightest cut of each list's linear program.

    X_l is the sum of x over the members of l's at-most-one group up to position l. For any δ_1 ≤ … ≤ δ_L (`levels`),
    θ ≤ max(δ_L, r_L) + Σ_{l<L} [max(0, r_l − δ_l) x_l − (δ_{l+1} − δ_l) X_l].
    """
    gains, levels, by_group = scratch[0], scratch[1], scratch[2]
    for group in range(len(by_group)):
        by_group[group] = 0.0
    for index in range(len(lists.aligned)):
        options, rewards, ranks = _entries(lists, index)
        if lists.aligned[index]:
            critical = _median_cut(options, rewards, point, gains)
            _store(bounds, index, rewards[critical], options[:critical], gains)
            continue
        last = len(options) - 1
        _fit_levels(options, rewards, ranks, point, groups, scratch)
        constant = later = max(levels[last], rewards[last])
        for step in range(last):
            position = np.uint64(last - 1 - step)
            level, group = min(levels[position], later), groups[options[position]]
            by_group[group] += later - level
            gain = max(rewards[position] - level, 0.0) - by_group[group]
            gains[position], later = gain * (abs(gain) > ROUNDING * by_group[group]), level
        for option in options:
            by_group[groups[option]] = 0.0
        _store(bounds, index, constant, options[:last], gains)


@kernel
def add_up(bounds: Sums, shares: Shares, scratch: Matrix, parts: Sums) -> None:
    """Write each part's weighted sum of its lists' bounds."""
    slots, end = scratch[0], 0
    for option in range(len(slots)):
        slots[option] = -1.0
    for part in range(len(parts.constants)):
        first, constant = end, 0.0
        for share in range(shares.starts[part], shares.starts[part + 1]):
            member, weight = shares.members[share], shares.weights[share]
            constant += weight * bounds.constants[member]
            for term in range(bounds.starts[member], bounds.starts[member + 1]):
                option = bounds.options[term]
                if slots[option] < first:
                    slots[option], parts.options[end], parts.gains[end] = end, option, 0.0
                    end += 1
                parts.gains[int(slots[option])] += weight * bounds.gains[term]
        parts.constants[part], parts.starts[part + 1] = constant, end


def _entries(lists: Lists, index: int) -> tuple[Places, Vector, Places]:
    first, end = lists.starts[index], lists.starts[index + 1]
    return lists.options[first:end], lists.rewards[first:end], lists.ranks[first:end]


def _fit_levels(
    options: Places, rewards: Vector, ranks: Places, point: Vector, groups: Places, scratch: Matrix
) -> None:
    """The forward pass of an isotonic regression; δ_l is then the least of `levels` from l on.

    By position l, a share X_l of the customer must have chosen. Whatever is `due` goes to the highest rewards so far
    that have room `left`, and the last of them sets the level. Rewards count by rank, and none above `top` has room.
    """
    levels, by_group, left, worth = scratch[1], scratch[2], scratch[3], scratch[4]
    served, size = 0.0, len(options)
    for rank in range(size):
        left[rank] = 0.0
    top = size
    for position in range(size):
        offered, rank, group = point[options[position]], ranks[position], groups[options[position]]
        left[rank] += offered
        by_group[group] += offered
        levels[position], worth[rank], top = np.inf, rewards[position], min(top, int(rank))
        due = min(by_group[group], 1.0) - served
        if due > ROUNDING:
            served += due
            while due > ROUNDING and top < size:
                if left[top] > 0:
                    taken = min(due, left[top])
                    levels[position], left[top], due = worth[top], left[top] - taken, due - taken
                top += left[top] <= 0
    if levels[size - 1] == np.inf:
        while left[top] <= 0:
            top += 1
        levels[size - 1] = worth[top]
    for option in options:
        by_group[groups[option]] = 0.0


def _median_cut(options: Places, rewards: Vector, point: Vector, gains: Vector) -> int:
    """The p-median cut θ ≤ r_c + Σ_{l<c} (r_l − r_c) x_l, where x adds up to 1 at position c, which is returned."""
    critical, filled = 0, point[options[0]]
    while filled < 1:
        critical += 1
        filled += point[options[critical]]
    for position in range(critical):
        gains[position] = rewards[position] - rewards[critical]
    return critical


def _store(bounds: Sums, index: int, constant: float, options: Places, gains: Vector) -> None:
    end = np.uint64(bounds.starts[index])
    for position in range(len(options)):
        bounds.gains[end], bounds.options[end] = gains[position], options[position]
        end += np.uint64(gains[position] != 0)
    bounds.constants[index], bounds.starts[index + 1] = constant, end
