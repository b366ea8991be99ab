"""The oracle against linear programs, and whole solves against enumeration."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog

from cutstream_core.lp.highs import Highs, Verdict
from cutstream_problems.families.facility.data.demand import Listed
from cutstream_problems.families.facility.data.master import OpenLimits
from cutstream_problems.families.facility.data.network import Customers, Network, Sites
from cutstream_problems.families.facility.problem import FacilityProblem
from tests.support.contract import check_cuts, check_optimum
from tests.support.solving import solve, solve_fields


def random_problem(seed, sites=5, customers=7):
    """Small whole numbers make ties common; pairs may be forbidden, and capacities zero, tight or absent."""
    random = np.random.default_rng(seed)
    sites, customers = int(random.integers(1, sites + 1)), int(random.integers(1, customers + 1))
    costs = random.integers(-1, 7, (customers, sites)) + random.choice([0, 1]) * random.random((customers, sites))
    costs = np.where(random.random(costs.shape) < random.choice([0, 0.3]), np.inf, costs)
    demands = random.integers(0, 7, (random.integers(1, 4), customers)).astype(float)
    capacities = np.ceil(
        random.choice([0, 1, 2, 3, np.inf], sites, p=[0.05, 0.3, 0.3, 0.3, 0.05]) * 4 * customers / sites
    )
    names = [f"s{site}" for site in range(sites)], [f"c{customer}" for customer in range(customers)]
    unmet_prices = np.where(random.random(customers) < random.choice([0, 0, 0.5, 1]), 6.0, np.inf)
    network = Network.of(
        Sites(names[0], random.integers(-1, 25, sites).astype(float), capacities, random.random(sites) < 0.1),
        Customers(names[1], unmet_prices),
        costs,
    )
    weights = (random.integers(0, 3, len(demands)) + (np.arange(len(demands)) == 0)) / 4
    limits = OpenLimits(int(random.choice([0, 0, 2])), random.choice([None, None, 3]))
    return FacilityProblem(network, Listed(weights, demands), limits)


def service_cost(problem, point):
    """Solve the scenarios' transportation problems as written in a textbook."""
    network, total = problem.network, 0.0
    opened, allowed = np.append(point, 1.0), np.isfinite(network.unit_costs)
    customers, sources = allowed.shape
    for weight, demand in zip(problem.scenarios.weights, problem.scenarios.demands, strict=True):
        result = linprog(
            np.where(allowed, network.unit_costs, 0).ravel(),
            np.tile(np.eye(sources), customers),
            np.minimum(network.capacities, 1e6) * opened,
            np.kron(np.eye(customers), np.ones(sources)),
            demand,
            [(0, limit) for limit in (np.outer(demand, opened) * allowed).ravel()],
        )
        total += weight * result.fun if result.success else math.inf
    return total


def random_points(problem, seed):
    random, count = np.random.default_rng(seed), len(problem.network.sites)
    whole, halves = random.integers(0, 2, count).astype(float), random.integers(0, 3, count) / 2
    return [np.ones(count), whole, halves, random.random(count), random.random(count) ** 0.3]


@pytest.mark.parametrize("seed", range(40))
def test_values_equal_the_linear_program_and_cuts_hold(seed):
    problem = random_problem(seed)
    points, whole = random_points(problem, seed), problem.oracle(range(problem.scenarios.count))
    for point in points:
        assert whole.evaluate(point).values.sum() == pytest.approx(service_cost(problem, point), abs=1e-7)
    check_cuts(problem, points)


@pytest.mark.parametrize("seed", range(12))
def test_the_compiled_kernel_agrees_with_the_subproblem_on_larger_networks(seed):
    problem = random_problem(seed, sites=20, customers=60)
    first = problem.oracle(range(1))
    model = first.subproblem(0)
    for point in random_points(problem, seed):
        lower, upper = (np.append(point, bounds[len(point) :]) for bounds in (model.lower, model.upper))
        highs = Highs(replace(model, lower=lower, upper=upper))
        expected = highs.objective if highs.solve() is Verdict.OPTIMAL else math.inf
        assert first.evaluate(point).values[0] == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("seed", range(100, 140))
def test_both_searches_find_what_enumeration_finds(seed):
    problem = random_problem(seed)
    sites, limits = problem.network.sites, problem.limits
    whole = problem.oracle(range(problem.scenarios.count))
    costs = [
        sites.fixed_costs @ point + whole.evaluate(point).values.sum()
        for point in map(np.array, itertools.product([0.0, 1.0], repeat=len(sites)))
        if (point >= sites.always).all() and limits.fewest <= point.sum() <= (limits.most or math.inf)
    ]
    least = min(costs, default=math.inf)
    result = check_optimum(problem, method="iterative" if seed % 2 else "benders")
    assert result.objective == (pytest.approx(least, abs=1e-6) if least < math.inf else None)
    if least < math.inf:
        parts = [result.summary[name] for name in ("fixed_cost", "service_cost", "unmet_cost")]
        assert sum(parts) == pytest.approx(least, abs=1e-6)


def test_runs_of_scenarios_share_a_part_without_changing_the_optimum(monkeypatch):
    expected = solve(random_problem(2).resample(7, 1), gap=0).objective
    monkeypatch.setattr("cutstream_problems.families.facility.problem.MOST_PARTS", 3)
    problem = random_problem(2).resample(7, 1)
    assert problem.decompose().part_count == 3
    assert check_optimum(problem, cuts="l1").objective == pytest.approx(expected)


@pytest.mark.parametrize(("demand", "opened"), [(1e9, 1), (1e9 + 1, 2), (0, 0)])
def test_one_unit_too_many_opens_another_site(demand, opened):
    sites = [{"name": name, "x": 0, "y": 0, "fixed_cost": 5, "capacity": 1e9} for name in "ab"]
    result = solve_fields(
        {"kind": "facility", "sites": sites, "customers": [{"name": "c", "x": 0, "y": 0, "demand": demand}]}
    )
    assert sum(result.decision.values()) == opened


@pytest.mark.parametrize(("name", "optimum"), [("cap41", 1040444.375), ("cap124", 946051.325)])
def test_or_library_optima_are_reached(shared, name, optimum):
    result = solve_fields({"kind": "facility", "orlib": f"{name}.txt"}, shared / "data" / "orlib", gap=1e-7)
    assert result.objective == pytest.approx(optimum)


@pytest.mark.parametrize("price", [1e6, 1e9, 1e12])
@pytest.mark.parametrize("seed", range(2))
def test_a_prohibitive_price_gives_the_optimum_of_demand_that_must_be_met(seed, price):
    random = np.random.default_rng(seed)

    def placed(count):
        return {"name": [f"n{index}" for index in range(count)], "x": list(random.random(count)), "y": [0.0] * count}

    capacities = random.uniform(10, 160, 18)
    sites = placed(18) | {"capacity": list(capacities), "fixed_cost": list(30 * np.sqrt(capacities))}
    customers = placed(40) | {"demand": list(random.uniform(5, 35, 40))}
    fields = {"kind": "facility", "travel_cost": 10, "sites": sites, "customers": customers}
    firm, priced = solve_fields(fields, gap=1e-8), solve_fields(fields | {"unmet_price": price}, gap=1e-8)
    assert (priced.status, priced.objective) == ("optimal", pytest.approx(firm.objective, rel=1e-7))
    assert priced.statistics.nodes < 500
