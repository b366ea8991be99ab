"""Checks a decision against the user's own model, and works its objective out afresh."""

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from cutstream_core.arrays import Vector
from cutstream_core.cuts import FEASIBILITY
from cutstream_core.decomposition import Decomposition
from cutstream_core.nonlinear import NonlinearProblem
from cutstream_core.numerics.gap import contradicts
from cutstream_core.numerics.violations import worst_violation
from cutstream_core.outcome import Audit, WarmStart
from cutstream_core.protocols import Auditing, Extensive, Locating, Narrowing, Problem, Solver
from cutstream_master.bundle.grouping import Grouping

MEETS_MODEL = "The decision meets the constraints, bounds and whole numbers as written."


def audit_decision(problem: Problem, point: Vector, solver: Solver, *, is_priced: bool = True) -> Audit:
    """An audit that `is_priced` has an objective, which is inf if a scenario rules the decision out."""
    if isinstance(problem, NonlinearProblem):
        return _audit_nonlinear(problem, point)
    decomposition = solver.decomposition(problem)
    if decomposition is not None and isinstance(problem, Locating) and not isinstance(problem, Auditing):
        point = problem.locate(problem.decision(point))
    if decomposition is not None:
        rows = Audit(worst=worst_violation(decomposition.decisions, point, decomposition.scaling), checks=[MEETS_MODEL])
    elif isinstance(problem, Auditing):
        rows = Audit()
    else:
        assert isinstance(problem, Extensive)
        model = problem.extensive_form()
        return Audit(model.objective(point), model.term_size(point), worst_violation(model, point), [MEETS_MODEL])
    if not is_priced or not rows.is_sound:
        return rows
    if isinstance(problem, Auditing):
        priced = problem.audit(point, solver)
    else:
        assert decomposition is not None
        priced = _reevaluate(problem, decomposition, point, solver)
    return replace(priced, worst=max(rows.worst, priced.worst), checks=[*rows.checks, *priced.checks])


def overstating_cut(warm_start: WarmStart, point: Vector, audit: Audit) -> float | None:
    """Return by how much a cut of the search lies above the audited value at a point, 0 if none does, or None."""
    cuts, values = warm_start.cuts, audit.values
    if cuts is None or values is None or not len(values) or cuts.slopes.shape[1] != len(point):
        return None
    lower, upper = warm_start.lower, warm_start.upper
    if lower is not None and upper is not None and ((point < lower) | (point > upper)).any():
        return None
    cuts = cuts[cuts.owners != FEASIBILITY]
    totals = Grouping(len(values), warm_start.groups).totals(values)
    terms = np.abs(cuts.constants) + abs(cuts.slopes) @ np.abs(point)
    excesses = cuts.violations(point, totals)
    worst = int(np.argmax(excesses / (terms + audit.size + np.finfo(float).tiny))) if len(cuts) else None
    is_above = worst is not None and contradicts(excesses[worst], 0.0, terms[worst] + audit.size)
    return float(excesses[worst]) if is_above else 0.0


def exact_values(method: str, box: tuple[Vector, Vector], point: Vector, oracle: Any) -> Vector:
    """Ask an oracle for its values alone, which spares some families the work of making cuts."""
    if isinstance(oracle, Narrowing):
        oracle.narrow(*box)
    values: Vector = getattr(oracle, method)(point).values
    return values


def _reevaluate(problem: Problem, decomposition: Decomposition, point: Vector, solver: Solver) -> Audit:
    question = partial(exact_values, "refine" if decomposition.relaxed else "evaluate", (point, point), point)
    values = np.empty(decomposition.part_count)
    for parts, answer in solver.oracles(problem, fresh=True).ask(question):
        values[parts.start : parts.stop] = answer
    model, checks = decomposition.decisions, ["Its objective was recomputed on every scenario by new oracles."]
    if np.isposinf(values).any() or (decomposition.limit is not None and math.fsum(values) > decomposition.limit):
        return Audit(math.inf, checks=checks)
    counted = values if decomposition.limit is None else values[:0]
    size = model.term_size(point) + float(np.abs(counted).sum())
    return Audit(model.objective(point) + math.fsum(counted), size, checks=checks, values=values)


def _audit_nonlinear(problem: NonlinearProblem, point: Vector) -> Audit:
    model = problem.formulate()
    linear, lifted = model.linear, problem.lift(point)
    is_decision = np.arange(linear.column_count) < model.decision_count
    own = replace(
        linear.part(np.arange(model.constraint_count), np.arange(linear.column_count)),
        lower=np.where(is_decision, linear.lower, -np.inf),
        upper=np.where(is_decision, linear.upper, np.inf),
        integer=linear.integer & is_decision,
    )
    checks = [MEETS_MODEL, "Its objective was recomputed from the exact model, without any relaxation."]
    return Audit(problem.respond(point).objective, linear.term_size(lifted), worst_violation(own, lifted), checks)
