"""A compiled search for cheap covers, after Gao, Yao, Weise and Li, "An efficient local search heuristic with row
weighting for the unicost set covering problem"."""

from typing import TypeAlias

import numpy as np

from cutstream_core.arrays import Indices, Mask, Vector
from cutstream_core.compiled import allocating_kernel
from cutstream_core.numerics.tolerances import TIE

Lists: TypeAlias = tuple[Indices, Indices]
"""List i is `items[starts[i]:starts[i + 1]]`, given as (starts, items)."""
GROWTH = 0.1


def cheaper_cover(
    elements_of: Lists, sets_of: Lists, costs: Vector, needs: Vector, start: Mask, ceiling: float, luck: Vector
) -> tuple[Mask, float]:
    """Return the cheapest cover met of the elements with positive `needs`, and its cost; or `start` and `ceiling`."""
    best = start.copy()
    return best, _search(elements_of, sets_of, costs, needs, best, float(ceiling), luck)


@allocating_kernel
def _search(
    elements_of: Lists, sets_of: Lists, costs: Vector, needs: Vector, best: Mask, ceiling: float, luck: Vector
) -> float:
    """Each step adds a set for one uncovered element, which `luck` picks, and drops sets until it is the cheapest.

    An element's weight grows by `GROWTH` times its need in each step that leaves it uncovered. A set's score is
    the weight that it alone covers, or would.
    """
    weights, scores = needs.copy(), np.zeros(len(costs))
    chosen = np.zeros(len(costs), np.bool_)
    coverers, coverer_sums = np.zeros(len(needs), np.int64), np.zeros(len(needs), np.int64)
    changed, held, bare = np.zeros(len(costs), np.int64), np.zeros(len(costs), np.int64), np.zeros(len(needs), np.int64)
    cost, held_count = 0.0, 0
    for element in range(len(needs)):
        _credit(sets_of, scores, element, weights[element])
    for index in range(len(costs)):
        if best[index]:
            _flip(elements_of, sets_of, weights, scores, chosen, coverers, coverer_sums, index)
            held[held_count], held_count, cost = index, held_count + 1, cost + costs[index]
    added = -1
    for step in range(1, len(luck)):
        while held_count and cost >= ceiling:
            position = _most_spare(held[:held_count], scores, costs, changed, added)
            index = held[position]
            _flip(elements_of, sets_of, weights, scores, chosen, coverers, coverer_sums, index)
            held[position], held_count, cost = held[held_count - 1], held_count - 1, cost - costs[index]
            changed[index] = step
        bare_count = 0
        for element in range(len(needs)):
            if not coverers[element] and needs[element] > 0:
                bare[bare_count], bare_count = element, bare_count + 1
                weights[element] += GROWTH * needs[element]
                _credit(sets_of, scores, element, GROWTH * needs[element])
        if bare_count:
            added = _best_addition(sets_of, bare[int(luck[step] * bare_count)], scores, costs, changed, step)
            _flip(elements_of, sets_of, weights, scores, chosen, coverers, coverer_sums, added)
            held[held_count], held_count, cost = added, held_count + 1, cost + costs[added]
            changed[added] = step
        elif cost < ceiling:
            ceiling = cost * (1 - TIE)
            for index in range(len(costs)):
                best[index] = chosen[index]
    return ceiling


def _credit(sets_of: Lists, scores: Vector, element: int, weight: float) -> None:
    starts, sets = sets_of
    for entry in range(starts[element], starts[element + 1]):
        scores[sets[entry]] += weight


def _flip(
    elements_of: Lists,
    sets_of: Lists,
    weights: Vector,
    scores: Vector,
    chosen: Mask,
    coverers: Indices,
    coverer_sums: Indices,
    index: int,
) -> None:
    """Add or drop a set. Where one set covers an element, the sum of its coverers' numbers names that set."""
    starts, elements = elements_of
    chosen[index] = not chosen[index]
    change, own = 1 if chosen[index] else -1, scores[index]
    for entry in range(starts[index], starts[index + 1]):
        element = elements[entry]
        others = coverers[element] - (change < 0)
        if others == 0:
            _credit(sets_of, scores, element, -change * weights[element])
        elif others == 1:
            scores[coverer_sums[element] - index * (change < 0)] -= change * weights[element]
        coverers[element] += change
        coverer_sums[element] += change * index
    scores[index] = own


def _most_spare(held: Indices, scores: Vector, costs: Vector, changed: Indices, spared: int) -> int:
    """Return the position of the set that covers least for its cost, the longest held among equals."""
    found, least = 0, (np.inf, 0)
    for position in range(len(held)):
        index = held[position]
        if index != spared and costs[index] > 0 and (scores[index] / costs[index], changed[index]) < least:
            found, least = position, (scores[index] / costs[index], changed[index])
    return found


def _best_addition(sets_of: Lists, element: int, scores: Vector, costs: Vector, changed: Indices, step: int) -> int:
    """Return the element's set that would cover most for its cost, if possible not one that was just dropped."""
    starts, sets = sets_of
    found, least = sets[starts[element]], (np.inf, 0)
    for entry in range(starts[element], starts[element + 1]):
        index = sets[entry]
        if changed[index] < step and scores[index] > 0 and (costs[index] / scores[index], changed[index]) < least:
            found, least = index, (costs[index] / scores[index], changed[index])
    return int(found)
