import math

import numpy as np
import pytest

from cutstream_core.errors import InputError
from cutstream_core.lp.highs import Highs, Verdict
from cutstream_core.model import ModelBuilder
from cutstream_core.monitor import Monitor
from cutstream_core.nonlinear import Curves, NonlinearModel, NonlinearProblem, Power, Response, Shape
from cutstream_core.outcome import WarmStart
from cutstream_core.result import Sense
from cutstream_core.settings import Settings
from cutstream_master.outer_inner import method, patience
from cutstream_master.outer_inner.assessment import assess
from cutstream_master.outer_inner.method import OuterInner
from cutstream_services.evaluation import Assessment
from cutstream_services.run import run_problem
from tests.support.nonlinear import check_against_grid, local_solver, market_grid, market_values, random_market
from tests.support.solving import load_fields, solve, solve_fields


class Logarithm(Shape):
    curvature = -1

    def value(self, at):
        return np.log(at)

    def slope(self, at):
        return 1 / at


class TwoDips(NonlinearProblem):
    """Minimise 4 ln x + x² − 6 x on [0.2, 4]: there is a local minimum at 2, and a lower one at 0.2."""

    sense = Sense.MINIMIZE

    def formulate(self):
        builder = ModelBuilder()
        x, log, square = builder.add_columns(3, [-6, 4, 1], [0.2, -9, 0], [4, 9, 16], names=["x"])[:, None]
        return NonlinearModel(builder.build(), 1, 0, [Curves(Logarithm(), x, log), Curves(Power(2), x, square)])

    def respond(self, point):
        (x,) = point
        return Response(4 * math.log(x) + x * x - 6 * x, 4 / point + 2 * point - 6, np.empty(0), np.empty((0, 1)))

    def lift(self, point):
        return np.concatenate([point, np.log(point), point**2])

    def decision(self, point):
        return {"x": point[0]}


@pytest.fixture
def master_alone(monkeypatch):
    """Start from the worst corner only, and tighten no bounds by LPs."""

    def begin(self, warm_start):
        self._search.offer(self._search.judge.candidate(self._search.decisions.upper))

    monkeypatch.setattr(OuterInner, "_begin", begin)
    monkeypatch.setattr(OuterInner, "_tighten", lambda self: self._search.propagate())


def test_convex_and_concave_equalities_are_solved_globally():
    result = solve(TwoDips())
    assert (result.status, result.method, result.decision) == ("optimal", "outer-inner", {"x": 0.2})
    assert result.bound <= result.objective == pytest.approx(4 * math.log(0.2) - 1.16)


def test_the_master_alone_finds_and_proves_the_global_optimum(master_alone):
    result = solve(TwoDips())
    assert (result.status, result.decision) == ("optimal", {"x": 0.2})


@pytest.mark.parametrize("seed", [54, 58, 59, 60, 63, 79, 83, 84, 94])
def test_the_masters_bound_never_passes_a_grid_point(master_alone, seed):
    fields = random_market(seed)
    check_against_grid(solve_fields(fields, gap=1e-3), market_grid(fields, 200))


def test_a_stop_keeps_the_best_decision_and_an_open_gap():
    monitor = Monitor(lambda event: event.progress and event.progress.bound is not None and monitor.stop())
    fields = random_market(20)
    result = run_problem(load_fields(fields), Settings(workers=0), monitor)
    assert result.status == "stopped"
    assert result.gap > 1e-6
    assert result.objective == pytest.approx(market_values(fields, result.decision))


def test_without_a_time_limit_a_search_that_makes_no_headway_ends_with_a_warning(monkeypatch):
    monkeypatch.setattr(patience, "PATIENCE_SECONDS", 0.0)
    result = solve_fields(random_market(33), time_limit=None)
    assert result.status == "stopped"
    assert "has not halved" in result.warnings[0]
    assert result.objective is not None


def test_a_time_limit_replaces_patience(monkeypatch):
    monkeypatch.setattr(patience, "PATIENCE_SECONDS", 0.0)
    assert solve(TwoDips(), time_limit=100).status == "optimal"


def test_a_relaxation_that_cannot_be_refined_is_not_called_optimal(master_alone, monkeypatch):
    monkeypatch.setattr(method.Breakpoints, "split", lambda *_: False)
    result = solve_fields(random_market(33))
    assert result.status == "stopped"
    assert result.gap > 1e-4
    assert "Ask for a wider `gap`" in result.warnings[0]


def test_a_resumed_solve_keeps_the_decision_and_the_bound():
    problem = load_fields(random_market(20))
    first = local_solver().solve(problem)
    solver = local_solver()
    again = solver.solve(problem, WarmStart(first.point, first.bound))
    assert (again.status, again.objective, solver.monitor.statistics.rounds) == ("optimal", first.objective, 0)


def test_a_start_is_the_first_decision():
    objectives = []
    monitor = Monitor(lambda event: event.progress and objectives.append(event.progress.objective))
    run_problem(TwoDips(), Settings(workers=0, start={"x": 1}), monitor)
    assert objectives[0] == -5


@pytest.mark.actors
def test_actors_give_the_answer_of_one_process():
    alone, shared = (solve_fields(random_market(20), workers=workers) for workers in (0, 2))
    assert shared.statistics.actors == 2
    assert (shared.status, shared.decision, shared.bound) == ("optimal", alone.decision, alone.bound)


@pytest.mark.parametrize("settings", [{"method": "extensive"}, {"method": "benders"}, {"samples": 10}])
def test_settings_of_other_methods_are_refused(settings):
    with pytest.raises(InputError, match=f"settings.{next(iter(settings))}"):
        solve(TwoDips(), **settings)


def test_a_given_decision_is_scored_exactly_or_said_to_be_infeasible():
    result = solve(Assessment(TwoDips(), {"x": 1}))
    assert (result.status, result.objective, result.bound) == ("feasible", -5, None)
    for problem, decision, cause in (
        (TwoDips(), {"x": 5}, "'x' is outside its bounds"),
        (load_fields(random_market(2)), {"x": 0, "y": 1}, "constraint 'served'"),
    ):
        solver = local_solver()
        assert assess(problem, decision, solver).status == "infeasible"
        assert cause in solver.monitor.warnings[0]


@pytest.mark.parametrize("faults", [1, 2])
def test_a_contradicted_bound_is_sought_again_and_then_withdrawn(monkeypatch, faults):
    left, tighten = [faults], OuterInner._tighten

    def overstate(self):
        left[0] -= 1
        if left[0] >= 0:
            self._search.prove(self._search.incumbent.objective + 1)
        tighten(self)

    monkeypatch.setattr(OuterInner, "_tighten", overstate)
    result = solve(TwoDips())
    assert (result.status, result.decision) == ("optimal" if faults == 1 else "stopped", {"x": 0.2})
    assert (result.bound is None) == (faults == 2)
    assert "solved again" in result.warnings[0]


def test_a_solvers_word_alone_does_not_make_a_problem_infeasible(monkeypatch):
    monkeypatch.setattr(OuterInner, "_begin", lambda *_: None)
    monkeypatch.setattr(Highs, "_run", lambda *_: Verdict.INFEASIBLE)
    assert solve(TwoDips()).status == "stopped"
