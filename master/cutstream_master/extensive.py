"""Solving a problem whole, without decomposition."""

from cutstream_core.arrays import Vector
from cutstream_core.lp.highs import Verdict
from cutstream_core.lp.whole import solve_whole
from cutstream_core.model import LinearModel
from cutstream_core.monitor import Interrupted, Monitor
from cutstream_core.numerics.gap import Tolerance
from cutstream_core.protocols import Problem
from cutstream_core.result import Knowledge, Outcome, Status
from cutstream_core.settings import Settings
from cutstream_master.record import Record, publisher

METHOD = "extensive"


def solve_extensive(
    problem: Problem, model: LinearModel, settings: Settings, monitor: Monitor, start: Vector | None = None
) -> Outcome:
    """Solve a problem's extensive form on HiGHS. The outcome's point holds all of that model's columns."""
    monitor.method, monitor.phase = METHOD, "extensive form"
    monitor.log(f"The extensive form has {model.row_count:,} rows and {model.column_count:,} columns.")
    record = Record(Tolerance.of(settings, integer=bool(model.integer.any())), publisher(problem, monitor))

    def offer(values: Vector) -> None:
        record.offer(values, model.objective(values))

    try:
        solution = solve_whole(
            model, record.tolerance, monitor, start=start, on_solution=offer, on_bound=record.raise_bound
        )
    except Interrupted as interruption:
        status = interruption.status
    else:
        if solution.verdict is not Verdict.OPTIMAL:
            return Outcome(Status.INFEASIBLE if solution.verdict is Verdict.INFEASIBLE else Status.UNBOUNDED, METHOD)
        status = Status.OPTIMAL if record.closed else Status.STOPPED
    return Outcome(status, METHOD, record.point, record.objective, record.bound, Knowledge(record.point))
