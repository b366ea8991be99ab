import math

import numpy as np
import pytest

from cutstream_core.decomposition import Tuning
from cutstream_core.errors import InputError
from cutstream_core.monitor import Monitor
from cutstream_core.settings import Settings
from cutstream_services.run import run_problem
from tests.support.programs import newsvendor
from tests.support.solving import solve, unchecked_outcome
from tests.support.toys import Shortfall, ShortfallOracle

METHODS = ["benders", "iterative"]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "options",
    [{}, {"fractional": False}, {"fractional": False, "floors": np.full(6, -np.inf)}, {"limit": 12.0}, {"limit": 0.0}],
)
def test_the_search_finds_the_enumerated_optimum(method, options):
    for seed in range(10):
        problem = Shortfall.random(seed, **options)
        result, optimum = solve(problem, method=method, gap=0, groups=["multi", 2][seed % 2]), problem.optimum()
        expected = ("optimal", pytest.approx(optimum)) if math.isfinite(optimum) else ("infeasible", None)
        assert (result.status, result.objective) == expected


@pytest.mark.parametrize("method", METHODS)
def test_a_limit_missed_by_less_than_any_solver_s_tolerance_is_still_missed(method):
    for seed in range(6):
        problem = Shortfall.random(seed, items=12)
        loose = solve(Shortfall.random(seed, items=12, limit=problem.needs.sum() / 2), method=method)
        total = np.maximum(problem.needs - problem.supplies @ list(loose.decision.values()), 0).sum()
        problem.options["limit"] = total - 1e-11
        assert solve(problem, method=method).objective == problem.optimum()


@pytest.mark.parametrize("method", METHODS)
def test_only_the_last_check_evaluates_a_decision_twice(method):
    problem = Shortfall.random(3, items=14, parts=12, fractional=False)
    solve(problem, method=method, groups="single")
    *searched, checked = problem.seen
    assert len(searched) == len(set(searched)) > 5
    assert checked in searched
    assert set(np.ravel(problem.seen)) == {0, 1}


def test_an_exception_inside_the_tree_ends_the_solve_as_that_exception(monkeypatch):
    monitor, evaluate = Monitor(), ShortfallOracle.evaluate

    def fail_in_the_tree(oracle, point):
        if monitor.statistics.nodes:
            raise ZeroDivisionError("inside")
        return evaluate(oracle, point)

    monkeypatch.setattr(ShortfallOracle, "evaluate", fail_in_the_tree)
    with pytest.raises(ZeroDivisionError, match="inside"):
        unchecked_outcome(Shortfall.random(3, items=14, parts=12, fractional=False), monitor)


@pytest.mark.parametrize(("method", "tree"), [("benders", "scip"), ("benders", "native"), ("iterative", "scip")])
def test_a_stop_at_any_round_keeps_a_true_bound_and_resumes_to_the_optimum(method, tree, monkeypatch):
    problem, evaluate = Shortfall.random(5, items=14, parts=12, tuning=Tuning(tree=tree)), ShortfallOracle.evaluate
    optimum, stops = problem.optimum(), 0
    for rounds in (2, 3, 5, 8, 12, 16, 24):
        saved = []
        monitor = Monitor(saver=saved.append)

        def stop_later(oracle, point, monitor=monitor, rounds=rounds):
            if monitor.statistics.rounds >= rounds:
                monitor.stop()
            return evaluate(oracle, point)

        with monkeypatch.context() as patch:
            patch.setattr(ShortfallOracle, "evaluate", stop_later)
            stopped = unchecked_outcome(problem, monitor, method=method, groups=2)
        if stopped.status == "stopped":
            stops += 1
            assert stopped.bound - 1e-6 <= optimum <= stopped.objective
            resumed = unchecked_outcome(problem, Monitor(), saved[-1], method=method)
            assert (resumed.status, resumed.objective) == ("optimal", pytest.approx(optimum))
    assert stops >= 3


def test_cuts_from_an_earlier_solve_save_its_rounds():
    problem, first, second = newsvendor(3, 6), Monitor(), Monitor()
    learnt = unchecked_outcome(problem, first).warm_start
    assert unchecked_outcome(problem, second, learnt).status == "optimal"
    assert second.statistics.rounds == 1 < first.statistics.rounds


def test_a_starting_decision_is_the_first_incumbent():
    problem, events = Shortfall.random(1), []
    run_problem(problem, Settings(workers=0, start={"item2": 1}), Monitor(events.append))
    expected = problem.costs[2] + np.maximum(problem.needs - problem.supplies[:, 2], 0).sum()
    assert events[0].progress.objective == expected


def test_a_bad_starting_decision_is_named():
    result = solve(Shortfall.random(1), start={"item2": 7})
    assert result.status == "optimal"
    assert "'item2' is outside its bounds" in result.warnings[0]
    with pytest.raises(InputError, match="Did you mean 'item2'"):
        solve(Shortfall.random(1), start={"Item2 ": 1})


def test_progress_never_shows_a_bound_or_an_objective_beyond_the_optimum():
    for problem in (Shortfall.random(2, items=14), newsvendor(3, 9)):
        events = []
        result = run_problem(problem, Settings(workers=0, gap=0), Monitor(events.append))
        bounds = [event.progress.bound for event in events if event.progress and event.progress.bound is not None]
        assert len(bounds) > 2
        assert np.diff(bounds).min() >= -1e-6
        assert max(bounds) <= result.objective + 1e-9
        assert events[-1].progress.objective == result.objective


def test_a_time_limit_that_has_passed_gives_an_empty_result():
    result = solve(newsvendor(2, 3), time_limit=1e-9)
    assert (result.status, result.objective, result.gap, result.decision) == ("time_limit", None, None, {})
