"""Runs the simplex method through a shard's scenarios."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cutstream_core.arrays import Indices, Mask, Matrix, Vector
from cutstream_core.compiled import kernel
from cutstream_problems.stochastic.recourse.simplex.branching import Tree, branch_and_bound
from cutstream_problems.stochastic.recourse.simplex.bunches import Bunches, label_of, reorder
from cutstream_problems.stochastic.recourse.simplex.dual import GAVE_UP, OPTIMAL, optimise, prepare
from cutstream_problems.stochastic.recourse.simplex.solution import proven_bound, settled_cost, write_solution
from cutstream_problems.stochastic.recourse.simplex.state import AT_LOWER, BASIC, Simplex

COST, LOWER, UPPER, COEFFICIENT = range(4)
FROM_NEIGHBOUR, FROM_OWN_BASIS = 0, 1
LOADING_COST = 4.0
"""What it costs, in pivots, to factorise and price a saved basis."""
TRIAL_INTERVAL = 61


@dataclass(frozen=True, eq=False)
class Shifting:
    """A row's shift is its entry in `common`, plus factor × (value − base) for each of the entries in that row."""

    entries: Indices
    rows: Indices
    bases: Vector
    factors: Vector
    common: Vector


@dataclass(frozen=True, eq=False)
class Reshaping:
    """The value of `entries[k]` times `signs[k]` goes to `places[k]` of the program's array `arrays[k]`. A coefficient
    is stored by columns there, and by rows at `twins[k]`."""

    entries: Indices
    arrays: Indices
    places: Indices
    twins: Indices
    signs: Vector


@dataclass(frozen=True, eq=False)
class Memory:
    """What one shard keeps from round to round."""

    sides: NDArray[np.int8]
    """The last optimal basis of the leading scenarios."""
    is_saved: Mask
    bunches: Bunches
    pivots: Vector
    """Running means of the pivots that a scenario takes from its neighbour's basis and from its own."""
    is_ready: Mask
    """One flag: whether the current basis is factorised and dual feasible."""


@dataclass(frozen=True, eq=False)
class Shard:
    values: Matrix
    shifting: Shifting
    reshaping: Reshaping
    memory: Memory


@dataclass(frozen=True, eq=False)
class Tally:
    """`sums[part, k]` adds up weight × price of `rows[k]`, and for the last rows also × the value of `entries`.

    The last column of `sums` adds up weight × (cost − proven bound). A scenario's weight is its probability times
    `weights[0]`, plus that times `weights[1]` if its cost exceeds its threshold. Where `solutions` has any rows, they
    are written instead, for the positions from `start[0]` on.
    """

    probabilities: Vector
    parts: Indices
    rows: Indices
    entries: Indices
    weights: Vector
    thresholds: Vector
    sums: Matrix
    solutions: Matrix
    start: Indices


@kernel
def solve_scenarios(
    simplex: Simplex, shard: Shard, tally: Tally, tree: Tree, costs: Vector, first: int, stop: int
) -> int:
    """Solve the scenarios in their order, from the position `first` up to `stop`. Return the position of the first
    that has no checked optimum, or else `stop`."""
    bunches = shard.memory.bunches
    _place(simplex, shard.shifting)
    for position in range(first, stop):
        scenario = bunches.order[position]
        if _solve(simplex, shard, scenario) != OPTIMAL:
            return position
        bunches.labels[scenario] = label_of(simplex.basis.heads)
        if len(tree.integer):
            costs[scenario] = branch_and_bound(simplex, tree, tally.solutions[position - tally.start[0]])
            shard.memory.is_ready[0] = prepare(simplex)
            if not math.isfinite(costs[scenario]):
                return position
        elif len(tally.solutions):
            costs[scenario] = settled_cost(simplex)
            write_solution(simplex, tally.solutions[position - tally.start[0]])
        else:
            costs[scenario] = settled_cost(simplex)
            _add_prices(tally, simplex, shard.values, scenario, costs[scenario])
    if stop == len(costs) and len(tally.sums):
        reorder(bunches)
    return stop


