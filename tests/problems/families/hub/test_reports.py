from collections import Counter

import numpy as np
import pytest

from cutstream_problems.families.geography import euclidean_distances
from cutstream_problems.families.hub.oracle import usage
from cutstream_problems.families.hub.report import _embedding
from tests.support.hubs import CRITERIA, best_profit, random_job, table
from tests.support.solving import load_fields, solve_fields


def rows(result, name):
    columns = table(result, name)
    return [dict(zip(columns, values, strict=True)) for values in zip(*columns.values(), strict=True)]


@pytest.mark.parametrize("seed", [0, 1, 2, 4])
def test_the_tables_add_up_to_the_objective(seed):
    result = solve_fields(random_job(seed, size=5))
    summary, routes, loads = result.summary, rows(result, "routes"), Counter()
    assert summary["revenue"] - summary["transport_cost"] - summary["fixed_cost"] == pytest.approx(result.objective)
    assert 0.8 * sum(route["amount"] * route["unit_cost"] for route in routes) == pytest.approx(
        summary["transport_cost"]
    )
    assert sum(table(result, "classes")["served"]) == pytest.approx(sum(route["amount"] for route in routes))
    for route in routes:
        loads.update(dict.fromkeys([route["first_hub"], route["last_hub"]], route["amount"]))
    for hub in rows(result, "hubs"):
        assert result.decision[hub["hub"]] == 1
        assert hub["load"] == pytest.approx(loads[hub["hub"]])
        assert np.isnan(hub["capacity"]) or hub["load"] - 1e-9 <= hub["peak_load"] <= hub["capacity"] + 1e-9


@pytest.mark.parametrize("batch", [1, 100, 10**6])
@pytest.mark.parametrize("seed", [2, 4])
def test_usage_is_that_of_each_scenario_s_best_routing_in_batches_of_any_size(seed, batch, monkeypatch):
    monkeypatch.setattr(usage, "BATCH", batch)
    problem, point = load_fields(random_job(seed, size=5, scenarios=5)), np.array([1.0, 1, 0, 1, 0])
    network, scenarios = problem.network, problem.scenarios()
    used = problem.oracle(range(5)).usage(point)
    profits = [best_profit(network, point, scenarios[row].amounts, scenarios[row].revenues) for row in range(5)]
    assert used.outcomes == pytest.approx(profits)
    assert used.revenue - used.transport_cost(network) == pytest.approx(scenarios.weights @ profits)
    assert used.demand == pytest.approx(scenarios.weights @ scenarios.amounts)


def test_the_reported_routes_earn_the_worst_profit():
    job = random_job(2, "max-min", size=5, scenarios=1) | {"budget": 4}
    result, served = solve_fields(job), Counter()
    terms = {(row["origin"], row["destination"], row["class"]): row for row in job["demand"]}
    for route in rows(result, "routes"):
        served[route["origin"], route["destination"], route["class"]] += route["amount"]
    loss = 0.3 * sum(sorted(amount * terms[key]["revenue_drop"] for key, amount in served.items())[-4:])
    summary = result.summary
    assert summary["revenue"] - loss - summary["transport_cost"] - summary["fixed_cost"] == pytest.approx(
        result.objective
    )


def test_the_scenarios_of_a_regret_add_up_to_it():
    result = solve_fields(random_job(2, "min-max-regret", size=5))
    scenarios = table(result, "scenarios")
    assert np.dot(scenarios["weight"], scenarios["worst_regret"]) == pytest.approx(result.objective)


@pytest.mark.parametrize("seed", [1, 2])
def test_the_map_draws_columns_that_exist(seed):
    result = solve_fields(random_job(seed))
    (picture,) = (picture for picture in result.pictures if picture.kind == "map")
    for layer in picture.layers:
        drawn = {layer.x, layer.y, layer.x_end, layer.y_end, layer.label, layer.size, layer.colour} - {None}
        assert drawn <= table(result, layer.table).keys()
    assert [role == "hub" for role in table(result, "nodes")["role"]] == list(result.decision.values())


def test_a_map_without_coordinates_keeps_planar_distances():
    positions = np.random.default_rng(0).random((6, 2))
    distances = euclidean_distances(positions, positions)
    embedded = _embedding(distances)
    assert euclidean_distances(embedded, embedded) == pytest.approx(distances)


def test_a_comparison_shows_each_criterion_with_its_own_optimum():
    job = random_job(2, "min-max-regret", size=5) | {"budget": 4}
    result = solve_fields({**job, "compare": True}, gap=1e-7)
    compared = table(result, "criteria")
    alone = [solve_fields({**job, "criterion": criterion}, gap=1e-7).objective for criterion in CRITERIA]
    assert compared["criterion"] == CRITERIA
    assert [*compared["objective"], result.objective] == pytest.approx([*alone, alone[-1]])
    assert sum(compared["share_of_wins"]) == pytest.approx(1)


def test_a_plan_that_skips_a_risky_commodity_wins_when_its_revenue_falls_below_its_cost():
    """The lane costs 10 and earns 12 less a drop that is uniform on [0, 8], so it loses three times in four."""
    nodes = {"name": ["a", "b"], "x": [0, 10], "y": [0, 0]}
    demand = [{"origin": "a", "destination": "b", "amount": 1, "revenue": 12, "revenue_drop": 8}]
    compared = table(
        solve_fields({"kind": "hub", "nodes": nodes, "demand": demand, "budget": 1, "compare": True}), "criteria"
    )
    assert compared["expected_profit"] == pytest.approx([-2, 0], abs=1e-6)
    assert compared["standard_deviation"] == pytest.approx([8 / 12**0.5, 0], abs=1e-6)
    assert compared["share_of_wins"] == pytest.approx([0.25, 0.75], abs=0.04)


def test_without_drops_the_plans_are_compared_on_the_revenue_scenarios():
    lane = {"origin": "a", "destination": "b"}
    job = {
        "kind": "hub",
        "nodes": {"name": ["a", "b"], "x": [0, 10], "y": [0, 0]},
        "demand": [{**lane, "amount": 1, "revenue": 12}],
        "revenue_scenarios": [
            {"scenario": name, **lane, "revenue": value} for name, value in [("low", 4), ("high", 12)]
        ],
        "compare": True,
    }
    compared = table(solve_fields(job), "criteria")
    # Carrying the share s has regrets 6 s and 2 (1 − s), which are equal at a quarter.
    assert compared["objective"] == pytest.approx([2, 1.5])
    assert compared["expected_profit"] == pytest.approx([-2, -0.5])
    assert compared["share_of_wins"] == [0.5, 0.5]


def test_a_given_decision_is_scored_on_the_chosen_criterion_of_a_comparison():
    comparison = load_fields({**random_job(2, "max-min"), "compare": True})
    assert comparison.problem_for({"n0": 1}).criterion.budget == 2.5
