import math

import pytest

from cutstream_core.numerics.gap import Tolerance, contradicts, relative_gap
from cutstream_core.settings import Settings

DEFAULT = Tolerance.of(Settings(), integer=False)


def test_the_gap_is_a_share_of_the_objective_and_unknown_without_both_ends():
    assert [relative_gap(200.0, 150.0), relative_gap(-200.0, -250.0), relative_gap(0.0, 0.0)] == [0.25, 0.25, 0]
    assert {relative_gap(None, 1.0), relative_gap(1.0, -math.inf), relative_gap(math.inf, 1.0)} == {None}


@pytest.mark.parametrize("objective", [1.0, -1.0, 1e9, -1e9])
def test_a_bound_contradicts_an_objective_only_beyond_the_tolerances(objective):
    shares = [-1, 0, 1e-7, 1e-5, 1]
    found = [contradicts(objective + share * abs(objective), objective, 0.0) for share in shares]
    assert found == [False, False, False, True, True]


def test_terms_that_cancel_excuse_a_bound_by_their_size():
    assert contradicts(0.01, 0.0, size=1.0)
    assert not contradicts(0.01, 0.0, size=1e9)


@pytest.mark.parametrize("money", [1e-9, 1e-6, 1, 1e9])
def test_the_default_gap_closes_at_the_same_share_in_any_money(money):
    assert DEFAULT.is_met(money, money * (1 - 1e-7))
    assert not DEFAULT.is_met(money, money * (1 - 1e-5))


def test_an_optimum_of_zero_closes_within_the_rounding_of_its_terms():
    assert DEFAULT.is_met(0.0, -1e-3, size=1e9)
    assert not DEFAULT.is_met(0.0, -1e-3, size=1e3)


def test_no_gap_closes_without_a_decision_or_a_bound():
    assert not DEFAULT.is_met(math.inf, math.inf)
    assert not DEFAULT.is_met(1.0, -math.inf)


def test_the_user_s_absolute_gap_holds_as_written_in_any_unit():
    tolerance = Tolerance.of(Settings(gap=0, absolute_gap=0.5), integer=True)
    assert [tolerance.is_met(1.0, bound) for bound in (0.6, 0.4)] == [True, False]
    assert tolerance.in_units_of(0.125).absolute == 4


def test_the_default_absolute_gap_does_not_grow_in_a_small_unit():
    assert DEFAULT.in_units_of(2.0**-30) == DEFAULT
