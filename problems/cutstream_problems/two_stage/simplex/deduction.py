"""What follows about a node's solutions without solving anything."""

import math

import numpy as np

from cutstream_core.arrays import Mask, Matrix
from cutstream_problems.two_stage.simplex.solution import DUAL_TOLERANCE, PRIMAL_TOLERANCE
from cutstream_problems.two_stage.simplex.state import AT_LOWER, AT_UPPER, Program, Simplex


def find_limits(simplex: Simplex, room: float, limits: Matrix) -> None:
    """Write, in two rows, how far each column can go in a solution that costs at most `room` more than the optimum."""
    program, basis = simplex.program, simplex.basis
    for column in range(len(basis.sides)):
        lower, upper, side = program.lower[column], program.upper[column], basis.sides[column]
        reach = (room + 1e-7) / max(side * basis.reduced[column] - DUAL_TOLERANCE, 0.0)
        limits[0, column] = max(lower, upper - reach) if side == AT_UPPER else lower
        limits[1, column] = min(upper, lower + reach) if side == AT_LOWER else upper
    for row in range(len(basis.heads)):
        _propagate(program, row, limits)


def _propagate(program: Program, row: int, limits: Matrix) -> None:
    """Narrow the limits by one row. They are not rounded, so the node's solution stays within them."""
    starts, places, values = program.rows
    least, most, size = 0.0, 0.0, 1.0
    for entry in range(starts[row], starts[row + 1]):
        if values[entry] != 0:
            ends = values[entry] * limits[0, places[entry]], values[entry] * limits[1, places[entry]]
            least, most = least + min(ends[0], ends[1]), most + max(ends[0], ends[1])
            for end in ends:
                size += abs(end) if abs(end) < math.inf else 0.0
    margin = 2 * PRIMAL_TOLERANCE + 1e-12 * size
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


def has_whole_optimum(program: Program, integer: Mask) -> bool:
    """Tell whether every cost is whole, on a column that is whole in some optimum of any node."""
    for column in range(len(integer)):
        cost = program.cost[column]
        if cost != 0 and not (_is_whole(cost) and (integer[column] or _has_whole_limits(program, integer, column))):
            return False
    return True


def _has_whole_limits(program: Program, integer: Mask, column: int) -> bool:
    """Tell whether all that limits a continuous column is whole once the integer columns are."""
    columns, rows = program.columns, program.rows
    is_whole = _is_whole(program.lower[column]) and _is_whole(program.upper[column])
    for entry in range(columns.starts[column], columns.starts[column + 1]):
        row = columns.places[entry]
        slack = len(integer) - len(program.shifts) + row
        is_whole &= abs(columns.values[entry]) == 1 and _is_whole(program.shifts[row])
        is_whole &= _is_whole(program.lower[slack]) and _is_whole(program.upper[slack])
        for other in range(rows.starts[row], rows.starts[row + 1]):
            if rows.places[other] != column and rows.places[other] != slack:
                is_whole &= integer[rows.places[other]] and _is_whole(rows.values[other])
    return is_whole


def _is_whole(value: float) -> bool:
    return bool(value == np.floor(value))
