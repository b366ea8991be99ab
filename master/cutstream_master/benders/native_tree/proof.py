"""Bounds that rest on the rows alone.

The duals are `weights` on the rows: none is negative, and those of a group add up to 1. Every column has two bounds, so
any such weights prove a bound. Rounding errors in the pivots can therefore weaken a bound, but not make it wrong.
"""

import numpy as np

from cutstream_core.arrays import Indices, Vector
from cutstream_core.lines import add_line, fill
from cutstream_core.numerics.tolerances import TERMS_GAP
from cutstream_master.benders.native_tree.state import Iterate, NodeProblem

SPOILT = 1e12
"""A weight or an entry of the inverse basis that is this large comes from a pivot on a rounding error."""


def prove(program: NodeProblem, keys: Indices, at: Iterate, sums: Vector) -> float:
    """Make the weights valid, compute the reduced costs from them, and return the bound that they prove."""
    rows, weights, constant = program.rows, at.weights, 0.0
    fill(sums, 0.0)
    for row in range(len(weights)):
        weights[row] = weights[row] if 0 < weights[row] < SPOILT else 0.0
        sums[rows.owners[row]] += weights[row]
    sums[rows.owners[0]] = 1.0
    for group in range(len(keys)):
        if sums[group] == 0:
            sums[group] = weights[keys[group]] = 1.0
    for column in range(len(at.reduced)):
        at.reduced[column] = program.cost[column]
    for row in range(len(weights)):
        weights[row] /= sums[rows.owners[row]]
        constant += weights[row] * rows.constants[row]
        add_line(rows.slopes, row, weights[row], at.reduced)
    return constant + _least(program, at.reduced)


def is_ray(program: NodeProblem, rates: Vector, slopes: Vector) -> bool:
    """Tell whether the rows that bound no estimate, at these rates, add up to one that no point in the bounds meets."""
    rows, constant, size = program.rows, 0.0, 1.0
    fill(slopes, 0.0)
    for row in range(1, len(rows.owners)):
        if rows.owners[row] == rows.owners[0] and 0 < rates[row] < np.inf:
            constant += rates[row] * rows.constants[row]
            size += rates[row] * (1 + abs(rows.constants[row]))
            add_line(rows.slopes, row, rates[row], slopes)
    return constant + _least(program, slopes) > TERMS_GAP * size


def _least(program: NodeProblem, slopes: Vector) -> float:
    total = 0.0
    for column in range(len(program.cost)):
        total += min(slopes[column] * program.lower[column], slopes[column] * program.upper[column])
    return total
