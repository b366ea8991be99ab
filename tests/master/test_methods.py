"""The table of methods: which one a job gets, why, and what becomes of the settings that it does not read."""

import pytest

import cutstream
from cutstream_master.methods import METHODS
from cutstream_services.examples import example_files
from tests.support.solving import solve
from tests.support.supply import supply_plan
from tests.support.toys import Shortfall


@pytest.mark.parametrize(
    ("problem", "settings", "method", "reason"),
    [
        (lambda: supply_plan(0, "continuous").problem(), {}, "l-shaped", "decisions are continuous"),
        (lambda: Shortfall.random(0), {}, "branch-and-cut", "whole numbers"),
        (lambda: Shortfall.random(0), {"method": "iterative"}, "iterative", "ask for `method: iterative`"),
        (lambda: supply_plan(0, "continuous").problem(), {"method": "extensive"}, "extensive", "ask for"),
    ],
)
def test_the_result_names_its_method_and_says_why(problem, settings, method, reason):
    result = solve(problem(), **settings)
    assert (result.method, result.warnings) == (method, [])
    assert reason in result.reason


@pytest.mark.parametrize(("method", "warned"), [("extensive", ["cuts", "stabilisation"]), ("benders", [])])
def test_only_a_setting_that_the_method_does_not_read_gets_a_warning(method, warned):
    result = solve(supply_plan(0, "continuous").problem(), method=method, cuts="mis", stabilisation="level")
    assert result.warnings == [f"The setting `{name}` has no effect on the method extensive." for name in warned]


def test_methods_have_names_of_their_own():
    assert len({method.name for method in METHODS}) == len(METHODS)


def test_stabilisation_gets_a_warning_where_no_fractional_point_can_be_evaluated():
    (warning,) = solve(Shortfall.random(0, fractional=False), stabilisation="level").warnings
    assert "`stabilisation` has no effect" in warning


def test_a_start_that_breaks_a_bound_gets_one_warning():
    problem = supply_plan(0, "continuous").problem()
    start = dict.fromkeys(solve(problem).decision, -1e6)
    (warning,) = solve(problem, start=start).warnings
    assert warning.startswith("The starting decision was not used")


def test_the_last_check_names_a_scenario_as_the_user_does():
    result = cutstream.solve(example_files()["bakery-orders"], workers=0)
    assert " in scenario 'day " in result.verification.place
