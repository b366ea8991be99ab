"""The one place that talks to HiGHS."""

import math
from collections.abc import Callable
from enum import Enum, auto
from pathlib import Path
from typing import Any, TypeAlias, cast

import highspy
import numpy as np
from highspy import HighsModelStatus as ModelStatus
from highspy._core.cb import HighsCallbackType as Callback
from numpy.typing import ArrayLike, NDArray

from cutstream_core.arrays import Indices, SparseMatrix, Vector
from cutstream_core.errors import SolverError
from cutstream_core.gap import Tolerance
from cutstream_core.model import LinearModel
from cutstream_core.monitor import Interrupted, Monitor
from cutstream_core.result import Status

Basis: TypeAlias = highspy.HighsBasis
Option: TypeAlias = bool | int | float | str


class Verdict(Enum):
    OPTIMAL = auto()
    INFEASIBLE = auto()
    UNBOUNDED = auto()


_VERDICTS = {
    ModelStatus.kOptimal: Verdict.OPTIMAL,
    ModelStatus.kInfeasible: Verdict.INFEASIBLE,
    ModelStatus.kUnbounded: Verdict.UNBOUNDED,
}
_RESCUES: tuple[dict[str, Option], ...] = (
    {"presolve": "off"},
    {"presolve": "off", "simplex_strategy": 4},
    {"presolve": "on", "solver": "ipm"},
)
"""Options to try in turn, each from scratch, when a solve ends without a verdict."""


class Highs:
    """One single-threaded HiGHS instance that keeps its model, and so its basis, between solves."""

    def __init__(self, model: LinearModel, **options: Option) -> None:
        self._highs = cast(Any, highspy._core._Highs())
        self.set_options(output_flag=False, threads=1, **options)
        self._is_mip = bool(model.integer.any())
        # HiGHS gives no verdict on a model without columns, so such a model gets one that is fixed at zero.
        self._padding = int(model.column_count == 0)
        *columns, integer = np.pad([model.cost, model.lower, model.upper, model.integer], [(0, 0), (0, self._padding)])
        matrix, by_rows, minimise = model.matrix, int(highspy.MatrixFormat.kRowwise), 1
        sizes = len(integer), model.row_count, matrix.nnz, by_rows, minimise, model.offset
        rows = model.row_lower, model.row_upper, _int32(matrix.indptr), _int32(matrix.indices), matrix.data
        status = self._highs.passModel(*sizes, *columns, *rows, _int32(integer))
        _require(status, "the model: a coefficient or a bound is out of range")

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

    def set_squares(self, weights: Vector) -> None:
        """Add ½ Σ weights[j] x[j]² to the objective of a continuous model."""
        columns = np.flatnonzero(weights)
        starts = np.searchsorted(columns, np.arange(len(weights) + 1))
        status = self._highs.passHessian(
            len(weights), len(columns), 1, _int32(starts), _int32(columns), weights[columns]
        )
        _require(status, "the quadratic objective")

    def add_rows(self, matrix: SparseMatrix, lower: Vector, upper: Vector) -> None:
        starts, columns = _int32(matrix.indptr[:-1]), _int32(matrix.indices)
        _require(self._highs.addRows(len(lower), lower, upper, matrix.nnz, starts, columns, matrix.data), "a row")

    def delete_rows(self, rows: Indices) -> None:
        _require(self._highs.deleteRows(len(rows), _int32(rows)), "the rows to delete")

    def suggest(self, values: Vector) -> None:
        """Offer values of the leading columns as a start for the next MIP solve."""
        self._highs.setSolution(len(values), _int32(np.arange(len(values))), values)

    def solve(self, monitor: Monitor | None = None) -> Verdict:
        """Solve, or raise `Interrupted` at the monitor's time limit."""
        if monitor:
            monitor.check()
            # An LP's limit counts all earlier solves of the instance.
            spent = 0.0 if self._is_mip else self._highs.getRunTime()
            self.set_options(time_limit=spent + monitor.remaining)
        return self._run(monitor) or self._rescue(monitor)

    def solve_watched(
        self,
        monitor: Monitor,
        on_solution: Callable[[Vector], None] = lambda _: None,
        on_bound: Callable[[float], None] = lambda _: None,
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
        self._highs.setCallback(watch, None)
        for kind in kinds:
            self._highs.startCallback(kind)
        try:
            return self.solve(monitor)
        finally:
            for kind in kinds:
                self._highs.stopCallback(kind)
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
    def iterations(self) -> int:
        return int(self._highs.getInfoValue("simplex_iteration_count")[1])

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
        self._highs.setBasis(basis)

    def basic_variables(self) -> Indices | None:
        """Return the basic columns, with row i as -1 - i, or None without a factorised basis."""
        if not self._highs.getNumNz():
            return None
        status, variables = self._highs.getBasicVariables()
        return np.asarray(variables, dtype=np.int64) if status == highspy.HighsStatus.kOk else None

    def basis_inverse_column(self, row: int) -> Vector:
        status, column = self._highs.getBasisInverseCol(row)
        _require(status, "a question about its basis")
        return np.asarray(column, dtype=float)

    def write(self, path: Path) -> None:
        self._highs.writeModel(str(path))

    def _run(self, monitor: Monitor | None) -> Verdict | None:
        self._highs.run()
        status = self._highs.getModelStatus()
        if status in (ModelStatus.kTimeLimit, ModelStatus.kInterrupt):
            raise Interrupted((monitor and monitor.interruption()) or Status.TIME_LIMIT)
        if status == ModelStatus.kUnboundedOrInfeasible:
            return self._unbounded_or_infeasible(monitor)
        return _VERDICTS.get(status)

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

    def _rescue(self, monitor: Monitor | None) -> Verdict:
        for options in _RESCUES:
            usual = {name: self._highs.getOptionValue(name)[1] for name in options}
            self._highs.clearSolver()
            self.set_options(**options)
            try:
                if verdict := self._run(monitor):
                    return verdict
            finally:
                self.set_options(**usual)
        raise SolverError(
            f"HiGHS ended with the status '{self._highs.modelStatusToString(self._highs.getModelStatus())}'"
        )


def _int32(values: ArrayLike) -> NDArray[np.int32]:
    return np.asarray(values, dtype=np.int32)


def _require(status: highspy.HighsStatus, what: str) -> None:
    if status == highspy.HighsStatus.kError:
        raise SolverError(f"HiGHS refused {what}")
