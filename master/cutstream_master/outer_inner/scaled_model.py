"""A relaxation as HiGHS sees it, and bounds that do not depend on how accurately HiGHS solves an LP."""

import math
from dataclasses import replace

import numpy as np
from scipy import sparse

from cutstream_core.arrays import Vector
from cutstream_core.lp.highs import Highs
from cutstream_core.lp.ladder import Option
from cutstream_core.model import LinearModel
from cutstream_core.numerics.duality import dual_bound
from cutstream_core.numerics.tolerances import SMALLEST_COEFFICIENT, VIOLATION

MIP_MARGIN = 1e-5
"""Taken off a MILP's scaled bound for the solver's tolerances, which are a hundred times smaller."""
_OPTIONS: dict[str, Option] = {
    "simplex_scale_strategy": 0,
    "mip_feasibility_tolerance": VIOLATION,
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
    "mip_pscost_minreliable": 0,
}
"""The model is scaled already. A master is solved for its bound in a small tree, where heuristics do not pay."""
_SMALLEST_ROW_SCALE = 1e-6
"""A row is magnified only until its rounding errors, relative to the terms that were taken out, reach about 1e-10."""
_ROW_ERROR = 2e-9
"""How far those errors may have moved a scaled row, with room to spare."""
_SMALLEST_ROW = 1e-200
"""Scaling a smaller row could overflow."""
_OBJECTIVE_SIZE = 100.0
"""The largest scaled cost, which keeps the solver's absolute tolerance on reduced costs out of the bound."""


class ScaledModel:
    """A model with finite bounds, whose continuous columns are mapped to [0, 1] and whose rows are scaled to match.

    The solver's tolerances so become shares of the current ranges, and shrink along with them.
    """

    def __init__(self, model: LinearModel) -> None:
        self.origin = model.lower
        self.units = np.where(model.integer & (model.lower < model.upper), 1.0, model.upper - model.lower)
        matrix = sparse.csr_array(model.matrix @ sparse.diags_array(self.units))
        largest = abs(matrix).max(axis=1).toarray()
        self.row_units = np.maximum(largest, _SMALLEST_ROW_SCALE * (abs(model.matrix) @ np.abs(self.origin)))
        self.row_units[self.row_units < _SMALLEST_ROW] = 1.0
        cost, shift = model.cost * self.units, model.matrix @ self.origin
        self.offset = model.objective(self.origin)
        self.cost_unit = float(np.abs(cost).max(initial=0.0)) / _OBJECTIVE_SIZE or 1.0
        self.model = LinearModel(
            cost / self.cost_unit,
            np.zeros(model.column_count),
            np.where(model.integer, model.upper - model.lower, 1.0),
            model.integer,
            sparse.csr_array(sparse.diags_array(1 / self.row_units) @ matrix),
            *((side - shift) / self.row_units for side in (model.row_lower, model.row_upper)),
        )
        self._drop_negligible_terms()
        self._drop_distant_limits()

    def highs(self, model: LinearModel | None = None) -> Highs:
        return Highs(model or self.model, **_OPTIONS)

    def point(self, scaled: Vector) -> Vector:
        return np.asarray(self.origin + self.units * np.clip(scaled, 0.0, self.model.upper))

    def objective(self, scaled: float) -> float:
        return self.offset + self.cost_unit * scaled

    def proven_minimum(self, cost: Vector, dual_prices: Vector) -> float:
        """Return what any prices prove about the LP's scaled optimum."""
        proof = dual_bound(replace(self.model, cost=cost), dual_prices)
        minimum = proof.value - _ROW_ERROR * float(np.abs(proof.prices).sum())
        return minimum if math.isfinite(minimum) else -math.inf

    def _drop_negligible_terms(self) -> None:
        """Take out the coefficients that HiGHS cannot keep, and widen their rows' limits by what they could add."""
        model = self.model
        is_small, lost = np.abs(model.matrix.data) <= SMALLEST_COEFFICIENT, model.matrix.copy()
        lost.data = np.abs(lost.data) * is_small
        model.matrix.data[is_small] = 0.0
        model.matrix.eliminate_zeros()
        room = lost @ model.upper
        self.model = replace(model, row_lower=model.row_lower - room, row_upper=model.row_upper + room)

    def _drop_distant_limits(self) -> None:
        """A limit that the row's range cannot reach says nothing, and its size would trouble the solver."""
        model = self.model
        reach = abs(model.matrix) @ model.upper + 1.0
        lower = np.where(model.row_lower < -reach, -np.inf, np.minimum(model.row_lower, reach))
        upper = np.where(model.row_upper > reach, np.inf, np.maximum(model.row_upper, -reach))
        self.model = replace(model, row_lower=lower, row_upper=upper)
