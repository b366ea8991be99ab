"""The one place that talks to HiGHS."""

import math
from collections.abc import Callable
from enum import Enum, auto
from typing import Any, TypeAlias, cast

import highspy
import numpy as np
from highspy import HighsModelStatus as ModelStatus
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from cutstream_core.arrays import Indices, SparseMatrix, Vector
from cutstream_core.errors import NumericalError
from cutstream_core.lp.ladder import LP_RUNGS, MIP_RUNGS, Option, iteration_budget
from cutstream_core.model import LinearModel
from cutstream_core.monitor import Interrupted, Monitor
from cutstream_core.numerics.gap import Tolerance
from cutstream_core.numerics.scaling import largest_in_rows
from cutstream_core.numerics.tolerances import SMALLEST_COEFFICIENT, TIE
from cutstream_core.result import Status

Basis: TypeAlias = highspy.HighsBasis
Callback = highspy.cb.HighsCallbackType


class Verdict(Enum):
    OPTIMAL = auto()
    INFEASIBLE = auto()
    UNBOUNDED = auto()


_VERDICTS = {
    ModelStatus.kOptimal: Verdict.OPTIMAL,
    ModelStatus.kInfeasible: Verdict.INFEASIBLE,
    ModelStatus.kUnbounded: Verdict.UNBOUNDED,
}
_DROPPED = 1e-9
"""HiGHS drops coefficients up to this size unless told otherwise. The option is also its MIP solver's epsilon."""


def _believe(_: Verdict) -> bool:
    return True


