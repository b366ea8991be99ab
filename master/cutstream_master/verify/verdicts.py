"""Checks the claim that a problem is infeasible or unbounded."""

import math
from contextlib import suppress
from operator import methodcaller

import numpy as np

from cutstream_core.arrays import Vector
from cutstream_core.errors import InputError, NumericalError
from cutstream_core.lp.certificates import infeasibility_evidence, is_direction, without_costs
from cutstream_core.lp.whole import solve_whole
from cutstream_core.monitor import Interrupted
from cutstream_core.numerics.tolerances import TIE
from cutstream_core.outcome import Outcome
from cutstream_core.protocols import Extensive, Problem, Solver
from cutstream_core.result import Status
from cutstream_master.bundle.units import Units
from cutstream_master.verify.decision import audit_decision

SECOND_OPINION_PARTS, SECOND_OPINION_SECONDS = 256, 2.0


def evidence_for(problem: Problem, outcome: Outcome, solver: Solver) -> str | None:
    """Say what bears an outcome's status out, or return None if its certificate does not."""
    certificate = outcome.certificate
    if certificate is None or certificate.statement:
        return certificate.statement if certificate else None
    if outcome.status is Status.INFEASIBLE:
        assert certificate.master is not None
        evidence = infeasibility_evidence(certificate.master, solver.monitor)
        if evidence and _has_a_solution(problem, solver):
            return None
        return evidence and f"with the scenarios' cuts added, {evidence}"
    assert certificate.point is not None
    audit = audit_decision(problem, certificate.point, solver)
    if not audit.is_sound:
        return None
    if audit.objective == -math.inf:
        return "a scenario improves without end under a decision that was checked on all of them"
    if certificate.ray is not None and _falls_along(problem, certificate.ray, solver):
        return "a checked decision can move for ever along a ray on which new oracles find the objective to improve"
    return None


def _has_a_solution(problem: Problem, solver: Solver) -> bool:
    """The certificate rests on the oracles' cuts, so a small problem gets a second opinion that needs none."""
    decomposition = solver.decomposition(problem)
    if isinstance(problem, Extensive) and decomposition and decomposition.part_count <= SECOND_OPINION_PARTS:
        with suppress(InputError, Interrupted, NumericalError):
            clock = solver.monitor.quiet(SECOND_OPINION_SECONDS)
            return solve_whole(without_costs(problem.extensive_form()), monitor=clock).values is not None
    return False


def _falls_along(problem: Problem, ray: Vector, solver: Solver) -> bool:
    decomposition = solver.decomposition(problem)
    assert decomposition is not None
    answers = solver.oracles(problem, fresh=True).ask(methodcaller("recede", ray))
    rates = np.concatenate([decomposition.decisions.cost * ray, *(answer.values for _, answer in answers)])
    units = Units.of(decomposition)
    if np.isposinf(rates).any() or not is_direction(units.scaled_decisions(decomposition.decisions), units.scaled(ray)):
        return False
    return bool(np.isneginf(rates).any() or rates.sum() < -TIE * np.abs(rates).sum())
