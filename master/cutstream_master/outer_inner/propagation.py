"""Bounds that follow from other bounds, through one row or one relation at a time."""

import math

import numpy as np
from scipy import sparse

from cutstream_core.arrays import Vector
from cutstream_core.monitor import Monitor
from cutstream_core.nonlinear import Box, NonlinearModel, NonlinearProblem
from cutstream_core.numerics.tolerances import INTEGRALITY
from cutstream_master.outer_inner.margins import OUTWARD
from cutstream_master.signals import Infeasible

MOST_PASSES = 100
LEAST_SHRINKAGE = 0.01
SMALLEST_DIVISOR = 1e-100
"""A quotient by anything smaller could overflow."""


class Propagator:
    def __init__(self, problem: NonlinearProblem, model: NonlinearModel, monitor: Monitor) -> None:
        self._problem, self._model, self._monitor = problem, model, monitor
        linear = model.linear
        self._entries = sparse.vstack([linear.matrix, sparse.csr_array(linear.cost[None, :])], format="coo")

    def narrow(self, box: Box, cutoff: float = math.inf) -> Box:
        """Return a box with all points of this one whose objective is at most `cutoff`, or raise `Infeasible`."""
        linear = self._model.linear
        limits = Box(np.append(linear.row_lower, -np.inf), np.append(linear.row_upper, cutoff - linear.offset))
        for _ in range(MOST_PASSES):
            self._monitor.check()
            before, box = box, self._problem.narrow(box)
            box = self._rounded(self._through_relations(_checked(self._through_rows(box, limits))))
            if not (box.width < (1 - LEAST_SHRINKAGE) * before.width).any():
                break
        return box

    def _through_rows(self, box: Box, limits: Box) -> Box:
        rows, columns, values = self._entries.row, self._entries.col, self._entries.data
        ends = values * box.lower[columns], values * box.upper[columns]
        least, most = np.minimum(*ends), np.maximum(*ends)

        def total(terms: Vector) -> Vector:
            return np.asarray(np.bincount(rows, terms, len(limits.lower))[rows], dtype=float)

        ceiling = limits.upper[rows] - (total(least) - least) + OUTWARD * total(np.abs(least))
        floor = limits.lower[rows] - (total(most) - most) - OUTWARD * total(np.abs(most))
        with np.errstate(over="ignore"):
            ends = floor / values, ceiling / values
        rising = values > 0
        return box.cut(columns, _padded(Box(np.where(rising, *ends), np.where(rising, *ends[::-1]))))

    def _through_relations(self, box: Box) -> Box:
        for curves in self._model.curves:
            box = box.cut(curves.arguments, _padded(curves.shape.preimage(_padded(box[curves.results]))))
            box = box.cut(curves.results, _padded(curves.shape.image(_checked(box)[curves.arguments])))
        for products in self._model.products:
            box = box.cut(products.results, _product(box[products.left], box[products.right]))
            box = box.cut(products.left, _quotient(box[products.results], box[products.right]))
            box = box.cut(products.right, _quotient(box[products.results], box[products.left]))
        for cones in self._model.cones:
            box = box.cut(cones.results, _product(box[cones.scales], cones.shape.image(box[cones.ratios])))
        return box

    def _rounded(self, box: Box) -> Box:
        integer = self._model.linear.integer
        lower = np.where(integer, np.ceil(box.lower - INTEGRALITY), box.lower)
        return _checked(Box(lower, np.where(integer, np.floor(box.upper + INTEGRALITY), box.upper)))


def _checked(box: Box) -> Box:
    if (box.lower > box.upper).any():
        raise Infeasible("the limits that the constraints imply cross, although each was rounded outward")
    return box


def _padded(box: Box) -> Box:
    return Box(box.lower * (1 - OUTWARD * np.sign(box.lower)), box.upper * (1 + OUTWARD * np.sign(box.upper)))


def _hull(corners: list[Vector]) -> Box:
    """The smallest normal number is added, since a product of tiny shares may have lost all its digits."""
    tiny = np.finfo(float).tiny
    return _padded(Box(np.min(corners, axis=0) - tiny, np.max(corners, axis=0) + tiny))


def _product(left: Box, right: Box) -> Box:
    return _hull([one * other for one in (left.lower, left.upper) for other in (right.lower, right.upper)])


def _quotient(top: Box, bottom: Box) -> Box:
    usable = (bottom.lower > SMALLEST_DIVISOR) | (bottom.upper < -SMALLEST_DIVISOR)
    divisors = [np.where(usable, end, 1.0) for end in (bottom.lower, bottom.upper)]
    limits = _hull([end / divisor for end in (top.lower, top.upper) for divisor in divisors])
    return Box(np.where(usable, limits.lower, -np.inf), np.where(usable, limits.upper, np.inf))
