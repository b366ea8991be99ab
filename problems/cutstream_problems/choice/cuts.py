"""Compiled cuts on rank lists.

Each rule bounds the reward θ of every list by `constant + Σ gain_l x_l`, where x_l says whether the option at
position l is offered and r_l is its reward. Position L, the last, is the fallback, with x_L = 1. `point` has an entry
for buying nothing. A rule returns the constants, and the gains as the three arrays of a sparse matrix.

The paper is Zhang, Lin and Berbeglia, "Approximate Resolution of Stochastic Choice-based Discrete Planning".
"""

# mypy: disable-error-code="untyped-decorator, no-any-return"

from typing import TypeAlias

import numpy as np
from numba import njit

from cutstream_core.arrays import Indices, Mask, Vector

Bounds: TypeAlias = tuple[Vector, Vector, Indices, Indices]

_DUST = 1e-13


@njit(cache=True, nogil=True)
def next_offered(options: Indices, point: Vector, entry: int) -> int:
    """Return the first entry from this one on that an integral point offers."""
    while point[options[entry]] < 0.5:
        entry += 1
    return entry


@njit(cache=True, nogil=True)
def earned(starts: Indices, options: Indices, rewards: Vector, point: Vector) -> Vector:
    """Return each list's reward at an integral point."""
    values = np.empty(len(starts) - 1)
    for index in range(len(values)):
        values[index] = rewards[next_offered(options, point, starts[index])]
    return values


@njit(cache=True, nogil=True)
def integer_cuts(starts: Indices, options: Indices, rewards: Vector, point: Vector) -> Bounds:
    """Proposition 1 of the paper, at an integral point.

    With c the chosen position, λ = r_c (`chosen_reward`) and λ + μ the highest offered reward (`highest`):
    θ ≤ λ + μ (1 − x_c) + Σ_{l<c} max(0, r_l − λ) x_l + Σ_{l>c} max(0, r_l − λ − μ) x_l.
    """
    bounds, gains = _blank(starts), np.empty(len(point))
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
    return bounds


@njit(cache=True, nogil=True)
def knapsack_cuts(starts: Indices, options: Indices, rewards: Vector, point: Vector, by_reward: Indices) -> Bounds:
    """Propositions 3 and 4 of the paper. `by_reward` orders each list's entries from the highest reward down.

    Position l can take β_l = min(x_l, 1 − max_{k<l} x_k) of the customer (`room`). With λ the reward at which these
    add up to 1 (`critical`), θ ≤ λ + Σ max(0, r_l − λ) β_l, and each β_l is replaced by the term that attains it.
    """
    bounds, gains, room = _blank(starts), np.empty(len(point)), np.empty(len(point))
    blockers = np.empty(len(point), np.int64)
    for index in range(len(starts) - 1):
        first, length = starts[index], starts[index + 1] - starts[index]
        largest, largest_at = 0.0, -1
        for position in range(length):
            offered = point[options[first + position]]
            room[position], gains[position] = min(offered, 1 - largest), 0.0
            blockers[position] = largest_at if 1 - largest < offered else -1
            if offered > largest:
                largest, largest_at = offered, position
        filled = critical = 0.0
        for entry in by_reward[first : first + length]:
            filled, critical = filled + room[entry - first], rewards[entry]
            if filled >= 1:
                break
        constant = critical
        for position in range(length):
            excess = max(rewards[first + position] - critical, 0.0)
            if blockers[position] < 0:
                gains[position] += excess
            else:
                constant += excess
                gains[blockers[position]] -= excess
        _store(bounds, index, constant + gains[length - 1], options[first : first + length - 1], gains)
    return bounds


