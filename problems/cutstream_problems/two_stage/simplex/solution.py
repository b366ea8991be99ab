"""The primal and dual solution of a basis, and the check that they are optimal."""

import math

from cutstream_problems.two_stage.simplex.inverse import solve, solve_transposed
from cutstream_problems.two_stage.simplex.state import AT_LOWER, AT_UPPER, AT_ZERO, BASIC, Simplex

PRIMAL_TOLERANCE = 1e-8
DUAL_TOLERANCE = 1e-8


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
    for row in range(len(basis.heads)):
        price = basis.prices[row]
        if price != 0:
            for entry in range(starts[row], starts[row + 1]):
                basis.reduced[places[entry]] -= price * values[entry]


def objective(simplex: Simplex) -> float:
    basis = simplex.basis
    total: float = basis.rest[len(basis.heads)]
    for row in range(len(basis.heads)):
        total += simplex.program.cost[basis.heads[row]] * basis.values[row]
    return total


def settle_sides(simplex: Simplex) -> bool:
    """Rest each column on the bound that its reduced cost asks for, and tell whether all have that bound."""
    program, sides, is_feasible = simplex.program, simplex.basis.sides, True
    for column in range(len(sides)):
        side, reduced = sides[column], simplex.basis.reduced[column]
        has_lower, has_upper = program.lower[column] > -math.inf, program.upper[column] < math.inf
        if side == BASIC:
            is_feasible &= abs(reduced) <= DUAL_TOLERANCE
        elif has_lower and (
            not has_upper or reduced > DUAL_TOLERANCE or (side != AT_UPPER and reduced >= -DUAL_TOLERANCE)
        ):
            sides[column] = AT_LOWER
            is_feasible &= reduced >= -DUAL_TOLERANCE
        elif has_upper:
            sides[column] = AT_UPPER
            is_feasible &= reduced <= DUAL_TOLERANCE
        else:
            sides[column] = AT_ZERO
            is_feasible &= abs(reduced) <= DUAL_TOLERANCE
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
        is_sound &= abs(residuals[row]) <= PRIMAL_TOLERANCE + 1e-13 * size
    return is_sound and (not has_new_prices or _prices_fit(simplex))


def _prices_fit(simplex: Simplex) -> bool:
    program, basis, fit = simplex.program, simplex.basis, True
    for column in range(len(basis.sides)):
        side, reduced = basis.sides[column], basis.reduced[column]
        wrong = abs(reduced) if (side == BASIC) | (side == AT_ZERO) else -side * reduced
        fixed = (side != BASIC) & (program.lower[column] == program.upper[column])
        fit &= (wrong <= DUAL_TOLERANCE) | fixed
    return fit
