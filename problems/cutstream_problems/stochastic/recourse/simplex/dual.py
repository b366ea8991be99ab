"""The dual simplex method with bounds, after Koberstein, "The dual simplex method, techniques for a fast and stable
implementation"."""

import math

import numpy as np

from cutstream_core.numerics.tolerances import DUAL, FAR, PRIMAL, ROUNDING
from cutstream_problems.stochastic.recourse.simplex.inverse import (
    factorise,
    is_worn,
    scatter,
    solve,
    solve_transposed,
    update,
)
from cutstream_problems.stochastic.recourse.simplex.solution import (
    compute_prices,
    compute_rest,
    compute_values,
    is_optimal,
    prices_fit,
    resting_value,
    settle_sides,
    take_from_rest,
)
from cutstream_problems.stochastic.recourse.simplex.state import AT_LOWER, AT_UPPER, AT_ZERO, BASIC, Simplex

OPTIMAL, INFEASIBLE, GAVE_UP = 0, 1, 2
SMALLEST_RATE, NO_RATE = 1e-7, 1e-11
"""A pivot below the first would lose half of the digits, and one below the second is itself a rounding error."""
NONE, DOUBTFUL = -1, -2


def prepare(simplex: Simplex) -> bool:
    """Factorise and price the basis that `sides` names, and make it dual feasible."""
    if not factorise(simplex):
        return False
    compute_prices(simplex)
    return restore(simplex)


def restore(simplex: Simplex) -> bool:
    """Make a priced basis dual feasible, as is needed after a change of bounds."""
    if not settle_sides(simplex) and not _find_dual_feasible(simplex):
        return False
    prices_fit(simplex)
    compute_rest(simplex)
    return True


def optimise(simplex: Simplex) -> int:
    """Solve for the current shifts from a dual feasible basis, and leave one behind unless the method gives up."""
    for _ in range(3):
        compute_values(simplex)
        verdict = _iterate(simplex)
        if verdict != OPTIMAL:
            return verdict
        has_moved = simplex.pivots[0] > simplex.pivots[1]
        if has_moved:
            compute_prices(simplex)
        if is_optimal(simplex, has_moved):
            return OPTIMAL
        if not prepare(simplex):
            break
    return GAVE_UP


def is_within_bounds(simplex: Simplex) -> bool:
    return _leaving_row(simplex) == NONE


def _find_dual_feasible(simplex: Simplex) -> bool:
    """Solve the problem with every finite bound at 0 and every other at ±1: any basis is dual feasible for that,
    and its optimal one is so for the problem itself, if any is."""
    program, kept = simplex.program, simplex.scratch.bounds
    for column in range(len(program.cost)):
        kept[0, column], kept[1, column] = program.lower[column], program.upper[column]
        program.lower[column] = 0.0 if math.isfinite(kept[0, column]) else -1.0
        program.upper[column] = 0.0 if math.isfinite(kept[1, column]) else 1.0
    for row in range(len(program.shifts)):
        kept[2, row], program.shifts[row] = program.shifts[row], 0.0
    settle_sides(simplex)
    compute_rest(simplex)
    compute_values(simplex)
    verdict = _iterate(simplex)
    for column in range(len(program.cost)):
        program.lower[column], program.upper[column] = kept[0, column], kept[1, column]
    for row in range(len(program.shifts)):
        program.shifts[row] = kept[2, row]
    if verdict != OPTIMAL:
        return False
    compute_prices(simplex)
    return settle_sides(simplex)


def _iterate(simplex: Simplex) -> int:
    program, basis, inverse = simplex.program, simplex.basis, simplex.inverse
    height = len(basis.heads)
    for _ in range(20 * height + 200):
        row = _leaving_row(simplex)
        if row == NONE:
            return OPTIMAL
        side = AT_LOWER if basis.values[row] < program.lower[basis.heads[row]] else AT_UPPER
        compute_rates(simplex, row, side)
        entering = _entering_column(simplex, list_blocking(simplex, 1.0))
        is_sound = entering >= 0 and _pivot(simplex, row, side, entering)
        if not is_sound and inverse.counts[0] == inverse.counts[1]:
            return INFEASIBLE if entering == NONE else GAVE_UP
        if not is_sound or is_worn(inverse, height):
            if not factorise(simplex):
                break
            compute_rest(simplex)
            compute_values(simplex)
    return GAVE_UP


