"""Units, order, split trips and loose limits change no answer of a network design."""

from functools import cache

import numpy as np
import pytest

from cutstream_problems.families.network.data import equilibrium
from cutstream_services.evaluation import Assessment
from tests.support.nonlinear import random_roads
from tests.support.solving import load_fields, solve, solve_fields


def solved(fields):
    result = solve_fields(fields, gap=1e-3)
    assert result.status == "optimal"
    assert result.verification.checks
    return result


@cache
def optimum(seed):
    return solved(random_roads(seed)).objective


def in_units(seed, flow, time, cost):
    fields = random_roads(seed)
    for table, column, unit in (
        ("network", "capacity", flow),
        ("network", "free_flow_time", time),
        ("trips", "trips", flow),
        ("candidates", "cost", cost),
    ):
        for row in fields[table]:
            row[column] *= unit
    budget = {"budget": fields["budget"] * flow * cost} if "budget" in fields else {}
    return (
        fields
        | budget
        | {"dispersion": fields["dispersion"] / time, "expansion_cost": fields["expansion_cost"] * time / cost}
    )


@pytest.mark.parametrize(
    ("seed", "flow", "time", "cost"), [(1, 1e-6, 1e-6, 1e-6), (2, 1e9, 1e9, 1), (3, 1e-6, 1e9, 1e9)]
)
def test_units_do_not_change_the_optimum(seed, flow, time, cost):
    assert solved(in_units(seed, flow, time, cost)).objective / (flow * time) == pytest.approx(optimum(seed), rel=1e-3)


@pytest.mark.parametrize("seed", [1, 2])
def test_order_split_trips_and_a_loose_budget_do_not_change_the_optimum(seed):
    fields = {"budget": 1e15} | random_roads(seed)
    # A second origin, which a link without any time joins to the first, takes some of its trips.
    fields["network"].append(fields["network"][0] | {"from": "twin", "to": "a", "free_flow_time": 0})
    fields["trips"][:1] = [{"from": origin, "to": "d", "trips": trips} for origin, trips in (("a", 100), ("twin", 30))]
    for table in ("network", "trips", "candidates"):
        np.random.default_rng(seed).shuffle(fields[table])
    assert solved(fields).objective == pytest.approx(optimum(seed), rel=1e-3)


@pytest.mark.parametrize("routes", [1, 4])
def test_a_prohibitive_link_changes_neither_the_other_routes_nor_the_optimum(routes):
    fields = random_roads(2) | {"routes": routes}
    closed = fields["network"][0] | {"from": "a", "to": "d", "free_flow_time": 1e12}
    for link, time in zip(fields["network"], [1, 5, 1, 5, 1], strict=True):
        link["free_flow_time"] = time
    result = solved(fields | {"network": [*fields["network"], closed]})
    assert result.objective == pytest.approx(solved(fields).objective, rel=1e-3)


def test_a_given_plan_must_keep_a_budget_in_any_unit():
    problem = load_fields(in_units(1, 1e-6, 1, 1e-6))
    box = problem.formulate().box
    assert solve(Assessment(problem, problem.decision(box.upper[:2]))).status == "infeasible"
    assert solve(Assessment(problem, problem.decision(box.upper[:2] / 100))).status == "feasible"


def test_an_equilibrium_that_is_not_found_ends_with_a_warning(monkeypatch):
    monkeypatch.setattr(equilibrium, "MOST_STEPS", 0)
    for result in (solve_fields(random_roads(1)), solve(Assessment(load_fields(random_roads(1)), {}))):
        assert (result.status, result.objective) == ("stopped", None)
        assert equilibrium.NOT_FOUND in result.warnings[0]
