"""The exact worth of a decision that the user brings to a nonlinear problem."""

from dataclasses import replace

from cutstream_core.nonlinear import NonlinearProblem
from cutstream_core.protocols import Solver
from cutstream_core.result import Decision, Outcome, Result, Status
from cutstream_master.start import fault, locate


def assess(problem: NonlinearProblem, decision: Decision, solver: Solver) -> Result:
    model, method = problem.formulate(), solver.monitor.method
    linear, count, limits = model.linear, model.decision_count, model.limits
    point = locate(problem, linear, decision, "decision")
    box, constraints = model.box[:count], linear.matrix[: model.constraint_count]
    inside = problem.lift(point[:count].clip(box.lower, box.upper))
    point[count:] = linear.snapped(inside)[count:]
    if cause := fault(replace(linear, matrix=constraints, row_lower=limits.lower, row_upper=limits.upper), point):
        solver.monitor.warn(f"The decision is infeasible: {cause}.")
        return Result(status=Status.INFEASIBLE, sense=problem.sense, method=method, decision=dict(decision))
    point = linear.snapped(point)[:count]
    return solver.result(problem, Outcome(Status.FEASIBLE, method, point, problem.respond(point).objective))