@njit(cache=True, nogil=True)
def exact_cuts(
    starts: Indices, options: Indices, rewards: Vector, point: Vector, groups: Indices, aligned: Mask
) -> Bounds:
    """The tightest cut of each list's linear program.

    X_l is the sum of x over the members of l's at-most-one group up to position l. For any δ_1 ≤ … ≤ δ_L (`levels`),
    θ ≤ max(δ_L, r_L) + Σ_{l<L} [max(0, r_l − δ_l) x_l − (δ_{l+1} − δ_l) X_l].
    """
    bounds, gains, levels = _blank(starts), np.empty(len(point)), np.empty(len(point))
    left, by_group, heap = np.empty(len(point)), np.zeros(len(point)), np.empty(len(point), np.int64)
    for index in range(len(starts) - 1):
        listed, listed_rewards = options[starts[index] : starts[index + 1]], rewards[starts[index] : starts[index + 1]]
        if aligned[index]:
            critical = _median_cut(listed, listed_rewards, point, gains)
            _store(bounds, index, listed_rewards[critical], listed[:critical], gains)
            continue
        last = len(listed) - 1
        _fit_levels(listed, listed_rewards, point, groups, levels, left, by_group, heap)
        levels[last] = max(levels[last], listed_rewards[last])
        for position in range(last - 1, -1, -1):
            level = levels[position] = min(levels[position], levels[position + 1])
            group = groups[listed[position]]
            by_group[group] += levels[position + 1] - level
            gain = max(listed_rewards[position] - level, 0.0) - by_group[group]
            gains[position] = gain if abs(gain) > _DUST * by_group[group] else 0.0
        for option in listed:
            by_group[groups[option]] = 0.0
        _store(bounds, index, levels[last], listed[:last], gains)
    return bounds


@njit(cache=True, nogil=True)
def _fit_levels(
    options: Indices,
    rewards: Vector,
    point: Vector,
    groups: Indices,
    levels: Vector,
    left: Vector,
    by_group: Vector,
    heap: Indices,
) -> None:
    """The forward pass of an isotonic regression; δ_l is then the least of `levels` from l on.

    By position l, a share X_l of the customer must have chosen. Whatever is `due` goes to the highest rewards so far
    that have room `left`, and the last of them sets the level.
    """
    served, size = 0.0, 0
    for position, option in enumerate(options):
        left[position], levels[position] = point[option], np.inf
        _push(heap, size, position, rewards)
        size += 1
        by_group[groups[option]] += point[option]
        due = min(by_group[groups[option]], 1.0) - served
        served += max(due, 0.0)
        while due > _DUST and size:
            best = heap[0]
            taken = min(due, left[best])
            levels[position] = rewards[best]
            due -= taken
            left[best] -= taken
            if left[best] <= 0:
                size -= 1
                _pop(heap, size, rewards)
    if levels[len(options) - 1] == np.inf:
        levels[len(options) - 1] = rewards[heap[0]]
    for option in options:
        by_group[groups[option]] = 0.0


@njit(cache=True, nogil=True)
def _push(heap: Indices, size: int, position: int, rewards: Vector) -> None:
    """Add to a heap of `size` positions, which has the highest reward on top."""
    while size and rewards[heap[(size - 1) >> 1]] < rewards[position]:
        heap[size] = heap[(size - 1) >> 1]
        size = (size - 1) >> 1
    heap[size] = position


@njit(cache=True, nogil=True)
def _pop(heap: Indices, size: int, rewards: Vector) -> None:
    """Remove the top of a heap, which leaves `size` positions."""
    moved, slot, child = heap[size], 0, 1
    while child < size:
        child += child + 1 < size and rewards[heap[child + 1]] > rewards[heap[child]]
        if rewards[heap[child]] <= rewards[moved]:
            break
        heap[slot], slot, child = heap[child], child, 2 * child + 1
    heap[slot] = moved


@njit(cache=True, nogil=True)
def _median_cut(options: Indices, rewards: Vector, point: Vector, gains: Vector) -> int:
    """The p-median cut θ ≤ r_c + Σ_{l<c} (r_l − r_c) x_l, where x adds up to 1 at position c, which is returned."""
    critical, filled = 0, point[options[0]]
    while filled < 1:
        critical += 1
        filled += point[options[critical]]
    for position in range(critical):
        gains[position] = rewards[position] - rewards[critical]
    return critical


@njit(cache=True, nogil=True)
def _blank(starts: Indices) -> Bounds:
    return np.empty(len(starts) - 1), np.empty(starts[-1]), np.empty(starts[-1], np.int64), np.zeros_like(starts)


@njit(cache=True, nogil=True)
def _store(bounds: Bounds, index: int, constant: float, options: Indices, gains: Vector) -> None:
    constants, values, columns, starts = bounds
    end = starts[index]
    for position in range(len(options)):
        if gains[position] != 0:
            values[end], columns[end] = gains[position], options[position]
            end += 1
    constants[index], starts[index + 1] = constant, end
