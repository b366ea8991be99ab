"""Good sets of sites near a fractional point."""

import math
from operator import methodcaller

import numpy as np

from cutstream_core.arrays import Indices, Matrix, Vector
from cutstream_core.cuts import FEASIBILITY
from cutstream_core.model import LinearModel
from cutstream_core.numerics.scaling import power_of_two
from cutstream_core.numerics.tolerances import TIE
from cutstream_core.protocols import Oracles
from cutstream_problems.families.shards import answers_in_order

EVALUATIONS = 30
CANDIDATES = 30
"""A move closes one of this many open sites, opens one of this many closed ones, or does both."""


def rounded(model: LinearModel, point: Vector) -> Vector:
    """Open the sites above one half, and then others in the point's order while they help a row that falls short."""
    matrix, opened = model.matrix.toarray(), model.lower.copy()
    activity = matrix @ opened
    for site in np.argsort(-point, kind="stable"):
        short = activity < model.row_lower
        if point[site] <= 0.5 and not short.any():
            break
        wanted = point[site] > 0.5 or matrix[short, site].any()
        if wanted and not opened[site] and (activity + matrix[:, site] <= model.row_upper).all():
            opened[site] = 1.0
            activity += matrix[:, site]
    return opened


class LocalSearch:
    """Opens, closes or swaps one site at a time.

    Every evaluation leaves a cut. The cuts bound the cost of all neighbours at once, so the search tries the one
    with the lowest bound, and ends when no bound is below the best cost.
    """

    def __init__(self, model: LinearModel, oracles: Oracles) -> None:
        self._model = model
        self._oracles = oracles
        matrix = model.matrix.toarray()
        rules = np.vstack([np.column_stack([-matrix, model.row_lower]), np.column_stack([matrix, -model.row_upper])])
        # Both hold affine functions as rows of slopes with a constant at the end. A rule's constant is near 1, or 0.
        self._rules = list((rules / power_of_two(rules[:, -1:]))[np.isfinite(rules[:, -1])])
        self._cuts = [np.append(model.cost, -np.inf)]

    def improve(self, guide: Vector) -> Vector:
        """Return the best decision found from the rounding of a point."""
        best = rounded(self._model, guide)
        least = self._evaluate(best)
        for _ in range(EVALUATIONS):
            closing, opening = self._candidates(best, guide)
            bounds = _after_moves(np.array(self._cuts), best, closing, opening)
            bounds[_after_moves(np.array(self._rules), best, closing, opening) > TIE] = np.inf
            bounds[-1, -1] = np.inf
            row, column = np.unravel_index(np.argmin(bounds), bounds.shape)
            if bounds[row, column] >= least * (1 - math.copysign(TIE, least)):
                break
            neighbour = best.copy()
            neighbour[closing[row : row + 1]], neighbour[opening[column : column + 1]] = 0.0, 1.0
            if (cost := self._evaluate(neighbour)) < least:
                best, least = neighbour, cost
        return best

    def _candidates(self, opened: Vector, guide: Vector) -> tuple[Indices, Indices]:
        """Prefer the sites on which the guide disagrees most, and then those that the last cut favours."""
        order = np.lexsort((-self._cuts[-1][:-1], guide))
        closing = order[(opened > self._model.lower)[order]]
        return closing[:CANDIDATES], order[opened[order] == 0][-CANDIDATES:]

    def _evaluate(self, opened: Vector) -> float:
        total = np.append(self._model.cost, 0.0)
        for evaluation in answers_in_order(self._oracles, methodcaller("evaluate", opened)):
            cuts = evaluation.cuts
            function = np.append(cuts.slopes.sum(axis=0), cuts.constants.sum())
            if cuts.owners[0] == FEASIBILITY:
                self._rules.append(function)
                return math.inf
            total += function
        self._cuts.append(total)
        return float(total[:-1] @ opened + total[-1])


def _after_moves(functions: Matrix, opened: Vector, closing: Indices, opening: Indices) -> Matrix:
    """Return the highest function after each pair of a closing and an opening; the last of each is none."""
    now = functions[:, :-1] @ opened + functions[:, -1]
    none = np.zeros((len(functions), 1))
    lost, gained = np.hstack([functions[:, closing], none]), np.hstack([functions[:, opening], none])
    highest: Matrix = ((now[:, None] - lost)[:, :, None] + gained[:, None, :]).max(axis=0)
    return highest
