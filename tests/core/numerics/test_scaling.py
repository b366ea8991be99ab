from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

from cutstream_core.numerics.scaling import Scaling, dust, power_of_two, typical_size, with_far_bounds_as_rows
from cutstream_core.numerics.tolerances import QUANTITY
from tests.support.small_models import depots, in_random_units, in_units, model_of, random_model


def numbers(model):
    fields = model.cost, model.lower, model.upper, model.matrix.toarray().ravel(), model.row_lower, model.row_upper
    return np.concatenate([*fields, [model.offset]])


def scaled(model):
    return Scaling.fitted(model).apply(model)


def units(model):
    scaling = Scaling.fitted(model)
    return np.concatenate([scaling.rows, scaling.columns, [scaling.objective]])


def doublings_apart(one, other):
    used = np.isfinite(one) & (one != 0)
    return np.abs(np.log2(other[used] / one[used])).max()


@pytest.mark.parametrize("seed", range(5))
def test_units_are_powers_of_two_so_that_scaling_changes_no_digit(seed):
    model = in_random_units(random_model(seed), seed, money=0.01)
    scaling = Scaling.fitted(model)
    assert set(np.frexp(units(model))[0]) == {0.5}
    assert np.array_equal(numbers(scaling.inverse().apply(scaling.apply(model))), numbers(model))


def test_a_scaled_point_has_the_same_activities_and_objective_in_the_new_units():
    model, point = in_random_units(depots(0), 0, money=1e6), np.arange(1.0, 8.0)
    scaling, small = Scaling.fitted(model), scaled(model)
    assert np.array_equal(small.matrix @ (point / scaling.columns) * scaling.rows, model.matrix @ point)
    assert small.objective(point / scaling.columns) * scaling.objective == model.objective(point)


def test_integer_columns_keep_the_unit_one():
    model = in_units(depots(0), rows=1e9, columns=1e9)
    assert (Scaling.fitted(model).columns == 1).tolist() == model.integer.tolist()


@pytest.mark.parametrize("power", [-6, -3, 2, 5, 9])
def test_other_money_and_quantities_give_nearly_the_same_scaled_model(power):
    for model in map(depots, range(5)):
        other = in_units(model, 10.0**power, 10.0**power, money=10.0 ** (3 - power))
        assert doublings_apart(numbers(scaled(model)), numbers(scaled(other))) <= 2


@pytest.mark.parametrize("seed", range(5))
def test_a_unit_of_its_own_for_each_row_and_column_gives_nearly_the_same_scaled_model(seed):
    model = depots(seed)
    assert doublings_apart(numbers(scaled(model)), numbers(scaled(in_random_units(model, seed)))) <= 4


def test_unconnected_blocks_each_get_their_own_unit():
    model = scaled(model_of([1, 1, 1, 1], [[1, 2, 0, 0], [0, 0, 1, 2]], row_lower=[3e-6, 3e9]))
    assert doublings_apart(np.full(2, QUANTITY), model.row_lower) <= 1


@pytest.mark.parametrize("far", [1e15, 1e20, 1e30])
def test_a_stand_in_for_infinity_sets_no_unit(far):
    model = depots(0).relaxed()
    bounded = replace(model, upper=model.upper.clip(max=far), row_upper=model.row_upper.clip(max=far))
    assert doublings_apart(units(model), units(bounded)) <= 1


def test_dust_in_the_matrix_the_costs_or_the_limits_sets_no_unit():
    model = depots(0)
    model.cost[3] = 0.0
    dense = model.matrix.toarray()
    dusty = [
        replace(model, matrix=sparse.csr_array(np.where(dense == 0, 1e-17, dense))),
        replace(model, cost=np.where(model.cost == 0, 1e-17, model.cost)),
        replace(model, row_upper=model.row_upper + 1e-17),
    ]
    assert [doublings_apart(units(model), units(each)) for each in dusty] == [0, 0, 0]


def test_an_entry_is_dust_only_beside_both_its_row_and_its_column():
    model = model_of([1, 1, 1], [[1.0, 1e-17, 1e-17], [0.0, 1.0, 0.0], [1e-17, 1e-17, 0.0]], row_lower=[1, 1, 1e-17])
    assert dust(model).tolist() == [False, True, False, False, False, False]


def test_an_entry_that_is_tiny_only_through_its_units_is_no_dust():
    model = model_of([1e-15, 1], [[1.0, 0.0], [1e-15, 1.0]], row_lower=[1e15, 2])
    assert not dust(model).any()


def test_a_penalty_counts_once_however_often_it_is_written():
    assert typical_size(np.array([3.0, 4.0, 5.0, *[1e9] * 50])) == 4


def test_zeros_and_infinities_have_no_size_and_get_the_unit_one():
    assert typical_size(np.array([0.0, np.inf, -np.inf])) == 0
    assert power_of_two([0.0, np.inf, np.nan, -7.0, 0.3]).tolist() == [1, 1, 1, 8, 0.25]


def test_two_far_bounds_move_into_a_row_and_a_single_one_stays():
    model = with_far_bounds_as_rows(model_of([1, 1], lower=[-1e15, 0], upper=1e15))
    assert (model.lower.tolist(), model.upper.tolist()) == ([-np.inf, 0], [np.inf, 1e15])
    assert (model.matrix.toarray().tolist(), *model.row_lower, *model.row_upper) == ([[1, 0]], -1e15, 1e15)
