"""The dual simplex method on the basis of `basis.py`, with Devex pricing and a bound-flipping ratio test.

A pivot's *members* are numbered i for row i and -1 - j for column j.

The package's docstring gives its gain over SCIP, which is measured together with the tree.
"""

import numpy as np

from cutstream_core.arrays import Vector
from cutstream_core.compiled import kernel
from cutstream_core.lines import add_line, fill
from cutstream_master.benders.native_tree.basis import (
    DUST,
    Basis,
    add_moves,
    exchange,
    express,
    grow,
    make_tight,
    restore,
    shrink,
)
from cutstream_master.benders.native_tree.proof import is_ray, prove
from cutstream_master.benders.native_tree.state import Iterate, NodeProblem, Scratch

TOLERANCE = 1e-10
"""By how much a row or a bound may be violated, in a program whose slopes are near 1 rather than near `TERM`."""
_DUAL_TOLERANCE = TOLERANCE / 10
"""How far a weight or a reduced cost may have the wrong sign, and what a step may leave of a violation."""
_SMALLEST_PIVOT = 1e-7
"""A smaller pivot would cost the inverse basis more than half of its digits."""
_NONE = -(2**62)


@kernel
def optimise(program: NodeProblem, basis: Basis, at: Iterate, work: Scratch, cutoff: float, most_pivots: int) -> float:
    """Return a proven bound, or inf for no point. It stops at the minimum, the cutoff or `most_pivots` in all."""
    fill(work.norms, 1.0)
    _start(program, basis, at, work)
    while _level(program, basis, at) < cutoff and basis.pivots[0] < most_pivots:
        entering, violation = _price(program, basis, at, work.norms)
        if entering == _NONE:
            break
        basis.pivots[0] += 1
        side = _direct(program, basis, at, work, entering)
        leaving, step, flipped = _ratio_test(program, basis, at, work, violation)
        if leaving != _NONE:
            _step(at, work, step)
            if flipped:
                _settle(program, basis, at, work)
            _pivot(program, basis, at, work, entering, leaving, side)
        elif is_ray(program, work.row_rates, work.spare):
            return np.inf
        else:
            # The violation is a rounding error, so the member is not priced again.
            work.norms[entering] = np.inf
            _start(program, basis, at, work)
    return prove(program, basis.keys, at, work.spare)


def _start(program: NodeProblem, basis: Basis, at: Iterate, work: Scratch) -> None:
    """Compute afresh what pivots only update, and correct the weights so that the basic columns cost nothing."""
    rows = program.rows
    prove(program, basis.keys, at, work.spare)
    express(basis, at.reduced, work.shares)
    fill(work.row_rates[: len(at.weights)], 0.0)
    fill(work.column_rates[: len(at.point)], 0.0)
    _spread(program, basis, work)
    _step(at, work, 1.0)
    for row in range(len(at.heights)):
        at.heights[row] = rows.constants[row]
    for column in range(len(at.point)):
        cost, lower, upper = at.reduced[column], program.lower[column], program.upper[column]
        is_high = cost < 0 if abs(cost) > 10 * _DUAL_TOLERANCE else at.point[column] >= upper
        at.point[column] = 0.0 if basis.positions[column] >= 0 else (upper if is_high else lower)
        add_line(program.columns, column, at.point[column], at.heights)
    _settle(program, basis, at, work)


def _settle(program: NodeProblem, basis: Basis, at: Iterate, work: Scratch) -> None:
    """Move the basic columns to where the tight differences are 0."""
    restore(program.rows, basis, at.heights, work)
    add_moves(program.columns, basis, work.moves, at.heights)
    for position in range(basis.size[0]):
        at.point[basis.basic[position]] += work.moves[position]


def _level(program: NodeProblem, basis: Basis, at: Iterate) -> float:
    """Set the estimates, and return the objective."""
    direct = estimated = 0.0
    for group in range(len(basis.keys)):
        at.levels[group] = at.heights[np.uint64(basis.keys[group])]
        estimated += at.levels[group]
    for column in range(len(at.point)):
        direct += program.cost[column] * at.point[column]
    return direct + estimated


