"""The primal and dual solution of a basis, and the check that they are optimal."""

import math

from cutstream_core.arrays import Vector
from cutstream_core.numerics.tolerances import DUAL, PRIMAL, QUANTITY, REACH, ROUNDING
from cutstream_problems.stochastic.recourse.simplex.inverse import solve, solve_transposed
from cutstream_problems.stochastic.recourse.simplex.state import AT_LOWER, AT_UPPER, AT_ZERO, BASIC, Simplex

NOISE, CHARGE = range(2)


def dual_tolerance(simplex: Simplex) -> float:
    """Ten times what the ratio test gives away, plus the rounding errors of prices that a penalty has made large."""
    tolerance: float = 10 * DUAL + simplex.basis.errors[NOISE]
    return tolerance


def resting_value(simplex: Simplex, column: int) -> float:
    """Return the value of a column that is not basic, and 0 for one that is."""
    side, program = simplex.basis.sides[column], simplex.program
    value: float = program.lower[column] if side == AT_LOWER else program.upper[column] if side == AT_UPPER else 0.0
    return value


def take_from_rest(simplex: Simplex, column: int, amount: float) -> None:
    if amount != 0:
        (starts, places, values), rest = simplex.program.columns, simplex.basis.rest
        for entry in range(starts[column], starts[column + 1]):
            rest[places[entry]] -= amount * values[entry]
        rest[len(rest) - 1] -= amount * simplex.program.cost[column]


def compute_rest(simplex: Simplex) -> None:
    simplex.basis.rest[:] = 0.0
    for column in range(len(simplex.basis.sides)):
        take_from_rest(simplex, column, -resting_value(simplex, column))


def compute_values(simplex: Simplex) -> None:
    basis = simplex.basis
    for row in range(len(basis.heads)):
        basis.values[row] = simplex.program.shifts[row] - basis.rest[row]
    solve(simplex.inverse, basis.values, 0)


def compute_prices(simplex: Simplex) -> None:
    program, basis = simplex.program, simplex.basis
    starts, places, values = program.rows
    simplex.pivots[1] = simplex.pivots[0]
    for row in range(len(basis.heads)):
        basis.prices[row] = program.cost[basis.heads[row]]
    solve_transposed(simplex.inverse, basis.prices)
    for column in range(len(program.cost)):
        basis.reduced[column] = program.cost[column]
    largest = 0.0
    for row in range(len(basis.heads)):
        price = basis.prices[row]
        if price != 0:
            largest = max(largest, abs(price))
            for entry in range(starts[row], starts[row + 1]):
                basis.reduced[places[entry]] -= price * values[entry]
    basis.errors[NOISE] = ROUNDING / 10 * largest


def objective(simplex: Simplex) -> float:
    basis = simplex.basis
    total: float = basis.rest[len(basis.heads)]
    for row in range(len(basis.heads)):
        total += simplex.program.cost[basis.heads[row]] * basis.values[row]
    return total


def settled_value(simplex: Simplex, row: int) -> float:
    """Return a basic column's value, or its bound if it lies beyond or all but on it, so that no noise is priced."""
    column, value = simplex.basis.heads[row], simplex.basis.values[row]
    lower, upper = simplex.program.lower[column], simplex.program.upper[column]
    settled: float = lower if value - lower <= PRIMAL else upper if upper - value <= PRIMAL else value
    return settled


def settled_cost(simplex: Simplex) -> float:
    basis = simplex.basis
    total: float = basis.rest[len(basis.heads)]
    for row in range(len(basis.heads)):
        total += simplex.program.cost[basis.heads[row]] * settled_value(simplex, row)
    return total


def proven_bound(simplex: Simplex) -> float:
    """Return what the prices and the bounds prove, as in `numerics.duality`, whatever the values are."""
    basis = simplex.basis
    total: float = basis.rest[len(basis.heads)] - basis.errors[CHARGE]
    for row in range(len(basis.heads)):
        total += basis.prices[row] * (simplex.program.shifts[row] - basis.rest[row])
    return total


def write_solution(simplex: Simplex, solution: Vector) -> None:
    for column in range(len(solution)):
        solution[column] = resting_value(simplex, column)
    for row in range(len(simplex.basis.heads)):
        if simplex.basis.heads[row] < len(solution):
            solution[simplex.basis.heads[row]] = settled_value(simplex, row)


def settle_sides(simplex: Simplex) -> bool:
    """Rest each column on the bound that its reduced cost asks for, and tell whether all have that bound."""
    program, sides, is_feasible, tolerance = simplex.program, simplex.basis.sides, True, dual_tolerance(simplex)
    for column in range(len(sides)):
        side, reduced = sides[column], simplex.basis.reduced[column]
        has_lower, has_upper = program.lower[column] > -math.inf, program.upper[column] < math.inf
        if side == BASIC:
            is_feasible &= abs(reduced) <= tolerance
        elif has_lower and (not has_upper or reduced > tolerance or (side != AT_UPPER and reduced >= -tolerance)):
            sides[column] = AT_LOWER
            is_feasible &= reduced >= -tolerance
        elif has_upper:
            sides[column] = AT_UPPER
            is_feasible &= reduced <= tolerance
        else:
            sides[column] = AT_ZERO
            is_feasible &= abs(reduced) <= tolerance
    return is_feasible


def is_optimal(simplex: Simplex, has_new_prices: bool) -> bool:
    """Check values that lie within their bounds, without the inverse: they meet the rows, and the prices fit them."""
    program, basis, residuals = simplex.program, simplex.basis, simplex.scratch.column
    starts, places, values = program.columns
    size, is_sound = 0.0, True
    for row in range(len(basis.heads)):
        residuals[row] = program.shifts[row] - basis.rest[row]
        size = max(size, abs(residuals[row]))
    for row in range(len(basis.heads)):
        column, value = basis.heads[row], basis.values[row]
        if value != 0:
            for entry in range(starts[column], starts[column + 1]):
                residuals[places[entry]] -= value * values[entry]
    for row in range(len(basis.heads)):
        is_sound &= abs(residuals[row]) <= PRIMAL + ROUNDING * size
    return is_sound and (not has_new_prices or prices_fit(simplex))


def prices_fit(simplex: Simplex) -> bool:
    """Charge for the reduced costs that have the wrong sign, and tell whether they are within the tolerance."""
    program, basis, count = simplex.program, simplex.basis, 0
    for column in range(len(basis.sides)):
        side, reduced = basis.sides[column], basis.reduced[column]
        wrong = abs(reduced) if (side == BASIC) | (side == AT_ZERO) else -side * reduced
        movable = (side == BASIC) | (program.lower[column] != program.upper[column])
        count += (wrong > basis.errors[NOISE]) & movable
    basis.errors[CHARGE], fit = 0.0, True
    # The first loop can use vector instructions, and nearly always spares this one.
    for column in range(len(basis.sides) if count else 0):
        side, reduced = basis.sides[column], basis.reduced[column]
        wrong = abs(reduced) if (side == BASIC) | (side == AT_ZERO) else -side * reduced
        room = min(program.upper[column] - program.lower[column], REACH * QUANTITY)
        if wrong > basis.errors[NOISE] and (room > 0 or side == BASIC):
            basis.errors[CHARGE] += (wrong - basis.errors[NOISE]) * room
            fit &= wrong <= dual_tolerance(simplex)
    return fit
