import math

import numpy as np
import pytest

from cutstream_core.numerics.tolerances import CHECKED
from cutstream_core.numerics.violations import Violation, worst_violation
from tests.support.small_models import in_units, model_of

MODEL = model_of(
    [9, 1, 2],
    [[-50, 1, 0], [0, 1, 1]],
    [-np.inf, 30],
    [0, np.inf],
    upper=[1, np.inf, 20],
    integer=[1, 0, 0],
    column_names=("open", "make", "buy"),
    row_names=("link", "demand"),
)


def violation(point, unit=1.0):
    return worst_violation(in_units(MODEL, unit, unit), np.array(point) * [1, unit, unit])


def test_a_feasible_point_violates_nothing():
    assert violation([1, 20, 10]) == Violation()


@pytest.mark.parametrize(
    ("point", "place"),
    [
        ([1, 20, 9.99], "the constraint 'demand'"),
        ([0, 10, 20], "the constraint 'link'"),
        ([1, 20, 20.01], "the bounds of 'buy'"),
        ([1, 40, -0.01], "the bounds of 'buy'"),
        ([0.999, 20, 10], "the whole number 'open'"),
    ],
)
def test_a_violation_is_named_and_has_nearly_the_same_share_in_any_unit(point, place):
    plain = violation(point)
    assert plain.share > CHECKED
    for found in (violation(point, unit) for unit in (1e-6, 1e-3, 1e4, 1e9)):
        assert found.place == place
        assert plain.share / 2 <= found.share <= 2 * plain.share


@pytest.mark.parametrize("unit", [1e-6, 1, 1e9])
def test_rounding_errors_pass_in_any_unit(unit):
    assert 0 < violation([1, 30 - 1e-11, -1e-12], unit).share < CHECKED


def test_a_big_m_hides_no_flow_through_a_closed_link():
    model = model_of([9, 1], [[-1e9, 1], [0, 1]], [-np.inf, 30], [0, np.inf], upper=[1, np.inf], integer=[1, 0])
    assert worst_violation(model, np.array([0.0, 30.0])) == (pytest.approx(1, abs=0.5), "the constraint row 1")


def test_a_value_that_is_not_a_number_is_a_violation():
    assert violation([1, math.nan, 10]).share == math.inf
