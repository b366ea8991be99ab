import copy

import numpy as np
import pytest

from cutstream_core.errors import NumericalError
from cutstream_problems.families.hub.methods import regret
from cutstream_problems.families.hub.oracle import phase_one
from tests.support.hubs import CRITERIA, FACTORS, random_job, table
from tests.support.solving import solve_fields

METHODS = ["auto", "iterative", "extensive"]
PLAIN = {"kind": "hub", "collection": 1, "transfer": 1, "distribution": 1}


def in_units(job, money=1.0, quantity=1.0, distance=1.0, weight=1.0):
    """Weights multiply the fixed costs too, except in a regret."""
    job, fixed = copy.deepcopy(job), money * (1.0 if "revenue_scenarios" in job else weight)
    factors = {"fixed_cost": fixed, "capacity": quantity, "x": distance, "y": distance, "distance": distance}
    factors |= {"amount": quantity, "revenue": money / quantity, "revenue_drop": money / quantity, "weight": weight}
    for row in [job["nodes"], *job["demand"], *job.get("distances", []), *job.get("revenue_scenarios", [])]:
        row.update({key: np.multiply(row[key], factor).tolist() for key, factor in factors.items() if key in row})
    return job | {leg: factor * money / quantity / distance for leg, factor in FACTORS.items()}


def small_job(seed, criterion):
    """A regret takes a solve for each pair of scenarios, so it gets few of them."""
    if criterion != "min-max-regret":
        return random_job(seed, criterion)
    job = random_job(seed, criterion, scenarios=1)
    return job | {"revenue_scenarios": [row for row in job["revenue_scenarios"] if row["scenario"] != "c"]}


def optimum(job, method):
    result = solve_fields(job, method=method, gap=1e-7)
    assert (result.status, result.warnings) == ("optimal", [])
    return result


def on_a_line(*nodes):
    return [
        {"name": name, "x": x, "y": 0, "fixed_cost": fixed_cost, "capacity": capacity}
        for name, (x, fixed_cost, capacity) in zip("abc", nodes, strict=False)
    ]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("criterion", CRITERIA)
def test_units_change_neither_the_decision_nor_its_worth(criterion, method):
    job = small_job(4, criterion)
    plain = optimum(job, method)
    for units in (
        {"money": 1e-6, "quantity": 1e9},
        {"money": 1e9, "distance": 1e-3, "weight": 1e-6},
        {"quantity": 1e-6, "distance": 1e9, "weight": 1e9},
    ):
        scaled = optimum(in_units(job, **units), method)
        assert scaled.decision == plain.decision
        assert scaled.objective / units.get("money", 1) / units.get("weight", 1) == pytest.approx(plain.objective)


@pytest.mark.parametrize("criterion", CRITERIA)
@pytest.mark.parametrize(("seed", "method"), list(zip((1, 2, 5), METHODS, strict=True)))
@pytest.mark.slow
def test_the_order_of_rows_a_split_scenario_and_an_idle_capacity_change_nothing(seed, method, criterion):
    job, generator = small_job(seed, criterion), np.random.default_rng(seed)
    job["nodes"]["capacity"][0] = 1000
    expected, order = optimum(job, method).objective, generator.permutation(4)
    shuffled = {
        "nodes": {column: [values[node] for node in order] for column, values in job["nodes"].items()},
        "demand": generator.permutation(job["demand"]).tolist(),
        "phase_two": "matching",
    }
    halves = [
        {**row, "scenario": f"{row['scenario']}{half}", "weight": row["weight"] * share}
        for row in job["demand"]
        for half, share in (("a", 0.25), ("b", 0.75))
    ]
    loose = {"nodes": {**job["nodes"], "capacity": [1e12, *job["nodes"]["capacity"][1:]]}, "separation": "integer"}
    for change in (shuffled, {"demand": halves}, loose):
        assert optimum(job | change, method).objective == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("method", METHODS)