def _price(program: NodeProblem, basis: Basis, at: Iterate, norms: Vector) -> tuple[int, float]:
    """Return the violated row or basic column that is to become tight, and its violation."""
    chosen, amount, best = _NONE, 0.0, 0.0
    row = _next_above(program, at, norms, 0, best)
    while row < len(at.heights):
        chosen, amount = row, at.heights[row] - at.levels[program.rows.owners[row]]
        best = np.square(amount) / norms[row]
        row = _next_above(program, at, norms, row + 1, best)
    for position in range(basis.size[0]):
        column = basis.basic[position]
        violation = max(program.lower[column] - at.point[column], at.point[column] - program.upper[column])
        if violation > TOLERANCE and np.square(violation) > best * norms[-1 - column]:
            chosen, amount, best = -1 - column, violation, np.square(violation) / norms[-1 - column]
    return chosen, amount


def _next_above(program: NodeProblem, at: Iterate, norms: Vector, first: int, score: float) -> int:
    """Return the next row with a higher score. In one loop with the best score, each row would wait for the last."""
    for row in range(np.uint64(first), np.uint64(len(at.heights))):
        violation = max(at.heights[row] - at.levels[np.uint64(program.rows.owners[row])] - TOLERANCE, 0.0)
        if np.square(violation) > score * norms[row]:
            return int(np.int64(row))
    return len(at.heights)


def _direct(program: NodeProblem, basis: Basis, at: Iterate, work: Scratch, entering: int) -> float:
    """Set the rates of the weights and the reduced costs as `entering` gains weight. Return -1 for a lower bound."""
    rows, side = program.rows, 1.0
    fill(work.row_rates[: len(at.weights)], 0.0)
    fill(work.column_rates[: len(at.point)], 0.0)
    if entering >= 0:
        key = basis.keys[rows.owners[entering]]
        add_line(rows.slopes, entering, 1.0, work.column_rates)
        add_line(rows.slopes, key, -1.0, work.column_rates)
        express(basis, work.column_rates, work.shares)
        _spread(program, basis, work)
        work.row_rates[entering] += 1.0
        work.row_rates[key] -= 1.0
    else:
        side = 1.0 if at.point[-1 - entering] > program.upper[-1 - entering] else -1.0
        for place in range(basis.size[0]):
            work.shares[place] = side * basis.inverse[basis.positions[-1 - entering], place]
        _spread(program, basis, work)
    return side


def _spread(program: NodeProblem, basis: Basis, work: Scratch) -> None:
    """Take the `shares` of the tight differences off the rates."""
    rows = program.rows
    for place in range(basis.size[0]):
        row, share = basis.tight[place], work.shares[place]
        if abs(share) > DUST:
            key = basis.keys[rows.owners[row]]
            work.row_rates[row] -= share
            work.row_rates[key] += share
            add_line(rows.slopes, row, -share, work.column_rates)
            add_line(rows.slopes, key, share, work.column_rates)


def _ratio_test(program: NodeProblem, basis: Basis, at: Iterate, work: Scratch, gain: float) -> tuple[int, float, bool]:
    """Return the member whose weight or reduced cost ends the step, the step, and whether columns flipped before."""
    count, flipped = _gather(program, basis, at, work), False
    members, slacks, rates = work.members, work.slacks, work.rates
    while count:
        reach, best, loss = np.inf, -1, 0.0
        for index in range(count):
            reach = min(reach, (slacks[index] + _DUAL_TOLERANCE) / rates[index])
        for index in range(count):
            if slacks[index] <= reach * rates[index]:
                best = index if best < 0 or rates[index] > rates[best] else best
                column = -1 - members[index]
                loss += np.inf if column < 0 else rates[index] * (program.upper[column] - program.lower[column])
        if best < 0:
            break
        if loss >= gain - _DUAL_TOLERANCE:
            return members[best], slacks[best] / rates[best], flipped
        gain, flipped = gain - loss, True
        for index in range(count - 1, -1, -1):
            if slacks[index] <= reach * rates[index]:
                column, count = -1 - members[index], count - 1
                move = program.upper[column] + program.lower[column] - 2 * at.point[column]
                at.point[column] += move
                add_line(program.columns, column, move, at.heights)
                members[index], slacks[index], rates[index] = members[count], slacks[count], rates[count]
    return _NONE, 0.0, flipped


