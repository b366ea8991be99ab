"""Depth-first branch and bound for one scenario. It has no cuts, and gives up after a few thousand nodes.

Whole solves of server location problems are about 2.5 times as fast with it as with HiGHS in its place.
"""

import math
from dataclasses import dataclass

import numpy as np

from cutstream_core.arrays import Indices, Mask, Matrix, Vector
from cutstream_core.model import LinearModel
from cutstream_core.numerics.tolerances import INTEGRALITY, PRIMAL, TERM, TIE, VIOLATION
from cutstream_problems.stochastic.recourse.simplex.deduction import find_limits
from cutstream_problems.stochastic.recourse.simplex.dual import (
    GAVE_UP,
    OPTIMAL,
    compute_rates,
    is_within_bounds,
    list_blocking,
    optimise,
    restore,
)
from cutstream_problems.stochastic.recourse.simplex.solution import (
    dual_tolerance,
    objective,
    settled_cost,
    write_solution,
)
from cutstream_problems.stochastic.recourse.simplex.state import AT_LOWER, AT_UPPER, AT_ZERO, Simplex, StandardForm

MOST_NODES = 2000
"""About what HiGHS takes for a small MIP, so that giving up at most doubles the time."""
FIRST_ROOM, ATTEMPTS = 1e-3, 8
"""The first search looks this share above the relaxation's optimum, and the last everywhere."""
LEAST_SCORE = 1e-6
"""Keeps a product of branching scores from vanishing with one of them."""
NONE = -1
TRAIL, WAITING, NODES = range(3)


@dataclass(frozen=True, eq=False)
class Tree:
    integer: Mask
    trail: Matrix
    """The changes of bounds on the way to the current node: the column, and the bounds that it had."""
    waiting: Matrix
    """The open nodes: a column, its bounds there, a bound on its objective and the length of the parent's trail."""
    counts: Indices


NO_TREE = Tree(np.zeros(0, bool), np.zeros((0, 3)), np.zeros((0, 5)), np.zeros(3, np.int64))
"""Leaves a problem relaxed."""


def empty_tree(model: LinearModel) -> Tree:
    integer = np.append(model.integer, np.zeros(model.row_count, bool))
    trail, waiting = np.zeros((4 * len(integer) + MOST_NODES + 1, 3)), np.zeros((MOST_NODES, 5))
    return Tree(integer, trail, waiting, np.zeros(3, np.int64))


def branch_and_bound(simplex: Simplex, tree: Tree, solution: Vector) -> float:
    """Write a solution and return its cost, or +inf if there is none, or NaN. The bounds end as they were.

    The optimum mostly lies close to the relaxation's, so the search first looks only there, where reduced costs fix
    most columns, and then ever further.
    """
    program, lowest, best = simplex.program, objective(simplex), math.inf
    room = FIRST_ROOM * max(abs(lowest), TERM)
    tree.counts[:] = 0
    for attempt in range(ATTEMPTS):
        cutoff = lowest + room if attempt < ATTEMPTS - 1 else math.inf
        best = _search(simplex, tree, cutoff, solution) if _round_bounds(simplex, tree) else math.nan
        _undo(program, tree, 0)
        if best != math.inf:
            break
        room *= 4
    return best


def _search(simplex: Simplex, tree: Tree, cutoff: float, solution: Vector) -> float:
    """Return the optimum if it is below the cutoff, and else +inf."""
    best, is_stale = math.inf, True
    while tree.counts[NODES] < MOST_NODES:
        tree.counts[NODES] += 1
        verdict = optimise(simplex) if not is_stale or restore(simplex) else GAVE_UP
        if verdict == GAVE_UP:
            break
        bound, is_stale = objective(simplex), True
        if verdict == OPTIMAL and bound < cutoff:
            _tighten(simplex, tree, cutoff - bound)
            if not is_within_bounds(simplex):
                is_stale = False
                continue
            row, down, up = _choose_branching(simplex, tree, cutoff - bound)
            if row == NONE:
                if not _survives_rounding(simplex, tree):
                    break
                write_solution(simplex, solution)
                for column in range(len(solution)):
                    solution[column] = np.rint(solution[column]) if tree.integer[column] else solution[column]
                best, cutoff = settled_cost(simplex), bound - TIE * max(abs(bound), 1.0)
            elif bound + min(down, up) < cutoff:
                _dive(simplex, tree, row, bound + down, bound + up)
                is_stale = False
        if is_stale and not _backtrack(simplex.program, tree, cutoff):
            return best
    return math.nan


def _survives_rounding(simplex: Simplex, tree: Tree) -> bool:
    """Tell whether making the integer columns whole moves no row. Under a big M, a mere trace of one can."""
    (starts, _, values), basis = simplex.program.columns, simplex.basis
    for row in range(len(basis.heads)):
        column, trace = basis.heads[row], abs(basis.values[row] - np.rint(basis.values[row]))
        if tree.integer[column] and trace > 0:
            for entry in range(starts[column], starts[column + 1]):
                if trace * abs(values[entry]) > VIOLATION:
                    return False
    return True


