"""Solving a problem whole, without decomposition."""

from cutstream_core.arrays import Vector
from cutstream_core.errors import NumericalError
from cutstream_core.lp.highs import Verdict
from cutstream_core.lp.whole import solve_whole
from cutstream_core.model import LinearModel
from cutstream_core.monitor import Interrupted, Monitor
from cutstream_core.numerics.gap import Tolerance
from cutstream_core.result import Certificate, Knowledge, Outcome, Status
from cutstream_core.settings import Settings
from cutstream_master.record import Listener, Record

METHOD = "extensive"


def solve_extensive(
    model: LinearModel, kept: int, settings: Settings, monitor: Monitor, start: Vector | None, on_change: Listener
) -> Outcome:
    """Solve a problem's extensive form on HiGHS. The outcome's point holds the first `kept` columns."""
    monitor.method, monitor.phase = METHOD, "extensive form"
    monitor.log(f"The extensive form has {model.row_count:,} rows and {model.column_count:,} columns.")
    record = Record(Tolerance.of(settings, integer=bool(model.integer.any())), on_change)

    def offer(values: Vector) -> None:
        record.offer(values[:kept], model.objective(values), model.term_size(values))

    status, failure = Status.STOPPED, None
    try:
        solution = solve_whole(
            model,
            record.tolerance,
            monitor,
            start=start,
            on_solution=offer,
            on_bound=record.raise_bound,
        )
    except Interrupted as interruption:
        status = interruption.status
    except NumericalError as error:
        failure = error
    else:
        if solution.verdict is not Verdict.OPTIMAL:
            status = Status.INFEASIBLE if solution.verdict is Verdict.INFEASIBLE else Status.UNBOUNDED
            return Outcome(status, METHOD, certificate=Certificate(solution.evidence))
    found = record.point, record.objective, record.bound, Knowledge(record.point)
    return Outcome(Status.OPTIMAL if record.closed else status, METHOD, *found, size=record.size, failure=failure)
