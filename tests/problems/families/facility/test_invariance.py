import numpy as np
import pytest

from tests.support.solving import solve_fields

METHODS = ["auto", "iterative", "extensive"]


def job_of(fixed_costs, capacities, costs, demands, weights=(1.0,), **fields):
    """`costs` has a row per site, and `demands` a row per scenario."""
    sites, customers = ([f"{kind}{index}" for index in range(n)] for kind, n in zip("sc", np.shape(costs), strict=True))
    return {
        "kind": "facility",
        "sites": {"name": sites, "fixed_cost": _listed(fixed_costs), "capacity": _listed(capacities)},
        "customers": {"name": customers},
        "costs": {"site": sites, **dict(zip(customers, _listed(np.transpose(costs)), strict=True))},
        "scenarios": {"weight": _listed(weights), **dict(zip(customers, _listed(np.transpose(demands)), strict=True))},
        **fields,
    }


def _listed(values):
    return np.asarray(values, dtype=float).tolist()


def random_data(seed):
    generator = np.random.default_rng(seed)
    shapes = {(50, 150): 7, (30, 70): 7, (1, 12): (7, 9), (2, 20): (3, 9), (0.1, 0.5): 3}
    return [generator.uniform(*ends, shape).round(2) for ends, shape in shapes.items()]


def optimum(job, method):
    result = solve_fields(job, method=method, gap=1e-7)
    assert (result.status, result.warnings) == ("optimal", [])
    return result


@pytest.mark.parametrize(("seed", "method"), list(enumerate(METHODS)))
def test_units_change_neither_the_decision_nor_its_cost(seed, method):
    fixed, capacities, costs, demands, weights = data = random_data(seed)
    plain = optimum(job_of(*data), method)
    for money, quantity, weight in ((1e-6, 1e9, 1), (1e9, 1, 1e-6), (1, 1e-6, 1e9)):
        scaled = fixed * money * weight, capacities * quantity, costs * money / quantity, demands * quantity
        result = optimum(job_of(*scaled, weights * weight), method)
        assert result.decision == plain.decision
        assert result.objective / money / weight == pytest.approx(plain.objective)


@pytest.mark.parametrize(("seed", "method"), list(enumerate(METHODS)))
def test_the_order_of_rows_and_a_split_scenario_change_nothing(seed, method):
    fixed, capacities, costs, demands, weights = data = random_data(seed)
    sites, customers = map(np.random.default_rng(seed).permutation, costs.shape)
    shuffled = job_of(
        fixed[sites], capacities[sites], costs[sites][:, customers], demands[::-1, customers], weights[::-1]
    )
    split = job_of(fixed, capacities, costs, [*demands, *demands], [*weights / 4, *weights * 3 / 4])
    expected = optimum(job_of(*data), method).objective
    assert [optimum(job, method).objective for job in (shuffled, split)] == pytest.approx([expected] * 2)


@pytest.mark.parametrize("method", METHODS)
def test_numbers_that_only_forbid_or_allow_may_be_of_any_size(method):
    fixed, capacities, costs, demands, weights = random_data(3)

    def loosened(big):
        far = np.where(costs > 10, big, costs)
        return job_of([*fixed[:-1], big], [big, *capacities[1:]], far, demands, weights, unmet_price=big)

    expected = optimum(loosened(1e4), method).objective
    assert [optimum(loosened(big), method).objective for big in (1e9, 1e12, 1e18)] == pytest.approx([expected] * 3)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("fields", [{}, {"unmet_price": 1e12}])
def test_a_capacity_that_equals_the_demand_in_decimals_is_enough(fields, method):
    result = optimum(job_of([1, 50], [0.3, 9], [[1, 2], [1, 1]], [[0.1, 0.2]], **fields), method)
    assert (result.objective, result.decision) == (pytest.approx(1.5), {"s0": 1, "s1": 0})


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("quantity", [1e-6, 1e9])
def test_a_capacity_that_falls_short_by_a_millionth_is_infeasible(quantity, method):
    job = job_of([1, 1], [quantity, 0.999998 * quantity], [[1, 2], [2, 1]], [[quantity, quantity]])
    assert solve_fields(job, method=method).status == "infeasible"


@pytest.mark.parametrize("method", METHODS)
def test_demand_that_stands_for_unlimited_leaves_the_capacities_exact(method):
    # The first customer must get 6 units. The second pays 3 for each unit that the first site has left.
    job = job_of([1, 1], [5.5, 5], [[1, -3], [2, 1]], [[6, 1e13]])
    job["customers"]["unmet_price"] = [None, 0]
    result = optimum(job, method)
    assert result.objective == pytest.approx(2 + 5 * 2 + 1 * 1 - 4.5 * 3)
    assert result.summary["unmet_demand"] == pytest.approx(1e13 - 4.5, abs=0.01)
