"""How far a solution lies outside a model in the user's own numbers, as a share that no change of units alters."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cutstream_core.arrays import Vector
from cutstream_core.model import LinearModel
from cutstream_core.numerics.scaling import Scaling
from cutstream_core.numerics.tolerances import QUANTITY


class Violation(NamedTuple):
    share: float = 0.0
    place: str = ""


def _shares(values: Vector, lower: Vector, upper: Vector, terms: Vector, units: Vector) -> Vector:
    """Divide each excess over a limit by the size of its terms, or by a typical quantity if that is more."""
    excess = np.maximum(np.maximum(lower - values, values - upper), 0.0)
    return np.asarray(np.nan_to_num(excess / np.maximum(terms, QUANTITY * units), nan=np.inf))


def worst_violation(model: LinearModel, point: Vector, scaling: Scaling | None = None) -> Violation:
    """Check the rows, the bounds and the whole numbers."""
    scaling, sizes = scaling or Scaling.fitted(model), np.abs(point)
    rows = _shares(model.matrix @ point, model.row_lower, model.row_upper, abs(model.matrix) @ sizes, scaling.rows)
    bounds = _shares(point, model.lower, model.upper, sizes, scaling.columns)
    fractions = np.where(model.integer, np.abs(point - np.rint(point)), 0.0)
    return max(
        _worst_of(rows, "the constraint", model.row_name),
        _worst_of(bounds, "the bounds of", model.column_name),
        _worst_of(fractions, "the whole number", model.column_name),
    )


def _worst_of(shares: Vector, kind: str, name: Callable[[int], str]) -> Violation:
    if not shares.any():
        return Violation()
    index = int(shares.argmax())
    return Violation(float(shares[index]), f"{kind} {name(index)}")
