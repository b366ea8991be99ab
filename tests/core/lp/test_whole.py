import math
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from cutstream_core.lp import whole
from cutstream_core.lp.highs import Verdict
from cutstream_core.lp.whole import solve_whole
from cutstream_core.monitor import Interrupted, Monitor
from tests.support.small_models import depots, enumerated_optimum, in_random_units, in_units, model_of, random_model


def assert_solves_to(model, optimum, money=1.0, **arguments):
    solution = solve_whole(model, **arguments)
    if math.isinf(optimum):
        assert (solution.verdict, solution.values) == (Verdict.INFEASIBLE, None)
        assert solution.evidence
    else:
        assert solution.verdict is Verdict.OPTIMAL
        found = [solution.objective, solution.bound, model.objective(solution.values)]
        assert np.divide(found, money) == pytest.approx([optimum] * 3, rel=1e-7, abs=1e-7)
        assert model.admits(solution.values)
        assert not (solution.values[model.integer] % 1).any()
    return solution


def with_resale(model):
    """What the depots deliver beyond the demand sells for less than it costs, so no row bounds the amounts."""
    rows = np.column_stack([model.matrix.toarray(), [0, 0, 0, -1]])
    columns = np.append(model.lower, 0), np.append(model.upper, np.inf), np.append(model.integer, False)
    return model_of([*model.cost, -0.5], rows, model.row_lower, model.row_upper, *columns)


@pytest.mark.parametrize(("integers", "continuous"), [(0, 4), (2, 2), (4, 0)])
def test_small_models_end_as_enumeration_says_in_any_units(integers, continuous):
    verdicts = Counter()
    for seed in range(25):
        model, money = random_model(seed, integers, continuous), 10.0 ** (seed % 16 - 6)
        optimum = enumerated_optimum(model)
        verdicts[assert_solves_to(model, optimum).verdict] += 1
        assert_solves_to(in_random_units(model, seed, money), optimum, money)
    assert set(verdicts) == {Verdict.OPTIMAL, Verdict.INFEASIBLE}


@pytest.mark.parametrize("integer", [False, True])
@pytest.mark.parametrize("money", [1e-9, 1, 1e9])
def test_an_unbounded_model_comes_with_a_feasible_point(money, integer):
    model = model_of([-2 * money, money], [[1, -1]], 3, 5, integer=integer)
    solution = solve_whole(model)
    assert (solution.verdict, solution.evidence) == (Verdict.UNBOUNDED, whole.RAY)
    assert model.admits(solution.values)


@pytest.mark.parametrize("integer", [False, True])
def test_a_ray_does_not_make_a_model_without_a_solution_unbounded(integer):
    row = [0, 2, -2] if integer else [0, -1, -1]
    assert_solves_to(model_of([-1, 0, 0], [row], 1, 1, upper=[np.inf, 9, 9], integer=integer), math.inf)


def test_a_ray_that_only_a_capped_penalty_opens_is_not_unbounded():
    model = model_of([1, 2, 3, -1e9, 1e12], [[1, 1, 1, 0, 0], [1, 0, 0, -1, 1]], row_lower=[4, 0], upper=np.inf)
    model.upper[:3] = 5
    assert_solves_to(model, 5 - 5e9)


@pytest.mark.parametrize(
    ("model", "optimum"),
    [
        (model_of([], offset=7.0), 7),
        (model_of([], [[]], -1, 1), 0),
        (model_of([], [[]], row_lower=1), math.inf),
        (model_of([2, -3], upper=4.5, integer=[0, 1]), -12),
        (model_of([0, 0], [[1, 1]], row_lower=1, integer=True), 0),
        (model_of([1], lower=2, upper=1), math.inf),
        (model_of([1], lower=0.2, upper=0.8, integer=True), math.inf),
        (model_of([1, 1, 1], [[1, 1, 1]], row_lower=2, upper=1, integer=True), 2),
        (model_of([-1, -1], [[0.1, 0.2]], row_upper=0.3, upper=1, integer=True), -2),
    ],
    ids=["nothing", "no columns", "unmet row", "no rows", "no costs", "crossed", "no whole", "tied", "decimals"],
)
def test_empty_and_tied_models_get_their_verdict(model, optimum):
    assert_solves_to(model, optimum)


