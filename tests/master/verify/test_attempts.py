"""A search or an oracle that lies must never lead to a false `optimal`, `infeasible` or `unbounded`."""

import re
import tempfile
from dataclasses import replace

import numpy as np
import pytest

from cutstream_core.cuts import FEASIBILITY, CutBatch, Evaluation
from cutstream_core.lp.highs import Highs
from cutstream_core.lp.ladder import LP_RUNGS
from cutstream_core.outcome import Certificate, Outcome
from cutstream_core.result import Status
from cutstream_master import methods
from cutstream_problems.io.formats.mps import read_model
from cutstream_problems.stochastic.recourse.highs import Recourse
from cutstream_problems.stochastic.recourse.oracle import RecourseOracle
from tests.support.small_models import model_of
from tests.support.solving import solve
from tests.support.supply import supply_plan
from tests.support.toys import Shortfall, ShortfallOracle

PLAN = supply_plan(0, "continuous")
SIZE = np.eye(PLAN.first_columns)[0]


def verdict(status, **certificate):
    return lambda outcome: Outcome(status, outcome.method, certificate=Certificate(**certificate))


def cuts_raised(outcome):
    cuts = outcome.warm_start.cuts
    raised = None if cuts is None else replace(cuts, constants=cuts.constants + 1)
    return replace(outcome, warm_start=replace(outcome.warm_start, cuts=raised))


LIES = {
    "bound past the objective": (lambda outcome: replace(outcome, bound=outcome.bound + 1), "a bound passed"),
    "cut above the true value": (cuts_raised, "above the true value"),
    "broken row": (lambda outcome: replace(outcome, point=_moved(outcome.point, 100)), "breaks the constraint"),
    "broken bound": (lambda outcome: replace(outcome, point=_moved(outcome.point, -100)), "decision that was found"),
    "poor decision": (lambda outcome: replace(outcome, point=_moved(outcome.point, 0, 0.5)), "kept the gap"),
    "bare infeasible": (lambda outcome: Outcome(Status.INFEASIBLE, outcome.method), "no certificate"),
    "feasible master": (verdict(Status.INFEASIBLE, master=model_of([0], [[1]], 1, 2)), "no certificate"),
    "no ray": (verdict(Status.UNBOUNDED, point=0 * SIZE), "no certificate"),
    "false ray": (verdict(Status.UNBOUNDED, point=0 * SIZE, ray=SIZE), "no certificate"),
}


def _moved(point, step, share=1.0):
    return np.append(share * point[: len(SIZE)] + step * SIZE, point[len(SIZE) :])


@pytest.fixture
def distort(monkeypatch):
    """Pass the outcomes of the first so many attempts through a lie."""

    def install(lie, attempts):
        honest, told = methods._attempt, []

        def attempt(*arguments):
            told.append(outcome := honest(*arguments))
            return lie(outcome) if len(told) <= attempts else outcome

        monkeypatch.setattr(methods, "_attempt", attempt)

    return install


@pytest.fixture(autouse=True)
def kept_models_go_to_the_test_s_folder(monkeypatch, tmp_path):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))


@pytest.mark.parametrize(("lie", "cause"), LIES.values(), ids=LIES)
def test_after_one_false_claim_the_problem_is_solved_again_and_the_user_is_told_why(lie, cause, distort):
    distort(lie, attempts=1)
    result = solve(PLAN.problem())
    assert (result.status, result.objective) == ("optimal", pytest.approx(PLAN.optimum()))
    (warning,) = result.warnings
    assert warning.startswith("The problem was solved again by plain cuts")
    assert cause in warning


def test_after_two_false_claims_the_problem_is_solved_as_one_model(distort):
    distort(LIES["bound past the objective"][0], attempts=2)
    result = solve(PLAN.problem())
    assert (result.status, result.method) == ("optimal", "extensive")
    assert result.objective == pytest.approx(PLAN.optimum())


@pytest.mark.parametrize("name", ["broken row", "bare infeasible", "feasible master", "no ray", "false ray"])
def test_a_claim_that_fails_in_every_attempt_gives_neither_a_verdict_nor_a_decision(name, distort):
    lie, cause = LIES[name]
    distort(lie, attempts=99)
    result = solve(PLAN.problem())
    assert (result.status, result.objective, result.decision) == ("stopped", None, {})
    assert result.warnings[-1].startswith("No optimum was proven")
    assert cause in result.warnings[-1]


@pytest.mark.parametrize("name", ["bound past the objective", "cut above the true value"])
def test_a_bound_that_is_always_contradicted_is_withdrawn_and_the_decision_stays(name, distort):
    distort(LIES[name][0], attempts=99)
    problem = Shortfall.random(0)
    result = solve(problem)
    assert (result.status, result.objective, result.bound, result.gap) == ("stopped", problem.optimum(), None, None)
    assert "has been withdrawn" in result.warnings[-1]
    assert not any("bound does not pass" in check for check in result.verification.checks)


