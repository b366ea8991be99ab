"""The cut that a ray of the master asks for."""

from dataclasses import replace

import numpy as np

from cutstream_core.arrays import Vector
from cutstream_core.errors import NumericalError
from cutstream_core.lp.certificates import has_ray, least_violation, recession_cone, without_costs
from cutstream_core.lp.highs import Highs, Verdict
from cutstream_core.model import LinearModel
from cutstream_core.numerics.duality import DualBound, dual_bound
from cutstream_core.numerics.tolerances import DUAL, FINEST


def far_along(model: LinearModel, first_columns: int) -> tuple[Verdict, float, DualBound | None]:
    """Solve a block for the direction at which its leading columns are fixed, with every finite limit at zero.

    Return the rate at which the block's value grows along the direction, and what the prices of that problem, or of
    its least violation, prove about the block itself with its leading columns at zero.
    """
    leading, cone = np.arange(model.column_count) < first_columns, recession_cone(model, np.inf)

    def held(block: LinearModel, at: Vector | float) -> LinearModel:
        return replace(block, lower=np.where(leading, at, block.lower), upper=np.where(leading, at, block.upper))

    cone = held(cone, model.lower)
    highs = Highs(cone, presolve="off", primal_feasibility_tolerance=FINEST, dual_feasibility_tolerance=DUAL)
    verdict = highs.solve(is_sound=lambda verdict: verdict is not Verdict.UNBOUNDED or has_ray(cone))
    if verdict is Verdict.UNBOUNDED:
        return verdict, -np.inf, None
    origin = np.zeros(model.column_count)
    if verdict is Verdict.OPTIMAL:
        return verdict, highs.objective, dual_bound(held(model, 0.0), highs.dual_prices, origin)
    if (violation := least_violation(cone)) is None:
        raise NumericalError("HiGHS found no solution of a problem that always has one", cone)
    return verdict, np.inf, dual_bound(without_costs(held(model, 0.0)), violation.prices, origin)
