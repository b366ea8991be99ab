"""A compiled search for the patterns of waived elements that gain most at given prices.

It knows only how often elements are demanded alone and in pairs, so its work does not grow with the scenarios. It
underestimates what a pattern misses, and so finds every feasible pattern, and a few that are not.

Whole solves are about 3 times as fast with it as with Benders cuts in SCIP's tree.
"""

from typing import NamedTuple

import numpy as np

from cutstream_core.arrays import Indices, Matrix, Vector
from cutstream_core.compiled import allocating_kernel

LONGEST = 12
"""The search gives up on meeting a pattern with more elements."""


class Knapsack(NamedTuple):
    """A feasible pattern takes at most the `room`. The elements are in order of falling gain per share.

    An element takes its diagonal entry of `pairs`, less its entries with those before it, which is Bonferroni's
    inequality. The first of its block takes its `fees` too, which stand for the crowded scenarios. A feasible
    pattern's `shares` add up to at most 1.
    """

    gains: Vector
    shares: Vector
    pairs: Matrix
    fees: Vector
    blocks: Indices
    room: float


@allocating_kernel
def find_patterns(
    knapsack: Knapsack, floor: float, ceiling: float, most_steps: int, patterns: Indices, totals: Vector
) -> int:
    """Keep the patterns that gain most, and more than the floor, with their gains. Return the steps left.

    `patterns` comes filled with -1, and `totals` with the floor. Once they are full, the floor rises to their least
    gain. The search gives up, with no steps left, if it passes the ceiling.
    """
    gains, shares, count = knapsack.gains, knapsack.shares, len(knapsack.gains)
    # At each depth: the elements that may still join, what each would take, and how many of them were tried.
    joiners, takes = np.empty((LONGEST + 1, count), np.int64), np.empty((LONGEST + 1, count))
    lengths, tried = np.zeros(LONGEST + 1, np.int64), np.zeros(LONGEST + 1, np.int64)
    gained, rooms, spare = np.zeros(LONGEST + 1), np.zeros(LONGEST + 1), np.ones(LONGEST + 1)
    path, entered = np.zeros(LONGEST, np.int64), np.zeros(knapsack.blocks.max() + 1, np.int64)
    heap = np.arange(len(totals))
    for element in range(count):
        joiners[0, element], takes[0, element] = element, knapsack.pairs[element, element]
    lengths[0], rooms[0] = count, knapsack.room
    depth, steps = 0, most_steps
    while depth >= 0 and steps > 0:
        position, end = tried[depth], lengths[depth]
        most, left = gained[depth], spare[depth]
        for later in range(position, end):
            other = joiners[depth, later]
            if shares[other] > left:
                most += gains[other] * left / shares[other]
                break
            most, left = most + gains[other], left - shares[other]
        if position == end or most <= floor:
            depth -= 1
            if depth >= 0:
                entered[knapsack.blocks[path[depth]]] -= 1
            continue
        tried[depth] += 1
        element = joiners[depth, position]
        room = rooms[depth] - takes[depth, position] - _fee(knapsack, entered, element)
        if room < 0:
            continue
        if depth == LONGEST or floor > ceiling:
            return 0
        path[depth], gain, left = element, gained[depth] + gains[element], spare[depth] - shares[element]
        entered[knapsack.blocks[element]] += 1
        if gain > floor:
            floor = _keep(path[: depth + 1], gain, heap, patterns, totals)
        length = 0
        for later in range(position + 1, end):
            other = joiners[depth, later]
            take = max(takes[depth, later] - knapsack.pairs[element, other], 0.0)
            joiners[depth + 1, length], takes[depth + 1, length] = other, take
            length += (take + _fee(knapsack, entered, other) <= room) & (shares[other] <= left)
        depth, steps = depth + 1, steps - 10 - (end - position)
        lengths[depth], tried[depth], gained[depth], rooms[depth], spare[depth] = length, 0, gain, room, left
    return max(steps, 0)


def _fee(knapsack: Knapsack, entered: Indices, element: int) -> float:
    return 0.0 if entered[knapsack.blocks[element]] else float(knapsack.fees[element])


def _keep(pattern: Indices, gain: float, heap: Indices, patterns: Indices, totals: Vector) -> float:
    """Overwrite the kept pattern that gains least, which is the heap's first, and return what is now the least gain."""
    row, place = heap[0], 0
    totals[row] = gain
    for position in range(LONGEST):
        patterns[row, position] = pattern[position] if position < len(pattern) else -1
    while 2 * place + 1 < len(heap):
        left, right = 2 * place + 1, min(2 * place + 2, len(heap) - 1)
        child = right if totals[heap[right]] < totals[heap[left]] else left
        if totals[heap[child]] >= gain:
            break
        heap[place], place = heap[child], child
    heap[place] = row
    return float(totals[heap[0]])