def _gather(program: NodeProblem, basis: Basis, at: Iterate, work: Scratch) -> int:
    """List the members whose weight or reduced cost heads for 0, with its distance and speed."""
    count = 0
    for row in range(1, len(at.weights)):
        if work.row_rates[row] < -_SMALLEST_PIVOT:
            work.members[count], work.slacks[count], work.rates[count] = row, at.weights[row], -work.row_rates[row]
            count += 1
    for column in range(len(at.point)):
        if program.lower[column] < program.upper[column] and basis.positions[column] < 0:
            side = 1.0 if at.point[column] == program.lower[column] else -1.0
            rate = -side * work.column_rates[column]
            work.members[count], work.rates[count] = -1 - column, rate
            work.slacks[count] = max(side * at.reduced[column], 0.0)
            count += rate > _SMALLEST_PIVOT
    return count


def _step(at: Iterate, work: Scratch, step: float) -> None:
    for row in range(len(at.weights)):
        at.weights[row] = max(at.weights[row] + step * work.row_rates[row], 0.0)
    for column in range(len(at.reduced)):
        at.reduced[column] += step * work.column_rates[column]


def _pivot(
    program: NodeProblem, basis: Basis, at: Iterate, work: Scratch, entering: int, leaving: int, side: float
) -> None:
    rows = program.rows
    if leaving < 0:
        place = basis.size[0]
        fill(work.changes[: len(at.heights)], 0.0)
        add_line(program.columns, -1 - leaving, 1.0, work.changes)
        restore(rows, basis, work.changes, work)
        grow(basis, -1 - leaving, work.moves)
        work.shares[place] = work.column_rates[-1 - leaving]
    else:
        at.weights[leaving] = 0.0
        place = make_tight(rows, basis, leaving, work.members)
        if place < 0:
            basis.keys[rows.owners[leaving]], work.norms[leaving] = entering, work.norms[entering]
            return
        work.shares[place] = -work.row_rates[leaving]
    work.norms[leaving] = max(work.norms[entering] / np.square(work.shares[place]), 1.0)
    exchange(basis, place, work.shares)
    basis.tight[place] = entering
    _move(program, basis, at, work, place, side)
    if entering < 0:
        column = -1 - entering
        at.point[column] = program.upper[column] if side > 0 else program.lower[column]
        shrink(basis, place, column)


def _move(program: NodeProblem, basis: Basis, at: Iterate, work: Scratch, place: int, side: float) -> None:
    """Move the point until the member that entered at a place is no longer violated, and update the norms."""
    owners, entering, changes = program.rows.owners, basis.tight[place], work.changes
    if entering >= 0:
        violation = at.heights[entering] - at.heights[basis.keys[owners[entering]]]
    else:
        violation = side * (at.point[-1 - entering] - (program.upper if side > 0 else program.lower)[-1 - entering])
    norm = work.norms[entering]
    for position in range(basis.size[0]):
        column, move = basis.basic[position], basis.inverse[position, place]
        work.moves[position] = move
        at.point[column] -= violation * move
        work.norms[-1 - column] = max(work.norms[-1 - column], norm * np.square(move))
    fill(changes[: len(at.heights)], 0.0)
    add_moves(program.columns, basis, work.moves, changes)
    for group in range(len(basis.keys)):
        work.spare[group] = changes[np.uint64(basis.keys[group])]
    for row in range(len(at.heights)):
        at.heights[row] -= violation * changes[row]
        work.norms[row] = max(work.norms[row], norm * np.square(changes[row] - work.spare[np.uint64(owners[row])]))
