"""Evidence that a scaled model has no solution, or no lowest one."""

from dataclasses import replace

import numpy as np

from cutstream_core.arrays import Vector
from cutstream_core.lp.highs import Highs, Verdict
from cutstream_core.model import LinearModel, ModelBuilder
from cutstream_core.monitor import Monitor
from cutstream_core.numerics.duality import DualBound, dual_bound
from cutstream_core.numerics.scaling import largest_in_rows
from cutstream_core.numerics.tolerances import FINEST, PRIMAL, ROUNDING, TIE


def without_costs(model: LinearModel) -> LinearModel:
    return replace(model, cost=np.zeros(model.column_count), offset=0.0)


def least_violation(model: LinearModel, monitor: Monitor | None = None) -> DualBound | None:
    """Bound the least total violation of a model's rows, or return None if its limits cross.

    A positive bound is Farkas's certificate that not even the linear relaxation has a solution.
    """
    if model.has_crossed_limits:
        return None
    rows, builder = without_costs(model), ModelBuilder(without_costs(model.relaxed()))
    for sign in (1.0, -1.0):
        builder.add_entries(np.arange(model.row_count), builder.add_columns(model.row_count, cost=1.0), sign)
    highs = Highs(builder.build(), presolve="off", dual_feasibility_tolerance=FINEST)
    highs.solve(monitor, lambda verdict: verdict is Verdict.OPTIMAL)
    return dual_bound(rows, highs.dual_prices, highs.values[: model.column_count])


def infeasibility_evidence(model: LinearModel, monitor: Monitor | None = None) -> str | None:
    """Say what shows that a model has no solution, beyond one solver's word, or return None."""
    violation = least_violation(model, monitor)
    if violation is None:
        return "a lower limit lies above its upper limit"
    if violation.value > PRIMAL + ROUNDING * violation.size:
        return "a weighted sum of the constraints cannot be met (Farkas's certificate)"
    if not model.integer.any():
        return None
    from cutstream_core.lp.scip import is_infeasible

    rows = without_costs(model)
    agree = is_infeasible(rows, monitor) and Highs(rows, presolve="off").solve(monitor) is Verdict.INFEASIBLE
    return "HiGHS and SCIP agree that no whole numbers meet the constraints" if agree else None


def recession_cone(model: LinearModel, reach: Vector | float = 1.0) -> LinearModel:
    """Return the directions in which a solution can move for ever, each column's cut off at its `reach`."""
    return replace(
        model.relaxed(),
        lower=np.where(np.isfinite(model.lower), 0.0, -reach),
        upper=np.where(np.isfinite(model.upper), 0.0, reach),
        row_lower=np.where(np.isfinite(model.row_lower), 0.0, -np.inf),
        row_upper=np.where(np.isfinite(model.row_upper), 0.0, np.inf),
        offset=0.0,
    )


def is_direction(model: LinearModel, direction: Vector) -> bool:
    """Tell whether no row and no bound of a scaled model stops a move along a direction."""
    cone, rates = recession_cone(model, np.inf), model.matrix @ direction
    noise = ROUNDING * largest_in_rows(model.matrix) * np.abs(direction).max(initial=0.0)
    slack = TIE * (abs(model.matrix) @ np.abs(direction)) + noise
    within_rows = ((rates >= cone.row_lower - slack) & (rates <= cone.row_upper + slack)).all()
    return bool(within_rows and ((direction >= cone.lower) & (direction <= cone.upper)).all())


def steepest_direction(
    model: LinearModel, monitor: Monitor | None = None, reach: Vector | float = 1.0
) -> Vector | None:
    """Return the direction in which HiGHS finds the objective to fall fastest for ever, if it finds one."""
    cone = recession_cone(model, reach)
    highs = Highs(cone, presolve="off", primal_feasibility_tolerance=FINEST, dual_feasibility_tolerance=FINEST)
    if highs.solve(monitor) is not Verdict.OPTIMAL:
        return None
    ray = highs.values.clip(cone.lower, cone.upper)
    ray[np.abs(ray) <= ROUNDING] = 0.0
    return ray if model.cost @ ray < -TIE * (np.abs(model.cost) @ np.abs(ray)) else None


def has_ray(model: LinearModel, monitor: Monitor | None = None) -> bool:
    """Tell whether the objective falls for ever along a direction that has been checked against the rows."""
    ray = steepest_direction(model, monitor)
    return ray is not None and is_direction(model, ray)
