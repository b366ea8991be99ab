"""Good decisions: round a point, then add, drop and swap options in a short tabu search."""

from typing import NamedTuple

import numpy as np

from cutstream_core.arrays import Indices, Vector
from cutstream_core.compiled import allocating_kernel, kernel
from cutstream_core.model import LinearModel
from cutstream_core.numerics.tolerances import TIE
from cutstream_problems.families.choice.data.lists import RankLists
from cutstream_problems.families.choice.oracle.cuts import Places, next_offered

PATIENCE = 25
"""The search ends after this many moves without a better decision."""
TENURE = 4
"""For about this many moves, a dropped option stays out unless it gives the best decision so far."""
WORK = 2e8
"""Roughly the most steps that one search may take."""


class _Rules(NamedTuple):
    """The model's rows, by option. One more option, without entries, stands for "none" in a move."""

    starts: Indices
    rows: Indices
    values: Vector
    lower: Vector
    upper: Vector


class LocalSearch:
    def __init__(self, model: LinearModel, lists: RankLists, weights: Vector) -> None:
        by_option = model.matrix.tocsc()
        self._rules = _Rules(
            np.append(by_option.indptr, by_option.nnz).astype(np.int64),
            by_option.indices.astype(np.int64),
            by_option.data,
            model.row_lower,
            model.row_upper,
        )
        self._lists = lists.starts, lists.options.astype(np.uint32), lists.rewards
        self._entries = len(lists.options)
        self._weights = np.array(weights)
        self._costs = np.append(model.cost, 0.0)
        self._certain = model.lower > 0
        self._noise = TIE * float(weights.sum() * np.abs(lists.rewards).max() + np.abs(model.cost).max())

    def near(self, point: Vector) -> Vector:
        """Return the best decision found. It breaks a rule if no move led to one that keeps them all."""
        offered, loads = np.zeros(len(point) + 1), np.zeros(len(self._rules.lower))
        order = np.argsort(-point - self._certain, kind="stable")
        _round(self._rules, order, int(self._certain.sum()), round(float(point.sum())), offered, loads)
        moves = int(WORK / (self._entries + offered.sum() * len(offered))) + 1
        frozen_until = np.append(np.where(self._certain, np.inf, 0.0), 0.0)
        best, least_breach, lead, stale = offered.copy(), self._breach(loads), 0.0, 0
        pair = np.empty(2, np.int64)
        for move in range(moves):
            # `lead` is the current decision's profit less the best one's.
            gain = _best_move(
                *(*self._lists, self._weights, self._costs, self._rules),
                *(offered, loads, frozen_until - move, self._noise - lead, pair),
            )
            dropped, added = pair.tolist()
            if dropped == added or stale == PATIENCE:
                break
            for option, sign, tenure in ((dropped, -1.0, TENURE), (added, 1.0, TENURE // 2)):
                if option < len(point):
                    _shift(self._rules, option, sign, loads)
                    offered[option] += sign
                    frozen_until[option] = move + tenure + move % 3
            breach, lead, stale = self._breach(loads), lead + gain, stale + 1
            if breach < least_breach or (breach == least_breach and lead > self._noise):
                best, least_breach, lead, stale = offered.copy(), breach, 0.0, 0
        return best[:-1]

    def _breach(self, loads: Vector) -> float:
        excess = np.maximum(self._rules.lower - loads, loads - self._rules.upper)
        return round(float(excess[excess > TIE].sum()) / TIE) * TIE


def _shift(rules: _Rules, option: int, sign: float, loads: Vector) -> float:
    """Add (1) or drop (-1) an option's load on the rows, and return by how much more they are broken."""
    change = 0.0
    for entry in range(rules.starts[option], rules.starts[option + 1]):
        row = rules.rows[entry]
        change -= max(rules.lower[row] - loads[row], loads[row] - rules.upper[row], 0.0)
        loads[row] += sign * rules.values[entry]
        change += max(rules.lower[row] - loads[row], loads[row] - rules.upper[row], 0.0)
    return change


@kernel
def _round(rules: _Rules, order: Indices, certain: int, count: int, offered: Vector, loads: Vector) -> None:
    """Offer the `certain` first options, then up to `count` that fit, and then any that mend a broken rule."""
    offered[-1], taken = 1.0, 0
    for option in order:
        breach = _shift(rules, option, 1.0, loads)
        if taken < certain or breach < (TIE if taken < count else -TIE):
            offered[option], taken = 1.0, taken + 1
        else:
            _shift(rules, option, -1.0, loads)


@allocating_kernel
def _best_move(
    starts: Indices,
    options: Places,
    rewards: Vector,
    weights: Vector,
    costs: Vector,
    rules: _Rules,
    offered: Vector,
    loads: Vector,
    frozen: Vector,
    record_gain: float,
    pair: Indices,
) -> float:
    """Return the gain of the move that mends the most and then gains the most. `pair` gets what it drops and adds.

    A swap differs from a plain addition only for the takers of the dropped option, which `heads` and `links` chain.
    """
    none = len(offered) - 1
    heads, links, chosen = np.full(none + 1, -1), np.empty(len(weights), np.int64), np.empty(len(weights), np.int64)
    additions, gains = -costs, np.empty(none + 1)
    for index in range(len(weights)):
        choice = chosen[index] = next_offered(options, offered, starts[index])
        for entry in range(starts[index], choice):
            additions[options[entry]] += weights[index] * (rewards[entry] - rewards[choice])
        if choice + 1 < starts[index + 1]:
            links[index], heads[options[choice]] = heads[options[choice]], index
    is_broken = False
    for row in range(len(loads)):
        is_broken |= not rules.lower[row] - TIE <= loads[row] <= rules.upper[row] + TIE
    best, least_breach = (none, none, -np.inf), 0.0
    for dropped in range(none + 1):
        if offered[dropped] == 0 or frozen[dropped] == np.inf:
            continue
        for option in range(none + 1):
            gains[option] = additions[option]
        loss = _follow_takers(starts, options, rewards, weights, offered, heads[dropped], links, chosen, gains)
        relief = _shift(rules, dropped, -1.0, loads)
        for added in range(none + 1):
            gain = gains[added] + costs[dropped] - loss
            is_open = max(frozen[dropped], frozen[added]) <= 0 or gain > record_gain
            if (gain > best[2] or is_broken) and is_open and added != dropped and (added == none or not offered[added]):
                breach = relief + _shift(rules, added, 1.0, loads)
                _shift(rules, added, -1.0, loads)
                if breach < least_breach - TIE or (breach < least_breach + TIE and gain > best[2]):
                    best, least_breach = (dropped, added, gain), min(breach, least_breach)
        _shift(rules, dropped, 1.0, loads)
    pair[0], pair[1] = best[0], best[1]
    return best[2]


def _follow_takers(
    starts: Indices,
    options: Places,
    rewards: Vector,
    weights: Vector,
    offered: Vector,
    index: int,
    links: Indices,
    chosen: Indices,
    gains: Vector,
) -> float:
    """Move a chain of customers to their second choice. Update what each addition `gains`, and return the loss."""
    loss = 0.0
    while index >= 0:
        choice, weight = chosen[index], weights[index]
        second = next_offered(options, offered, choice + 1)
        lost = weight * (rewards[choice] - rewards[second])
        for entry in range(starts[index], choice):
            gains[options[entry]] += lost
        for entry in range(choice + 1, second):
            gains[options[entry]] += weight * (rewards[entry] - rewards[second])
        loss, index = loss + lost, links[index]
    return loss