def _leaving_row(simplex: Simplex) -> int:
    """Return the row whose basic column is furthest outside its bounds. Steepest-edge weights save no pivots here."""
    program, basis = simplex.program, simplex.basis
    best, best_excess = NONE, PRIMAL
    for row in range(len(basis.heads)):
        column, value = basis.heads[row], basis.values[row]
        excess = max(program.lower[column] - value, value - program.upper[column])
        if excess > best_excess:
            best, best_excess = row, excess
    return best


def compute_rates(simplex: Simplex, row: int, side: int) -> None:
    """Find how fast the reduced costs fall as a row's column leaves to a side."""
    (starts, places, values), vector, rates = simplex.program.rows, simplex.scratch.row, simplex.scratch.rates
    vector[:] = 0.0
    vector[row] = -side
    solve_transposed(simplex.inverse, vector)
    rates[:] = 0.0
    for place in range(len(vector)):
        amount = vector[place]
        if abs(amount) > ROUNDING:
            for entry in range(starts[place], starts[place + 1]):
                rates[places[entry]] += amount * values[entry]


def list_blocking(simplex: Simplex, sign: float) -> int:
    """List and count the columns that may move, and whose reduced costs go towards zero at sign × their rates."""
    program, sides, scratch = simplex.program, simplex.basis.sides, simplex.scratch
    # Two loops, since the first can then use vector instructions.
    for column in range(len(sides)):
        rate, side = sign * scratch.rates[column], sides[column]
        speed = abs(rate) if side == AT_ZERO else rate * side
        scratch.marks[column] = (speed > NO_RATE) & (program.lower[column] < program.upper[column])
    count = np.uint64(0)
    for column in range(len(sides)):
        scratch.candidates[count] = column
        count += np.uint64(scratch.marks[column])
    return int(np.int64(count))


def _entering_column(simplex: Simplex, count: int) -> int:
    """Harris's ratio test: the largest rate among the reduced costs that reach zero first, within the tolerance."""
    basis, rates, candidates = simplex.basis, simplex.scratch.rates, simplex.scratch.candidates
    longest = math.inf
    for index in range(count):
        column = candidates[index]
        room = max(basis.reduced[column] * basis.sides[column], 0.0) + DUAL
        longest = min(longest, room / abs(rates[column]))
    best, best_rate = DOUBTFUL if count else NONE, SMALLEST_RATE
    for index in range(count):
        column = candidates[index]
        rate = abs(rates[column])
        if (rate > best_rate) & (basis.reduced[column] * basis.sides[column] <= longest * rate):
            best, best_rate = int(column), rate
    return best


def _pivot(simplex: Simplex, row: int, side: int, entering: int) -> bool:
    """Exchange two columns, unless the pivot as seen from its row and from its column disagree."""
    program, basis, scratch = simplex.program, simplex.basis, simplex.scratch
    column, leaving = scratch.column, basis.heads[row]
    scatter(program.columns, entering, column)
    solve(simplex.inverse, column, 0)
    pivot, rate = column[row], scratch.rates[entering]
    if not abs(pivot + side * rate) <= SMALLEST_RATE * abs(pivot):
        return False
    dual_step = max(basis.reduced[entering] / rate, 0.0)
    for other in range(len(basis.reduced) if dual_step else 0):
        basis.reduced[other] -= dual_step * scratch.rates[other]
    basis.reduced[entering], basis.reduced[leaving] = 0.0, side * dual_step

    start, bound = (
        resting_value(simplex, entering),
        program.lower[leaving] if side == AT_LOWER else program.upper[leaving],
    )
    step = (basis.values[row] - bound) / pivot
    for place in range(len(column)):
        basis.values[place] -= step * column[place]
    basis.values[row], basis.heads[row] = start + step, entering
    basis.sides[entering], basis.sides[leaving] = np.int8(BASIC), np.int8(side)
    take_from_rest(simplex, entering, start)
    take_from_rest(simplex, leaving, -bound)
    update(simplex.inverse, row, column)
    simplex.pivots[0] += 1
    if abs(start) > FAR:
        compute_rest(simplex)
        compute_values(simplex)
    return True
