"""Bunching: one optimal basis settles every scenario for which it stays feasible.

The method is from Wets, "Large-scale linear programming techniques in stochastic programming".
"""

import numpy as np

from cutstream_core.arrays import Indices, Mask, Matrix, Vector
from cutstream_problems.two_stage.recourse import Recourse

TOLERANCE = 1e-9


def served_by_basis(recourse: Recourse, rows: Indices, solved: Vector, others: Matrix, spread: Vector) -> Mask:
    """Tell which scenarios (columns of `others`) share the basis just found for the shifts `solved`.

    Moving the limits of `rows` by δ moves the basic variables by B⁻¹δ, where a basic row counts as minus its
    activity. No shift differs from the solved one by more than `spread`, which rules most variables safe at once.
    """
    highs = recourse.highs
    basic = highs.basic_variables()
    if basic is None:
        return np.zeros(others.shape[1], dtype=bool)
    bounds = recourse.bounds(solved)
    # Row i is the basic variable -1 - i, so the rows follow the columns in reverse.
    values = np.concatenate([highs.values, -highs.row_values[::-1]])[basic]
    below = values - np.concatenate([bounds.lower, -bounds.row_upper[::-1]])[basic]
    above = np.concatenate([bounds.upper, -bounds.row_lower[::-1]])[basic] - values
    rates = np.zeros((len(basic), len(rows)))
    for slot in np.flatnonzero(spread).tolist():
        rates[:, slot] = highs.basis_inverse_column(int(rows[slot]))
    reach = np.abs(rates) @ spread
    falls, rises = reach > np.maximum(below, 0) + TOLERANCE, reach > np.maximum(above, 0) + TOLERANCE
    faces = np.vstack([-rates[falls], rates[rises]])
    room = np.maximum(np.concatenate([below[falls], above[rises]]), 0) + TOLERANCE + faces @ solved
    served: Mask = (faces @ others <= room[:, None]).all(axis=0)
    return served


class Thrift:
    """Decides when to try bunching: always while it saves LPs, and ever more rarely while it does not."""

    def __init__(self, cost: float) -> None:
        """`cost` is the price of one try, counted in LP solves."""
        self._cost = cost
        self._credit = 2 * cost
        self._pause = 1
        self._waited = 0

    def wants_to_try(self) -> bool:
        self._waited += 1
        return self._credit > 0 or self._waited > self._pause

    def note(self, saved: int) -> None:
        self._credit = min(max(self._credit + saved - self._cost, 0.0), 50 * self._cost)
        self._pause, self._waited = (1 if self._credit > 0 else min(2 * self._pause, 1024)), 0