def _choose_branching(simplex: Simplex, tree: Tree, room: float) -> tuple[int, float, float]:
    """Return the row of the fractional column whose penalties and cost have the largest product, and the penalties."""
    basis, best, best_score, best_down, best_up = simplex.basis, NONE, -1.0, 0.0, 0.0
    for row in range(len(basis.heads)):
        if tree.integer[basis.heads[row]] and abs(basis.values[row] - np.rint(basis.values[row])) > PRIMAL:
            down, up = _penalties(simplex, tree, row)
            if min(down, up) >= room:
                return row, down, up
            score = (min(down, room) + LEAST_SCORE) * (min(up, room) + LEAST_SCORE)
            score *= abs(simplex.program.cost[basis.heads[row]]) + LEAST_SCORE
            if score > best_score:
                best, best_score, best_down, best_up = row, score, down, up
    return best, best_down, best_up


def _penalties(simplex: Simplex, tree: Tree, row: int) -> tuple[float, float]:
    """Return how much the objective rises at least if a row's column is rounded down, and up.

    Some resting column must move, and an integer one by at least 1: Tomlin, "An improved branch-and-bound method for
    integer programming".
    """
    fraction = simplex.basis.values[row] - np.floor(simplex.basis.values[row])
    compute_rates(simplex, row, AT_LOWER)
    return _cheapest_move(simplex, tree, -1.0, fraction), _cheapest_move(simplex, tree, 1.0, 1 - fraction)


def _cheapest_move(simplex: Simplex, tree: Tree, sign: float, distance: float) -> float:
    basis, scratch, cheapest = simplex.basis, simplex.scratch, math.inf
    for index in range(list_blocking(simplex, sign)):
        column = scratch.candidates[index]
        price = (
            0.0
            if basis.sides[column] == AT_ZERO
            else basis.sides[column] * basis.reduced[column] - dual_tolerance(simplex)
        )
        move = max(distance / abs(scratch.rates[column]), 1.0 if tree.integer[column] else 0.0)
        cheapest = min(cheapest, max(price, 0.0) * move)
    return cheapest


def _dive(simplex: Simplex, tree: Tree, row: int, down: float, up: float) -> None:
    """Go to the child with the lower bound, or up if they tie, and leave the other waiting."""
    program, column, below = simplex.program, simplex.basis.heads[row], np.floor(simplex.basis.values[row])
    near, far = (program.lower[column], below), (below + 1, program.upper[column])
    if up <= down + VIOLATION:
        near, far = far, near
    node = tree.waiting[tree.counts[WAITING]]
    node[0], node[1], node[2], node[3], node[4] = column, far[0], far[1], max(down, up), tree.counts[TRAIL]
    tree.counts[WAITING] += 1
    _change(program, tree, column, near[0], near[1])


def _backtrack(program: StandardForm, tree: Tree, cutoff: float) -> bool:
    while tree.counts[WAITING]:
        tree.counts[WAITING] -= 1
        node = tree.waiting[tree.counts[WAITING]]
        if node[3] < cutoff:
            _undo(program, tree, int(node[4]))
            _change(program, tree, int(node[0]), node[1], node[2])
            return True
    return False


def _tighten(simplex: Simplex, tree: Tree, room: float) -> None:
    """Narrow the integer columns to their limits, except on the side where they rest."""
    program, limits = simplex.program, simplex.scratch.bounds
    find_limits(simplex, room, limits)
    for column in range(len(tree.integer)):
        side, lower, upper = simplex.basis.sides[column], program.lower[column], program.upper[column]
        if tree.integer[column] and side != AT_ZERO and tree.counts[TRAIL] + MOST_NODES < len(tree.trail):
            least = lower if side == AT_LOWER else max(lower, np.ceil(limits[0, column] - INTEGRALITY))
            most = upper if side == AT_UPPER else min(upper, np.floor(limits[1, column] + INTEGRALITY))
            if (least > lower or most < upper) and least <= most:
                _change(program, tree, column, least, most)


def _round_bounds(simplex: Simplex, tree: Tree) -> bool:
    program = simplex.program
    for column in range(len(tree.integer)):
        lower, upper = np.ceil(program.lower[column] - TIE), np.floor(program.upper[column] + TIE)
        if tree.integer[column] and (lower != program.lower[column] or upper != program.upper[column]):
            if lower > upper:
                return False
            _change(program, tree, column, lower, upper)
    return True


def _change(program: StandardForm, tree: Tree, column: int, lower: float, upper: float) -> None:
    record = tree.trail[tree.counts[TRAIL]]
    record[0], record[1], record[2] = column, program.lower[column], program.upper[column]
    tree.counts[TRAIL] += 1
    program.lower[column], program.upper[column] = lower, upper


def _undo(program: StandardForm, tree: Tree, length: int) -> None:
    while tree.counts[TRAIL] > length:
        tree.counts[TRAIL] -= 1
        record = tree.trail[tree.counts[TRAIL]]
        program.lower[int(record[0])], program.upper[int(record[0])] = record[1], record[2]
