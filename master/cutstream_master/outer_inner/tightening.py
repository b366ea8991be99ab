"""Bound tightening: how far a column can move within a relaxation that only holds points as good as the best."""

import math
from dataclasses import dataclass, replace

import numpy as np

from cutstream_core.arrays import Indices, Vector
from cutstream_core.errors import NumericalError
from cutstream_core.lp.highs import Highs, Verdict
from cutstream_core.monitor import Monitor
from cutstream_core.nonlinear import Box
from cutstream_core.protocols import Solver
from cutstream_master.outer_inner.scaled_model import ScaledModel

COLUMNS_PER_TASK = 24
MARGIN = 1e-6
"""The share of its old range by which a new bound is loosened, and by which it has to be worth a solve."""
_PRIMAL_SIMPLEX = 4


@dataclass(frozen=True, eq=False)
class _Task:
    program: ScaledModel
    columns: Indices


def tighten(program: ScaledModel, box: Box, columns: Indices, solver: Solver, monitor: Monitor) -> Box:
    """Minimise and maximise each column over a program's LP, in parallel. The result does not depend on the workers."""
    tasks = [_Task(program, part) for part in np.array_split(columns, math.ceil(len(columns) / COLUMNS_PER_TASK))]
    for index, limits in solver.map(_extremes, tasks):
        box = box.cut(tasks[index].columns, limits)
        monitor.check()
    return box


def _extremes(solver: Solver, task: _Task) -> Box:
    program, columns = task.program, task.columns
    model = replace(program.model.relaxed(), cost=np.zeros(program.model.column_count))
    highs = program.highs(model)
    highs.set_options(simplex_strategy=_PRIMAL_SIMPLEX)
    ends = np.array([np.zeros(len(columns)), model.upper[columns]])
    reached = np.zeros(ends.shape, dtype=bool)
    for side, sign in enumerate((1.0, -1.0)):
        for position, column in enumerate(columns):
            if not reached[side, position] and (found := _push(highs, program, column, sign, solver.monitor)):
                least, values = found
                ends[side, position] = sign * max(sign * ends[side, position], least - MARGIN)
                reached |= np.abs(values[columns] - ends) <= MARGIN
    lower, upper = program.origin[columns] + program.units[columns] * ends
    rounding = 4 * np.spacing(np.abs(program.origin[columns]) + program.units[columns])
    return Box(lower - rounding, upper + rounding)


def _push(
    highs: Highs, program: ScaledModel, column: int, sign: float, monitor: Monitor
) -> tuple[float, Vector] | None:
    """Return the proven minimum of sign × column and a point near it. A failed solve proves nothing."""
    cost = np.zeros(program.model.column_count)
    cost[column] = sign
    highs.set_costs(np.arange(len(cost)), cost)
    try:
        verdict = highs.solve(monitor)
    except NumericalError:
        return None
    return (program.proven_minimum(cost, highs.dual_prices), highs.values) if verdict is Verdict.OPTIMAL else None
