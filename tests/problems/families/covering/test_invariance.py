import numpy as np
import pytest

from cutstream_problems.families.covering.data.columns import Columns
from cutstream_problems.families.covering.methods import shortlist, solving
from cutstream_problems.families.covering.methods.prices import Prices
from tests.support.solving import solve_fields

METHODS = ["auto", "benders", "iterative", "extensive"]


def job_of(costs, covers, demands, weights, risk, **fields):
    """`covers` has a row of flags per set, and `demands` one per scenario."""
    elements = [f"e{index}" for index in range(np.shape(covers)[1])]
    columns = dict(zip(elements, np.transpose(demands).astype(int).tolist(), strict=True))
    return {
        "kind": "covering",
        "sets": [{"name": f"s{index}", "cost": float(cost)} for index, cost in enumerate(costs)],
        "elements": {"name": elements},
        "covers": [{"set": f"s{index}", "element": elements[element]} for index, element in np.argwhere(covers)],
        "scenarios": {**columns, "weight": [float(weight) for weight in weights]},
        "risk": risk,
        **fields,
    }


def random_data(seed):
    generator = np.random.default_rng(seed)
    covers = (generator.random((24, 12)) < 0.2) | np.tile(np.eye(12, dtype=bool), (2, 1))
    return generator.uniform(1, 9, 24).round(3), covers, generator.random((30, 12)) < 0.08, generator.integers(1, 5, 30)


def optimum(job, method):
    result = solve_fields(job, method=method, gap=1e-7)
    assert result.status == "optimal"
    assert all("adds up to" in warning for warning in result.warnings)
    return result


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("block_size", [12, 4])
def test_units_change_neither_the_decision_nor_its_cost(block_size, method):
    costs, covers, demands, weights = random_data(block_size)
    plain = optimum(job_of(costs, covers, demands, weights, 0.2, block_size=block_size), method)
    for money, weight in ((1e-6, 1e9), (1e9, 1e-6), (1e17, 1)):
        result = optimum(job_of(costs * money, covers, demands, weights * weight, 0.2, block_size=block_size), method)
        assert (result.decision, result.objective / money) == (plain.decision, pytest.approx(plain.objective))


@pytest.mark.parametrize(("seed", "method"), list(enumerate(METHODS)))
def test_the_order_of_rows_a_split_scenario_and_dearer_unused_sets_change_nothing(seed, method):
    costs, covers, demands, weights = data = random_data(seed)
    plain = optimum(job_of(*data, 0.2), method)
    sets, elements = map(np.random.default_rng(seed).permutation, covers.shape)
    is_used = [f"s{index}" in plain.decision for index in range(len(costs))]
    for changed in (
        (costs[sets], covers[sets][:, elements], demands[::-1, elements], weights[::-1]),
        (costs, covers, [*demands, *demands], [*weights / 4, *weights * 3 / 4]),
        (np.where(is_used, costs, 1e12), covers, demands, weights),
    ):
        assert optimum(job_of(*changed, 0.2), method).objective == pytest.approx(plain.objective)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("size", [1.0, 1e-9])
@pytest.mark.parametrize(("share", "expected"), [(1.0, 1), (1 - 1e-9, 3)])
def test_a_risk_that_equals_a_sum_of_weights_lets_them_go_and_a_hair_less_does_not(share, expected, size, method):
    weights = [0.1 * size, 0.2 * size, 1 - 0.3 * size]
    result = solve_fields(job_of([2, 4, 1], np.eye(3), np.eye(3), weights, 0.3 * size * share), method=method)
    assert (result.status, result.objective) == ("optimal", expected)


@pytest.mark.parametrize("size", [1e-9, 1e-10])
@pytest.mark.parametrize("seed", range(3))
def test_the_extensive_form_of_blocks_keeps_a_decision_that_uses_up_a_tiny_risk(seed, size):
    generator = np.random.default_rng(seed)
    weights, costs = generator.integers(1, 9, 4) * size, [9, 1, 8, 2]
    risk = -np.expm1(np.log1p(-weights[[0, 2]]).sum())
    job = job_of(costs, np.eye(4), np.eye(5, 4), [*weights, 1 - weights.sum()], risk, block_size=2)
    assert optimum(job, "extensive").objective == optimum(job, "benders").objective <= 3


@pytest.mark.parametrize(
    ("costs", "unit"),
    [([0, 6, 9], 3), ([0.1 + 0.2, 0.45], 0.15), ([4e-6, 6e-6, 1e6], 2e-6), ([1, np.pi], 0), ([0, 0], 0)],
)
def test_costs_have_a_common_unit_in_any_decimal_place(costs, unit):
    assert shortlist._common_unit(np.array(costs, dtype=float)) == pytest.approx(unit)


def test_a_bound_above_a_decision_withdraws_what_the_patterns_found(monkeypatch):
    job = job_of(*random_data(0), 0.2)
    expected = optimum(job, "auto").objective
    monkeypatch.setattr(
        "cutstream_problems.families.covering.methods.prices.Prices",
        lambda prices, worth, *rest: Prices(prices, 2 * worth, *rest),
    )
    result = solve_fields(job, gap=1e-7)
    assert (result.status, result.objective) == ("optimal", pytest.approx(expected))
    assert any("withdrawn" in warning for warning in result.warnings)


def test_every_kind_of_result_says_what_was_checked():
    job = job_of([2, 4], np.eye(2, 3), np.eye(3), [1, 2, 7], 0.75)
    drawn = {**job, "scenarios": None, "distribution": "independent"}
    results = [solve_fields(job | {"risk": risk}) for risk in (0.75, 0.5, [0.5, 0.75])]
    results.append(solve_fields(drawn, samples=50, replications=2, evaluation_samples=100))
    assert [result.status for result in results] == ["optimal", "infeasible", "optimal", "optimal"]
    assert all(result.verification.checks for result in results)


def test_an_element_that_the_preprocessing_loses_fails_the_last_check(monkeypatch):
    def without_the_first(problem, _):
        required = np.array([False, True])
        return Columns.of(np.arange(2), problem.scenarios.blocks, required, np.zeros(2, dtype=bool))

    monkeypatch.setattr(solving, "needed_columns", without_the_first)
    result = solve_fields(job_of([2, 4], np.eye(2), np.eye(2), [1, 1], 0.1))
    assert (result.status, result.objective) == ("stopped", None)
