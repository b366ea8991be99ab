"""Solving a problem whole, without decomposition."""

import math
from dataclasses import replace

import numpy as np

from cutstream_core.arrays import Vector
from cutstream_core.gap import Tolerance
from cutstream_core.highs import Highs, Verdict
from cutstream_core.model import LinearModel
from cutstream_core.monitor import Interrupted, Monitor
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
    # Costs that carry small probabilities would vanish within the solver's absolute tolerances.
    costs = np.abs(model.cost[model.cost != 0])
    scale = 2.0 ** max(round(-math.log2(np.median(costs))), 0) if costs.size else 1.0
    highs = Highs(replace(model, cost=model.cost * scale, offset=model.offset * scale))
    highs.set_tolerance(Tolerance(record.tolerance.relative * 0.99, record.tolerance.absolute * scale))
    if start is not None and model.integer.any():
        highs.suggest(start)

    def offer(values: Vector) -> None:
        point = model.snapped(values)
        record.offer(point, model.objective(point))

    def raise_bound(bound: float) -> None:
        if math.isfinite(bound):
            record.raise_bound(bound / scale)

    try:
        verdict = highs.solve_watched(monitor, offer, raise_bound)
    except Interrupted as interruption:
        status = interruption.status
    else:
        if verdict is not Verdict.OPTIMAL:
            return Outcome(Status.INFEASIBLE if verdict is Verdict.INFEASIBLE else Status.UNBOUNDED, METHOD)
        status = Status.OPTIMAL
        offer(highs.values)
        raise_bound(highs.bound)
    monitor.statistics.nodes += highs.nodes
    return Outcome(status, METHOD, record.point, record.objective, record.bound, Knowledge(record.point))