class Highs:
    """One single-threaded HiGHS instance that keeps its model, and so its basis, between solves."""

    def __init__(self, model: LinearModel, **options: Option) -> None:
        self._highs = cast(Any, highspy.Highs())
        self._is_mip = bool(model.integer.any())
        is_fine = not self._is_mip or ((np.abs(model.matrix.data) <= _DROPPED) & (model.matrix.data != 0)).any()
        self.set_options(output_flag=False, threads=1, infinite_bound=math.inf, infinite_cost=math.inf)
        self.set_options(small_matrix_value=SMALLEST_COEFFICIENT if is_fine else _DROPPED)
        self.set_options(**options)
        _require_kept(model.matrix, model)
        # HiGHS gives no verdict on a model without columns, so such a model gets one that is fixed at zero.
        self._padding = int(model.column_count == 0)
        *columns, integer = np.pad([model.cost, model.lower, model.upper, model.integer], [(0, 0), (0, self._padding)])
        matrix, by_rows, minimise = model.matrix, int(highspy.MatrixFormat.kRowwise), 1
        sizes = len(integer), model.row_count, matrix.nnz, by_rows, minimise, model.offset
        rows = model.row_lower, model.row_upper, _int32(matrix.indptr), _int32(matrix.indices), matrix.data
        status = self._highs.passModel(*sizes, *columns, *rows, _int32(integer))
        _require(status, "the model: a coefficient or a bound is out of range", model)

    def set_options(self, **options: Option) -> None:
        for name, value in options.items():
            _require(self._highs.setOptionValue(name, value), f"the option {name}={value}")

    def set_tolerance(self, tolerance: Tolerance) -> None:
        self.set_options(mip_rel_gap=tolerance.relative, mip_abs_gap=tolerance.absolute)

    def set_bounds(self, columns: ArrayLike, lower: Vector, upper: Vector) -> None:
        _require(self._highs.changeColsBounds(len(lower), _int32(columns), lower, upper), "a column's bounds")

    def set_row_bounds(self, rows: ArrayLike, lower: Vector, upper: Vector) -> None:
        _require(self._highs.changeRowsBounds(len(lower), _int32(rows), lower, upper), "a row's bounds")

    def set_costs(self, columns: ArrayLike, costs: Vector) -> None:
        _require(self._highs.changeColsCost(len(costs), _int32(columns), costs), "a cost")

    def set_coefficients(self, rows: Indices, columns: Indices, values: Vector) -> None:
        for entry in zip(rows.tolist(), columns.tolist(), values.tolist(), strict=True):
            _require(self._highs.changeCoeff(*entry), "a coefficient")

    def add_rows(self, matrix: SparseMatrix, lower: Vector, upper: Vector) -> None:
        _require_kept(matrix)
        starts, columns = _int32(matrix.indptr[:-1]), _int32(matrix.indices)
        _require(self._highs.addRows(len(lower), lower, upper, matrix.nnz, starts, columns, matrix.data), "a row")

    def delete_rows(self, rows: Indices) -> None:
        _require(self._highs.deleteRows(len(rows), _int32(rows)), "the rows to delete")

    def suggest(self, values: Vector) -> None:
        """Offer values of the leading columns, all integer ones among them, as a start for the next MIP solve."""
        # HiGHS refuses a start outside the bounds, which only means that the solve goes without it.
        self._highs.setSolution(len(values), _int32(np.arange(len(values))), values)

    def solve(self, monitor: Monitor | None = None, is_sound: Callable[[Verdict], bool] = _believe) -> Verdict:
        """Solve, and go up the ladder until there is a verdict that `is_sound`.

        Raise `NumericalError` at the top of the ladder, and `Interrupted` at the monitor's time limit.
        """
        if not self._is_mip:
            budget = iteration_budget(self._highs.getNumRow(), self._highs.getNumCol())
            self.set_options(simplex_iteration_limit=budget, ipm_iteration_limit=min(budget, 1000))
        if (verdict := self._run(monitor)) and is_sound(verdict):
            return verdict
        for rung in MIP_RUNGS if self._is_mip else LP_RUNGS:
            usual = {name: self._highs.getOptionValue(name)[1] for name in rung}
            _require(self._highs.clearSolver(), "to start afresh")
            self.set_options(**rung)
            try:
                if (verdict := self._run(monitor)) and is_sound(verdict):
                    return verdict
            finally:
                self.set_options(**usual)
        status = self._highs.modelStatusToString(self._highs.getModelStatus())
        raise NumericalError(f"HiGHS gave no sound answer in any way, and last said '{status}'", self.model())

    def solve_watched(
        self,
        monitor: Monitor,
        on_solution: Callable[[Vector], None] = lambda _: None,
        on_bound: Callable[[float], None] = lambda _: None,
        is_sound: Callable[[Verdict], bool] = _believe,
    ) -> Verdict:
        """Solve a large model: heed a stop, and report a MIP's improving solutions and its bound on the way."""
        failures: list[BaseException] = []

        def watch(kind: int, _message: str, output: Any, reply: Any, _data: None) -> None:
            try:
                if kind == int(Callback.kCallbackMipImprovingSolution):
                    on_solution(np.array(output.mip_solution))
                    return
                if kind == int(Callback.kCallbackMipInterrupt):
                    on_bound(output.mip_dual_bound)
            except BaseException as failure:
                failures.append(failure)
            if kind != int(Callback.kCallbackMipImprovingSolution):
                reply.user_interrupt = bool(failures or monitor.interruption())

        mip_kinds = Callback.kCallbackMipInterrupt, Callback.kCallbackMipImprovingSolution
        kinds = mip_kinds if self._is_mip else (Callback.kCallbackSimplexInterrupt, Callback.kCallbackIpmInterrupt)
        _require(self._highs.setCallback(watch, None), "a callback")
        for kind in kinds:
            _require(self._highs.startCallback(kind), "a callback")
        try:
            return self.solve(monitor, is_sound)
        finally:
            for kind in kinds:
                _require(self._highs.stopCallback(kind), "to end a callback")
            if failures:
                raise failures[0]

    @property
    def objective(self) -> float:
        return float(self._highs.getObjectiveValue())

    @property
    def bound(self) -> float:
        """A MIP's proven bound, or a solved LP's optimum."""
        if self._is_mip:
            return float(self._highs.getInfoValue("mip_dual_bound")[1])
        return self.objective if self._highs.getModelStatus() == ModelStatus.kOptimal else -math.inf

    @property
    def nodes(self) -> int:
        info = self._highs.getInfo()
        return max(int(info.mip_node_count), 0) if self._is_mip and info.valid else 0

    @property
    def values(self) -> Vector:
        return np.array(self._highs.getSolution().col_value[self._padding :], dtype=float)

    @property
    def row_values(self) -> Vector:
        return np.array(self._highs.getSolution().row_value, dtype=float)

    @property
    def reduced_costs(self) -> Vector:
        return np.array(self._highs.getSolution().col_dual[self._padding :], dtype=float)

    @property
    def dual_prices(self) -> Vector:
        """The rate at which the optimum grows as each row's limits rise."""
        return np.array(self._highs.getSolution().row_dual, dtype=float)

    @property
    def basis(self) -> Basis:
        basis: Basis = self._highs.getBasis()
        return basis

    @basis.setter
    def basis(self, basis: Basis) -> None:
        _require(self._highs.setBasis(basis), "a basis")

    def basic_variables(self) -> Indices | None:
        """Return the basic columns, with row i as -1 - i, or None without a factorised basis."""
        if not self._highs.getNumNz():
            return None
        status, variables = self._highs.getBasicVariables()
        return np.asarray(variables, dtype=np.int64) if status == highspy.HighsStatus.kOk else None

    def model(self) -> LinearModel:
        """Return the model as it is now, after all changes."""
        lp, own = self._highs.getLp(), slice(self._padding, None)
        entries, shape = lp.a_matrix_, (lp.num_row_, lp.num_col_)
        kind = sparse.csc_array if entries.format_ == highspy.MatrixFormat.kColwise else sparse.csr_array
        matrix = sparse.csr_array(kind((entries.value_, entries.index_, entries.start_), shape=shape, dtype=float))
        columns = [np.array(field, dtype=float)[own] for field in (lp.col_cost_, lp.col_lower_, lp.col_upper_)]
        integer = np.array([int(each) for each in lp.integrality_] or np.zeros(lp.num_col_), dtype=bool)[own]
        rows = np.array(lp.row_lower_, dtype=float), np.array(lp.row_upper_, dtype=float)
        return LinearModel(columns[0], columns[1], columns[2], integer, matrix[:, own], *rows, lp.offset_)

    def _run(self, monitor: Monitor | None) -> Verdict | None:
        if monitor:
            monitor.check()
            # An LP's limit counts all earlier solves of the instance.
            spent = 0.0 if self._is_mip else self._highs.getRunTime()
            self.set_options(time_limit=spent + monitor.remaining)
        if self._highs.run() == highspy.HighsStatus.kError:
            return None
        status = self._highs.getModelStatus()
        if status in (ModelStatus.kTimeLimit, ModelStatus.kInterrupt):
            raise Interrupted((monitor and monitor.interruption()) or Status.TIME_LIMIT)
        if status == ModelStatus.kUnboundedOrInfeasible:
            return self._unbounded_or_infeasible(monitor)
        return None if status == ModelStatus.kOptimal and not math.isfinite(self.objective) else _VERDICTS.get(status)

    def _unbounded_or_infeasible(self, monitor: Monitor | None) -> Verdict | None:
        costs = np.array(self._highs.getLp().col_cost_)
        if not costs.any():
            return Verdict.INFEASIBLE
        columns = np.arange(len(costs))
        self.set_costs(columns, np.zeros(len(costs)))
        try:
            verdict = self._run(monitor)
        finally:
            self.set_costs(columns, costs)
        return Verdict.UNBOUNDED if verdict is Verdict.OPTIMAL else verdict


def _int32(values: ArrayLike) -> NDArray[np.int32]:
    return np.asarray(values, dtype=np.int32)


def _require(status: highspy.HighsStatus, what: str, model: LinearModel | None = None) -> None:
    if status == highspy.HighsStatus.kError:
        raise NumericalError(f"HiGHS refused {what}", model)


def _require_kept(matrix: SparseMatrix, model: LinearModel | None = None) -> None:
    """Let HiGHS drop a coefficient only where the other terms of its row would drown it anyway."""
    sizes = np.abs(matrix.data)
    if (dropped := sizes <= SMALLEST_COEFFICIENT).any():
        largest = np.repeat(largest_in_rows(matrix), np.diff(matrix.indptr))
        if (lost := sizes[dropped & (sizes > TIE * largest)]).size:
            raise NumericalError(f"HiGHS would drop the coefficient {lost.max():.3g}", model)
