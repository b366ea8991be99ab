"""The table of methods: which one a job gets, why, and what becomes of the settings that it does not read."""

import pytest

from cutstream_master.methods import METHODS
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