def _add_prices(tally: Tally, simplex: Simplex, values: Matrix, scenario: int, cost: float) -> None:
    prices, part, plain = simplex.basis.prices, tally.parts[scenario], len(tally.rows) - len(tally.entries)
    extra = tally.weights[1] if tally.weights[1] != 0 and cost > tally.thresholds[scenario] else 0.0
    probability = tally.probabilities[scenario] * (tally.weights[0] + extra)
    tally.sums[part, len(tally.rows)] += probability * max(cost - proven_bound(simplex), 0.0)
    for index in range(plain):
        tally.sums[part, index] += probability * prices[tally.rows[index]]
    for index in range(plain, len(tally.rows)):
        tally.sums[part, index] += (
            probability * prices[tally.rows[index]] * values[scenario, tally.entries[index - plain]]
        )


def _solve(simplex: Simplex, shard: Shard, scenario: int) -> int:
    """Start from the basis at hand or from the scenario's last, whichever has lately been quicker."""
    memory, sides = shard.memory, simplex.basis.sides
    _shift(simplex, shard, scenario)
    is_stale = _reshape(simplex, shard, scenario) or not memory.is_ready[0]
    has_slot = scenario < len(memory.is_saved) and memory.pivots[FROM_NEIGHBOUR] > LOADING_COST / 2
    is_own_quicker = memory.pivots[FROM_OWN_BASIS] + LOADING_COST < memory.pivots[FROM_NEIGHBOUR]
    is_trial = (scenario + simplex.pivots[0]) % TRIAL_INTERVAL == 0
    start = FROM_OWN_BASIS if has_slot and memory.is_saved[scenario] and is_own_quicker != is_trial else FROM_NEIGHBOUR
    if start == FROM_OWN_BASIS:
        for column in range(len(sides)):
            sides[column] = memory.sides[scenario, column]
    before, verdict = simplex.pivots[0], GAVE_UP
    is_warm = memory.is_ready[0]
    if (start == FROM_NEIGHBOUR and not is_stale) or _prepare_any(simplex):
        verdict = optimise(simplex)
    if is_warm:
        memory.pivots[start] += (simplex.pivots[0] - before - memory.pivots[start]) / 8
    memory.is_ready[0] = verdict != GAVE_UP
    if verdict == GAVE_UP:
        _choose_slacks(simplex)
    elif has_slot:
        memory.is_saved[scenario] = True
        for column in range(len(sides)):
            memory.sides[scenario, column] = sides[column]
    return verdict


def _prepare_any(simplex: Simplex) -> bool:
    """Prepare the basis at hand, or the slacks if other coefficients have made it singular."""
    program, is_bounded = simplex.program, True
    for column in range(len(program.cost)):
        is_bounded &= program.lower[column] <= program.upper[column]
    for _ in range(2 if is_bounded else 0):
        if prepare(simplex):
            return True
        _choose_slacks(simplex)
    return False


def _choose_slacks(simplex: Simplex) -> None:
    sides = simplex.basis.sides
    for column in range(len(sides)):
        sides[column] = AT_LOWER if column < len(sides) - len(simplex.basis.heads) else BASIC


def _place(simplex: Simplex, shifting: Shifting) -> None:
    for row in range(len(shifting.common)):
        simplex.program.shifts[row] = shifting.common[row]


def _shift(simplex: Simplex, shard: Shard, scenario: int) -> None:
    shifts, shifting = simplex.program.shifts, shard.shifting
    for index in range(len(shifting.rows)):
        shifts[shifting.rows[index]] = shifting.common[shifting.rows[index]]
    for index in range(len(shifting.rows)):
        change = shard.values[scenario, shifting.entries[index]] - shifting.bases[index]
        shifts[shifting.rows[index]] += shifting.factors[index] * change


def _reshape(simplex: Simplex, shard: Shard, scenario: int) -> bool:
    """Write a scenario's costs, bounds and coefficients, and tell whether any changed."""
    program, reshaping, has_changed = simplex.program, shard.reshaping, False
    for index in range(len(reshaping.entries)):
        value = reshaping.signs[index] * shard.values[scenario, reshaping.entries[index]]
        array = (program.cost, program.lower, program.upper, program.columns.values)[reshaping.arrays[index]]
        has_changed |= array[reshaping.places[index]] != value
        array[reshaping.places[index]] = value
        if reshaping.arrays[index] == COEFFICIENT:
            program.rows.values[reshaping.twins[index]] = value
    return has_changed
