"""What follows about a node's solutions without solving anything."""

import math

from cutstream_core.arrays import Matrix
from cutstream_core.numerics.tolerances import PRIMAL, ROUNDING, VIOLATION
from cutstream_problems.stochastic.recourse.simplex.solution import dual_tolerance
from cutstream_problems.stochastic.recourse.simplex.state import AT_LOWER, AT_UPPER, Simplex, StandardForm


def find_limits(simplex: Simplex, room: float, limits: Matrix) -> None:
    """Write, in two rows, how far each column can go in a solution that costs at most `room` more than the optimum."""
    program, basis = simplex.program, simplex.basis
    for column in range(len(basis.sides)):
        lower, upper, side = program.lower[column], program.upper[column], basis.sides[column]
        reach = (room + VIOLATION) / max(side * basis.reduced[column] - dual_tolerance(simplex), 0.0)
        limits[0, column] = max(lower, upper - reach) if side == AT_UPPER else lower
        limits[1, column] = min(upper, lower + reach) if side == AT_LOWER else upper
    for row in range(len(basis.heads)):
        _propagate(program, row, limits)


def _propagate(program: StandardForm, row: int, limits: Matrix) -> None:
    """Narrow the limits by one row. They are not rounded, so the node's solution stays within them."""
    starts, places, values = program.rows
    least, most, size = 0.0, 0.0, 1.0
    for entry in range(starts[row], starts[row + 1]):
        if values[entry] != 0:
            ends = values[entry] * limits[0, places[entry]], values[entry] * limits[1, places[entry]]
            least, most = least + min(ends[0], ends[1]), most + max(ends[0], ends[1])
            for end in ends:
                size += abs(end) if abs(end) < math.inf else 0.0
    margin = 2 * PRIMAL + 10 * ROUNDING * size
    rise, fall = max(program.shifts[row] - least, 0.0) + margin, max(most - program.shifts[row], 0.0) + margin
    for entry in range(starts[row], starts[row + 1]):
        column, value = places[entry], values[entry]
        lower, upper = limits[0, column], limits[1, column]
        if abs(value) * (upper - lower) > min(rise, fall):
            above, below = (rise, fall) if value > 0 else (fall, rise)
            if above < math.inf:
                limits[1, column] = min(upper, lower + above / abs(value))
            if below < math.inf:
                limits[0, column] = max(lower, upper - below / abs(value))