def test_a_prohibitive_distance_only_forbids_its_leg(method):
    distances = {"origin": list("aab"), "destination": list("bcc"), "distance": [1, 1e12, 2]}
    demand = [{"origin": "a", "destination": "c", "amount": 10, "revenue": 8}]
    nodes = {"name": list("abc"), "fixed_cost": [1, 5, 1]}
    result = optimum(PLAIN | {"nodes": nodes, "distances": distances, "demand": demand}, method)
    assert (result.objective, result.decision) == (pytest.approx(10 * (8 - 3) - 5), {"a": 0, "b": 1, "c": 0})


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("money", [1e-6, 1.0, 1e9])
def test_a_regret_of_zero_is_proven(money, method):
    pairs = [{"origin": "a", "destination": "c"}, {"origin": "b", "destination": "a"}]
    job = PLAIN | {
        "criterion": "min-max-regret",
        "nodes": on_a_line((0, 0, 30.1), (0.7, 0, 50.3), (2.3, 0, 20.7)),
        "demand": [{**pair, "amount": 13.3, "revenue": 9} for pair in pairs],
        "revenue_scenarios": [
            {"scenario": scenario, **pair, "revenue": revenue}
            for scenario, revenues in enumerate([(17.1, 19.3), (23.9, 11.7)])
            for pair, revenue in zip(pairs, revenues, strict=True)
        ],
    }
    job["revenue_scenarios"] = [{**row, "revenue": row["revenue"] * money} for row in job["revenue_scenarios"]]
    result = optimum(job | dict.fromkeys(FACTORS, money), method)
    assert result.objective == pytest.approx(0, abs=1e-8 * money)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        ({}, 5 * 6 + 5 * 4 - 1),
        # With 4 and 6 units, either drop loses 12. A further unit of the first would earn 2 more and risk 3.
        ({"criterion": "max-min", "budget": 1}, 4 * 6 + 6 * 4 - 12 - 1),
        # With x units of the first, the regrets are 2 (5 - x) and 3 x.
        ({"criterion": "min-max-regret"}, 6),
    ],
)
def test_demand_that_stands_for_unlimited_is_carried_as_far_as_the_hubs_allow(fields, expected, method):
    pair = {"origin": "a", "destination": "a"}
    demand = [
        {**pair, "class": "few", "amount": 5, "revenue": 6, "revenue_drop": 3},
        {**pair, "class": "any", "amount": 1e13, "revenue": 4, "revenue_drop": 2},
    ]
    job = PLAIN | {"nodes": on_a_line((0, 1, 10), (9, 1, 1e15)), "demand": demand, **fields}
    if fields.get("criterion") == "min-max-regret":
        job["revenue_scenarios"] = [{"scenario": each, **pair, "class": "few", "revenue": each} for each in (6, 1)]
    result = optimum(job, method)
    assert result.objective == pytest.approx(expected)
    assert sorted(table(result, "classes")["demand"]) == [5, 1e13]


def test_flows_beyond_a_capacity_fail_the_last_check(monkeypatch):
    loads = phase_one.Flows.loads
    monkeypatch.setattr(phase_one.Flows, "loads", lambda flows, network: 1.01 * loads(flows, network))
    demand = [{"origin": "a", "destination": "a", "amount": 20, "revenue": 3}]
    result = solve_fields(PLAIN | {"nodes": on_a_line((0, 1, 10)), "demand": demand})
    assert result.status == "stopped"
    assert "the capacity of 'a'" in result.warnings[-1]


def test_a_reference_profit_that_cannot_be_proven_stops_the_job(monkeypatch):
    def fail(*_):
        raise NumericalError("a reference profit was not proven")

    monkeypatch.setattr(regret, "_solve_exactly", fail)
    result = solve_fields(random_job(2, "min-max-regret"))
    assert (result.status, result.objective) == ("stopped", None)
    assert result.warnings == ["No regret can be given, because a reference profit was not proven."]
