"""Penalties: costs so far above the others that a solver would lose the others in their rounding errors.

A lower cost on a column that cannot be negative gives a relaxation. So a model is first solved with its penalties
under a ceiling. If that solution pays none of them, it is optimal for the model as written; otherwise the ceiling
rises.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cutstream_core.arrays import Vector
from cutstream_core.model import LinearModel
from cutstream_core.numerics.tolerances import QUANTITY, TERM

FIRST_CEILING = 2.0**10
"""In multiples of a typical term. It is above what avoiding a penalty usually costs, and leaves six digits to spare."""
RISE = 2.0**10
WORTH_CAPPING = 2.0**4
"""A ceiling is worth a solve of its own only if some penalty is this many times as high."""


def ceilings(highest: float) -> Iterator[float]:
    """Yield rising ceilings on a scaled model's objective terms, of which the last is infinite."""
    ceiling = FIRST_CEILING * TERM
    while ceiling * WORTH_CAPPING < highest:
        yield ceiling
        ceiling *= RISE
    yield math.inf


def amounts(model: LinearModel) -> Vector:
    """Return for each scaled column the typical value at which its cost meets a ceiling, or 0 if it has none."""
    return np.where(model.lower == 0, np.where(model.integer, 1.0, QUANTITY), 0.0)


def highest_term(model: LinearModel) -> float:
    return float((model.cost * amounts(model)).max(initial=0.0))


def capped(model: LinearModel, ceiling: float) -> LinearModel:
    with np.errstate(divide="ignore"):
        return replace(model, cost=np.minimum(model.cost, ceiling / amounts(model)))
