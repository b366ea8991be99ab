"""The exact worth of a decision that the user brings to a nonlinear problem."""

import numpy as np

from cutstream_core.arrays import Vector
from cutstream_core.errors import NumericalError
from cutstream_core.nonlinear import NonlinearModel, NonlinearProblem
from cutstream_core.numerics.scaling import Scaling
from cutstream_core.numerics.tolerances import CHECKED, FEASIBILITY
from cutstream_core.outcome import Outcome
from cutstream_core.protocols import Solver
from cutstream_core.result import Decision, Result, Status
from cutstream_master.outer_inner.judge import SMALLEST_SCALE, Judge
from cutstream_master.start import fault, locate


def assess(problem: NonlinearProblem, decision: Decision, solver: Solver) -> Result:
    model, monitor = problem.formulate(), solver.monitor
    point = locate(problem, model.linear, decision, "decision")[: model.decision_count]
    try:
        if cause := _fault(problem, model, point):
            status, warning = Status.INFEASIBLE, f"The decision is infeasible: {cause}."
        else:
            point = Judge(problem, model).snapped(point, model.box[: len(point)])
            objective = problem.respond(point).objective
            return solver.result(problem, Outcome(Status.FEASIBLE, monitor.method, point, objective))
    except NumericalError as failure:
        status, warning = Status.STOPPED, f"The decision could not be scored, because {failure}."
    monitor.warn(warning)
    return Result(status=status, sense=problem.sense, method=monitor.method, decision=dict(decision))


def _fault(problem: NonlinearProblem, model: NonlinearModel, point: Vector) -> str | None:
    """Each constraint and each decision is measured in a unit that lets it be missed by what the last check allows."""
    linear, box = model.linear, model.box[: len(point)]
    inside = point.clip(box.lower, box.upper)
    values = np.concatenate([point, linear.snapped(problem.lift(inside))[len(point) :]])
    own = linear.part(np.arange(model.constraint_count), np.arange(linear.column_count))
    sizes = np.maximum(np.abs(values), SMALLEST_SCALE * model.box.size)
    share = CHECKED / FEASIBILITY / 2
    scaling = Scaling(
        share * Judge(problem, model).scales(inside), np.where(linear.integer | (sizes == 0), 1.0, share * sizes)
    )
    return fault(scaling.apply(own), values / scaling.columns)
