from dataclasses import replace

import numpy as np
import pytest

import cutstream
from cutstream import Stage
from cutstream_core.monitor import Monitor
from cutstream_core.numerics.tolerances import CHECKED
from cutstream_core.outcome import Outcome
from cutstream_core.result import Status
from cutstream_core.settings import Settings
from cutstream_master.verify.attempts import checked
from cutstream_master.verify.decision import MEETS_MODEL
from cutstream_services.solver import PoolSolver
from cutstream_workers.pool import Pool
from tests.support.solving import solve
from tests.support.supply import supply_plan
from tests.support.toys import Shortfall

every_method = pytest.mark.parametrize("method", ["benders", "iterative", "extensive"])


@every_method
@pytest.mark.parametrize("kind", ["integer first stage", "integer recourse"])
def test_an_optimum_says_what_was_checked(kind, method):
    verification = supply_plan(1, kind).solve(method=method).verification
    checks = " ".join(verification.checks)
    assert verification.checks[0] == MEETS_MODEL
    assert all(words in checks for words in ("all 3 scenarios", "again from scratch", "bound does not pass"))
    assert 0 <= verification.largest_violation <= CHECKED


def test_a_problem_without_an_audit_of_its_own_is_checked_by_new_oracles():
    assert any("new oracles" in check for check in solve(Shortfall.random(0)).verification.checks)


@every_method
@pytest.mark.parametrize("integer", [False, True])
@pytest.mark.parametrize(
    ("status", "first", "second"),
    [
        ("infeasible", Stage([1], upper=5), Stage([1], upper=1, matrix=[[1]], row_lower=[[2], [7]])),
        ("unbounded", Stage([-1]), Stage([1], matrix=[[1]], row_lower=[[2], [7]])),
        ("unbounded", Stage([1], upper=5), Stage([-1], matrix=[[1]], row_lower=[[2], [7]])),
    ],
    ids=["infeasible", "unbounded decision", "unbounded scenario"],
)
def test_a_verdict_without_an_optimum_comes_with_its_evidence(status, first, second, integer, method):
    spec = cutstream.from_arrays(replace(first, integer=integer), second, [[1]])
    result = cutstream.solve(spec, workers=0, method=method)
    assert (result.status, result.warnings) == (status, [])
    (check,) = result.verification.checks
    assert check.startswith(f"The problem is {status}: ")


@pytest.mark.parametrize(
    ("value", "shift", "status", "warning"),
    [
        (1.0, 0, Status.OPTIMAL, ""),
        (1.0, 5, Status.STOPPED, "a bound passed"),
        (1.0, -5, Status.STOPPED, "found a worse objective"),
        (0.5, 0, Status.STOPPED, "The last check failed"),
    ],
)
def test_an_outcome_that_a_family_reached_by_its_own_means_is_checked_too(value, shift, status, warning):
    problem, monitor = Shortfall(np.array([2.0]), np.array([[9.0]]), np.array([10.0])), Monitor()
    claim = Outcome(Status.OPTIMAL, "own", np.array([value]), 3.0 + shift, 3.0 + shift)
    with Pool(0, monitor) as pool:
        outcome = checked(problem, claim, PoolSolver(Settings(workers=0), monitor, pool))
    assert (outcome.status, outcome.objective) == (status, 3 if value == 1 else np.inf)
    assert outcome.bound <= 3
    assert [warning in each for each in monitor.warnings] == [True] * bool(warning)
