"""Cuts from the unusual cases: a scenario without a solution, and a ray of the master."""

from dataclasses import dataclass, replace

import numpy as np

from cutstream_core.arrays import Vector
from cutstream_core.errors import SolverError
from cutstream_core.lp.highs import Highs, Verdict
from cutstream_core.model import LinearModel, ModelBuilder


@dataclass(frozen=True, eq=False)
class Duals:
    """A solved block whose leading columns were fixed: its optimum, and the prices of its rows and columns."""

    value: float
    rows: Vector
    columns: Vector

    @classmethod
    def of(cls, highs: Highs) -> "Duals":
        return cls(highs.objective, highs.dual_prices, highs.reduced_costs)

    def constant(self, model: LinearModel, first_columns: int) -> float:
        """Return the dual objective under another model's bounds, without the leading columns' share."""
        columns = slice(first_columns, None)
        rows = _priced(self.rows, model.row_lower, model.row_upper)
        return rows + _priced(self.columns[columns], model.lower[columns], model.upper[columns])


def least_violation(model: LinearModel) -> Duals | None:
    """Minimise the total violation of a model's rows, or return None if its bounds contradict each other."""
    builder = ModelBuilder(replace(model.relaxed(), cost=np.zeros(model.column_count), offset=0.0))
    for sign in (1.0, -1.0):
        builder.add_entries(np.arange(model.row_count), builder.add_columns(model.row_count, cost=1.0), sign)
    highs = Highs(builder.build(), presolve="off", primal_feasibility_tolerance=1e-9)
    if highs.solve() is not Verdict.OPTIMAL:
        return None
    duals = Duals.of(highs)
    return replace(duals, columns=duals.columns[: model.column_count])


def far_along(model: LinearModel, first_columns: int) -> tuple[Verdict, Duals | None]:
    """Solve a block for the direction at which its leading columns are fixed, with every finite limit at zero.

    The optimum is the rate at which the block's value grows along the direction. The prices, of that problem or of
    its least violation, are dual feasible for the block itself and so give a cut.
    """
    leading = np.arange(model.column_count) < first_columns
    cone = replace(
        model.relaxed(),
        lower=np.where(leading | np.isinf(model.lower), model.lower, 0.0),
        upper=np.where(leading | np.isinf(model.upper), model.upper, 0.0),
        row_lower=np.where(np.isinf(model.row_lower), model.row_lower, 0.0),
        row_upper=np.where(np.isinf(model.row_upper), model.row_upper, 0.0),
        offset=0.0,
    )
    highs = Highs(cone, presolve="off")
    verdict = highs.solve()
    if verdict is Verdict.UNBOUNDED:
        return verdict, None
    duals = Duals.of(highs) if verdict is Verdict.OPTIMAL else least_violation(cone)
    if duals is None:
        raise SolverError("HiGHS found no solution of a problem that always has one")
    return verdict, duals


def _priced(prices: Vector, lower: Vector, upper: Vector) -> float:
    """A price on an infinite limit is a rounding error."""
    limits = np.where(prices > 0, lower, upper)
    return float(prices @ np.where(np.isfinite(limits), limits, 0.0))
