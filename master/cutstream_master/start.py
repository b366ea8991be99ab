"""The first points of a solve."""

import numpy as np

from cutstream_core.arrays import Vector
from cutstream_core.decomposition import Decomposition
from cutstream_core.lp.certificates import without_costs
from cutstream_core.lp.whole import solve_whole
from cutstream_core.model import LinearModel
from cutstream_core.monitor import Monitor
from cutstream_core.numerics.scaling import Scaling
from cutstream_core.numerics.tolerances import CHECKED, FEASIBILITY, QUANTITY
from cutstream_core.protocols import Locating, Problem
from cutstream_core.result import Decision
from cutstream_master.signals import Infeasible


def locate(problem: Problem, model: LinearModel, decision: Decision, place: str) -> Vector:
    """Return the point of a decision that the user gave by name."""
    return problem.locate(decision) if isinstance(problem, Locating) else model.point_of(decision, place)


def fault(model: LinearModel, point: Vector) -> str | None:
    """Say why a point is not a decision of the model, if it is not."""
    if (columns := model.violated_columns(point)).size:
        return f"{model.column_name(columns[0])} is outside its bounds"
    if (rows := model.violated_rows(point)).size:
        return f"it breaks the constraint {model.row_name(rows[0])}"
    return None if model.is_integral(point) else "a value that must be whole is not"


def fault_in_any_units(model: LinearModel, point: Vector, scaling: Scaling | None = None) -> str | None:
    """Find the `fault` in an unscaled model. A row may be missed by half of what the last check allows."""
    scaling, share = scaling or Scaling.fitted(model), QUANTITY * CHECKED / FEASIBILITY / 2
    scaling = Scaling(share * scaling.rows, np.where(model.integer, 1.0, share * scaling.columns))
    return fault(scaling.apply(model), point / scaling.columns)


def first_point(decomposition: Decomposition, monitor: Monitor) -> Vector:
    """Return the family's starting point, or else any point of the master that the oracles can evaluate."""
    model = decomposition.model.relaxed() if decomposition.fractional else decomposition.model
    for point in (decomposition.start, decomposition.core_point):
        if point is not None and model.admits(point):
            return model.snapped(point)
    values = solve_whole(without_costs(model), monitor=monitor).values
    if values is None:
        raise Infeasible
    return values