@pytest.mark.parametrize("big", [1e6, 1e9, 1e12])
def test_a_big_m_lets_nothing_through_a_closed_link(big):
    for seed in range(4):
        assert_solves_to(depots(seed, big), enumerated_optimum(depots(seed)))


@pytest.mark.parametrize("big", [1e7, 1e9])
def test_a_big_m_that_cannot_be_tightened_lets_nothing_through_either(big):
    for seed in range(4):
        model = with_resale(depots(seed, big))
        assert whole.tightened(model).matrix[0, 0] == -big
        for options in ({}, {"presolve": "off"}):
            assert_solves_to(model, enumerated_optimum(depots(seed)), options=options)


@pytest.mark.parametrize("is_relaxed", [False, True])
@pytest.mark.parametrize("penalty", [1e6, 1e9, 1e12])
def test_a_penalty_that_can_be_avoided_leaves_the_other_costs_exact(penalty, is_relaxed):
    for seed in range(3):
        model, mild = (depots(seed, penalty=each) for each in (penalty, 1000))
        model, mild = (model.relaxed(), mild.relaxed()) if is_relaxed else (model, mild)
        assert_solves_to(in_units(model, money=1e-3), enumerated_optimum(mild), money=1e-3)


@pytest.mark.parametrize("penalty", [1e6, 1e9, 1e12])
def test_a_penalty_that_must_be_paid_is_paid_in_full(penalty):
    for seed in range(3):
        model = depots(seed, big=3, penalty=penalty)
        assert assert_solves_to(model, enumerated_optimum(model)).values[:3].tolist() == [1, 1, 1]


def test_costs_that_are_mostly_prohibitive_leave_the_few_real_ones_exact():
    cost = [1.002, 1.001, 1.003, *(1e12 * np.arange(1, 7))]
    assert_solves_to(model_of(cost, [np.ones(9)], row_lower=1, upper=1, integer=True), 1.001)


@pytest.mark.parametrize("seed", range(3))
def test_a_poor_start_for_the_leading_columns_gives_no_bound_above_the_optimum(seed):
    # The start pays for a switch that adds little room, and leaves a knapsack that takes a search to complete.
    random = np.random.default_rng(seed)
    weights = random.integers(20, 60, (3, 12))
    cost, rows = [500, *-(weights.sum(axis=0) + random.integers(0, 20, 12))], np.column_stack([-np.ones(3), weights])
    model = model_of(cost, rows, row_upper=weights.sum(axis=1) // 2, upper=1, integer=True)
    optimum, bounds = enumerated_optimum(model), []
    assert_solves_to(model, optimum, monitor=Monitor(), start=np.ones(1), on_bound=bounds.append)
    assert max(bounds) <= optimum + 1e-6


@pytest.mark.parametrize("start", [[0, 0, 0], [7, 0, 0], [1]], ids=["infeasible", "out of bounds", "short"])
def test_a_start_that_is_of_no_use_changes_nothing(start):
    model = replace(depots(0), upper=np.array([1, 1, 1, 99, 99, 99, 0.0]))
    assert_solves_to(model, enumerated_optimum(model), monitor=Monitor(), start=np.array(start, dtype=float))


def test_listeners_hear_only_feasible_solutions_and_valid_bounds_in_the_user_s_units():
    model, solutions, bounds = in_units(with_resale(depots(2, 1e9, 1e12)), 1e3, 1e3, 1e6), [], []
    optimum = enumerated_optimum(depots(2, penalty=1000))
    assert_solves_to(model, optimum, 1e6, monitor=Monitor(), on_solution=solutions.append, on_bound=bounds.append)
    assert solutions
    assert all(map(model.admits, solutions))
    assert max(bounds) / 1e6 == pytest.approx(optimum)


def test_a_stop_interrupts_the_solve():
    monitor = Monitor()
    monitor.stop()
    with pytest.raises(Interrupted):
        solve_whole(depots(0), monitor=monitor)
