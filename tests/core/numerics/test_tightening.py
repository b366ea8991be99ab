from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

from cutstream_core.numerics.tightening import Tightening, tightened
from tests.support.small_models import corners, depots, enumerated_optimum, in_units, model_of, random_model


def with_big_entries(seed, **columns):
    """The first column switches the first two rows off, each on its one side."""
    model, random = random_model(seed, **columns), np.random.default_rng(seed)
    dense = model.matrix.toarray()
    dense[:2, 0] = random.choice([-1000, 1000], 2)
    model.lower[0], model.upper[0] = 0, 1
    limits = random.integers(-3, 8, 2) + np.maximum(dense[:2, 0], 0)
    model.row_lower[:2], model.row_upper[:2] = [-np.inf, -limits[1]], [limits[0], np.inf]
    return replace(model, matrix=sparse.csr_array(dense * [[1], [-1], [1]]))


def largest(model):
    return np.abs(model.matrix.data).max()


def test_tightening_keeps_the_optimum_and_admits_no_new_point():
    shrunk = 0
    for seed in range(80):
        model = with_big_entries(seed)
        tight = tightened(model)
        assert enumerated_optimum(tight) == pytest.approx(enumerated_optimum(model)), seed
        assert all(map(model.admits, corners(tight))), seed
        shrunk += largest(tight) < 100
    assert shrunk >= 40


def test_without_free_columns_exactly_the_same_whole_points_stay_feasible():
    shrunk = 0
    for seed in range(80):
        model = with_big_entries(seed, whole=4, continuous=0)
        tight = Tightening.of(model, model, free=np.zeros(4, dtype=bool)).apply(model)
        assert corners(tight).tolist() == corners(model).tolist(), seed
        shrunk += largest(tight) < 100
    assert shrunk >= 40


@pytest.mark.parametrize("unit", [1e-6, 1, 1e9])
@pytest.mark.parametrize(("lower", "upper", "cost"), [(-np.inf, 40, -1), (40, np.inf, 1)], ids=["room", "need"])
def test_a_big_m_shrinks_to_what_the_rows_allow_or_need(lower, upper, cost, unit):
    model = model_of([5, cost], [[-1e9, 1], [0, 1]], [-np.inf, lower], [0, upper], upper=[1, np.inf], integer=[1, 0])
    assert 40 <= -tightened(in_units(model, unit, unit)).matrix[0, 0] / unit <= 45


def test_a_big_m_that_the_data_do_not_bound_stays():
    model = model_of([5, -1], [[-1e9, 1]], row_upper=0, upper=[1, np.inf], integer=[1, 0])
    assert tightened(model).matrix[0, 0] == -1e9


def test_how_loose_a_big_m_was_leaves_no_trace():
    one, other = (tightened(depots(0, big)).matrix.toarray() for big in (1e4, 1e12))
    assert np.array_equal(one, other)


def test_a_tightening_over_intervals_keeps_the_optimum_of_every_choice_in_them():
    def with_demand(demand):
        return replace(depots(1, big=1e6), row_lower=np.array([-np.inf] * 3 + [demand]))

    tightening = Tightening.of(with_demand(5.0), with_demand(300.0))
    for model in map(with_demand, (5.0, 120.0, 300.0)):
        tight = tightening.apply(model)
        assert largest(tight) < 1000
        assert enumerated_optimum(tight) == pytest.approx(enumerated_optimum(model))


def test_limits_that_are_tied_in_decimals_lose_no_whole_point():
    model = model_of([-1, -1], [[0.1, 0.2]], row_upper=0.3, lower=[0, 1], upper=[1e6, 1], integer=True)
    assert tightened(model).admits(np.ones(2))
