import math

import numpy as np
import pytest

from cutstream_core.lp.certificates import has_ray, infeasibility_evidence, is_direction, least_violation
from tests.support.small_models import enumerated_optimum, model_of, random_model

STRIP = model_of([-2, 1], [[1, -1]], 3, 5)


@pytest.mark.parametrize(("whole", "continuous"), [(0, 4), (4, 0)])
def test_there_is_evidence_of_infeasibility_exactly_where_enumeration_finds_no_point(whole, continuous):
    models = [random_model(seed, whole, continuous) for seed in range(30)]
    infeasible = [math.isinf(enumerated_optimum(model)) for model in models]
    assert [infeasibility_evidence(model) is not None for model in models] == infeasible
    assert set(infeasible) == {False, True}


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (model_of([1], lower=2, upper=1), "lower limit lies above"),
        (model_of([1, 1], [[1, 1]], row_lower=200.0001, upper=100), "Farkas"),
        (model_of([1, 1], [[2, -2]], 1, 1, upper=9, integer=True), "HiGHS and SCIP agree"),
    ],
)
def test_the_evidence_says_what_was_checked(model, words):
    assert words in infeasibility_evidence(model)


def test_a_model_that_is_feasible_only_just_or_is_unbounded_is_not_called_infeasible():
    assert infeasibility_evidence(model_of([1], [[1]], row_lower=0.1 + 0.2, upper=0.3)) is None
    assert infeasibility_evidence(STRIP) is None


def test_the_least_violation_is_what_the_rows_lack():
    assert least_violation(model_of([5, 5], [[1, 1]], row_lower=10, upper=[3, 4])).value == pytest.approx(3)


def test_a_direction_must_pass_every_row_and_bound():
    directions = [1, 1], [1e-9, 1e-9], [1, 0], [1, 1 - 1e-6], [1e-9, 0], [-1, -1]
    assert [is_direction(STRIP, np.array(each, dtype=float)) for each in directions] == [True] * 2 + [False] * 4


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        (STRIP, True),
        (model_of([-1.0001, 1], [[1, -1]], 3, 5), True),
        (model_of([-1, 1], [[1, -1]], 3, 5), False),
        (model_of([-(0.1 + 0.2), 0.3], [[1, -1]], 3, 5), False),
        (model_of([-2, 1], [[1, -1]], 3, 5, upper=[np.inf, 1e15]), False),
        (model_of([-1, 0], [[1, -1], [-1, 1 + 1e-7]], row_upper=1), False),
    ],
    ids=["steep", "shallow", "flat", "flat in decimals", "far bound", "narrow wedge"],
)
def test_only_an_objective_that_falls_for_ever_has_a_ray(model, expected):
    assert has_ray(model) is expected