def test_an_objective_is_recomputed_and_not_taken_from_the_search(distort):
    distort(lambda outcome: replace(outcome, objective=outcome.objective - 9, bound=outcome.bound - 9), attempts=99)
    problem = Shortfall.random(0)
    result = solve(problem)
    assert (result.status, result.objective) == ("stopped", problem.optimum())
    assert result.bound == pytest.approx(problem.optimum() - 9, abs=0.01)


def test_a_problem_with_a_checked_decision_is_never_called_infeasible(distort):
    lies = iter([LIES["bound past the objective"][0], verdict(Status.INFEASIBLE, statement="it says so")])
    distort(lambda outcome: next(lies)(outcome), attempts=2)
    result = solve(Shortfall.random(0))
    assert (result.status, result.objective) == ("stopped", Shortfall.random(0).optimum())
    assert "was called infeasible" in result.warnings[-1]


@pytest.mark.parametrize("method", ["benders", "iterative"])
def test_an_oracle_whose_cuts_lie_above_its_own_values_proves_nothing(method, monkeypatch):
    honest = ShortfallOracle.evaluate

    def evaluate(oracle, point):
        found = honest(oracle, point)
        return Evaluation(found.values, replace(found.cuts, constants=found.cuts.constants + 2))

    monkeypatch.setattr(ShortfallOracle, "evaluate", evaluate)
    for problem in map(Shortfall.random, range(3)):
        result = solve(problem, method=method)
        assert (result.status, result.bound) == ("stopped", None)
        assert result.objective >= problem.optimum()
        assert "has been withdrawn" in result.warnings[-1]


@pytest.mark.parametrize("shift", [-5, 5], ids=["too low", "too high"])
def test_an_oracle_whose_values_and_cuts_agree_on_a_lie_is_overruled_by_the_scenarios_solutions(shift, monkeypatch):
    honest = RecourseOracle.evaluate

    def evaluate(oracle, point):
        found = honest(oracle, point)
        return Evaluation(found.values + shift, replace(found.cuts, constants=found.cuts.constants + shift))

    monkeypatch.setattr(RecourseOracle, "evaluate", evaluate)
    result = solve(PLAN.problem())
    assert (result.status, result.method) == ("optimal", "extensive")
    assert result.objective == pytest.approx(PLAN.optimum())


def test_scenario_solutions_that_break_their_rows_are_not_priced(monkeypatch):
    honest = RecourseOracle._solutions

    def halved(oracle, point):
        return ((members, solutions / 2, costs) for members, solutions, costs in honest(oracle, point))

    monkeypatch.setattr(RecourseOracle, "_solutions", halved)
    result = solve(PLAN.problem())
    assert (result.status, result.objective) == ("stopped", None)
    assert re.search(r"breaks the constraint .* in scenario \d", result.warnings[0])


def test_an_oracle_that_calls_a_scenario_unbounded_does_not_make_the_problem_so(monkeypatch):
    def evaluate(oracle, point):
        return Evaluation(np.full(len(oracle._parts), -np.inf), CutBatch.empty(len(point)))

    monkeypatch.setattr(RecourseOracle, "evaluate", evaluate)
    result = solve(PLAN.problem())
    assert (result.status, result.objective) == ("optimal", pytest.approx(PLAN.optimum()))


@pytest.fixture
def failed_runs(monkeypatch):
    """Let HiGHS end without a verdict whenever it runs on the second scenario."""
    run, solve_scenario, current, failed = Highs._run, Recourse.solve, [], []

    def noting(recourse, scenario, *arguments):
        current.append(np.array_equal(recourse._values[scenario], second))
        try:
            return solve_scenario(recourse, scenario, *arguments)
        finally:
            current.pop()

    second = PLAN.problem().oracle(range(3))._values[1]
    monkeypatch.setattr(Recourse, "solve", noting)
    monkeypatch.setattr(
        Highs, "_run", lambda highs, monitor: failed.append(highs) if any(current) else run(highs, monitor)
    )
    return failed


def test_a_scenario_that_fails_on_every_rung_is_named_and_its_lp_is_kept(failed_runs, tmp_path):
    result, warnings = solve(PLAN.problem()), []
    assert (result.status, result.objective) == ("stopped", None)
    assert len(failed_runs) > len(LP_RUNGS)
    assert "No optimum was proven, because scenario 2 could not be solved" in result.warnings[-2]
    (path,) = tmp_path.glob("*/*.mps")
    assert str(path) in result.warnings[-1]
    kept = read_model(path, warnings.append).model
    assert (kept.matrix != failed_runs[-1].model().matrix).nnz == 0
    assert kept.row_lower == pytest.approx(failed_runs[-1].model().row_lower)
    assert warnings == []


def test_an_oracle_that_rules_out_every_decision_does_not_make_the_problem_infeasible(monkeypatch):
    def evaluate(oracle, point):
        return Evaluation(np.full(len(oracle._parts), np.inf), CutBatch.of(FEASIBILITY, [1.0], 0 * point[None, :]))

    monkeypatch.setattr(RecourseOracle, "evaluate", evaluate)
    result = solve(PLAN.problem())
    assert (result.status, result.method, result.objective) == ("optimal", "extensive", pytest.approx(PLAN.optimum()))
