import math

import numpy as np
import pytest

from cutstream_core.lp.highs import Highs, Verdict
from cutstream_core.numerics.duality import dual_bound
from tests.support.small_models import enumerated_optimum, model_of, random_model

COVER = model_of([2, 3], [[1, 1]], row_lower=10, offset=1.0)


@pytest.fixture(scope="module")
def solved():
    """Feasible LPs, each with its optimum and its optimal prices."""
    solvers = [(model, Highs(model)) for model in (random_model(seed, 0, 4) for seed in range(25))]
    found = [
        (model, enumerated_optimum(model), highs.dual_prices)
        for model, highs in solvers
        if highs.solve() is Verdict.OPTIMAL
    ]
    assert len(found) >= 15
    return found


@pytest.mark.parametrize("noise", [1e-6, 0.1, 100])
def test_any_prices_give_a_valid_and_finite_bound(solved, noise):
    random = np.random.default_rng(0)
    for model, optimum, prices in solved:
        for errors in random.normal(0, noise, (10, model.row_count)):
            assert -math.inf < dual_bound(model, prices + errors).value <= optimum + 1e-10


def test_optimal_prices_give_the_optimum(solved):
    for model, optimum, prices in solved:
        assert dual_bound(model, prices).value == pytest.approx(optimum, abs=1e-9)


def test_a_price_on_a_side_without_a_limit_counts_as_zero():
    bound = dual_bound(COVER, np.array([-5.0]))
    assert (bound.value, bound.prices.tolist(), bound.reduced_costs.tolist()) == (1, [0], [2, 3])


def test_a_column_that_would_gain_without_limit_leaves_no_bound():
    assert dual_bound(COVER, np.array([2 + 1e-9])).value == -math.inf


def test_near_a_solution_such_a_column_is_charged_for_a_long_move():
    assert 21 - 1e-3 < dual_bound(COVER, np.array([2 + 1e-9]), near=np.array([10.0, 0.0])).value < 21 - 1e-6


def test_a_reduced_cost_that_is_only_a_rounding_error_counts_as_zero():
    model = model_of([0.3], [[1], [1]], row_lower=10)
    assert dual_bound(model, np.array([0.1, 0.2])).value == pytest.approx(3)
