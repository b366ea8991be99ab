from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog

from cutstream_problems.families.hub.generators import hub
from cutstream_problems.families.hub.oracle import fractional, phase_one, phase_two
from cutstream_problems.families.hub.oracle.matchings import least_cover
from cutstream_problems.families.hub.oracle.phase_one import Router
from cutstream_problems.families.knapsack import break_item
from tests.support.contract import check_cuts
from tests.support.hubs import CRITERIA, FACTORS, all_decisions, best_profit, random_job, route_costs
from tests.support.solving import load_fields

METHODS = ["knapsack", "matching"]


def with_references(problem):
    """Cuts must hold for any reference profits."""
    return replace(problem, profits=np.array([[900.0, 700, 800], [600, 950, 700]]))


def assert_dual_feasible(network, duals):
    nodes, commodities, bonuses = network.nodes, network.commodities, duals.bonuses.toarray()
    assert bonuses.min() >= 0
    assert duals.rents.min() >= 0
    usable = nodes.capacities > 0
    prices = np.divide(duals.rents, nodes.capacities, out=np.full(len(nodes), 1e9), where=usable)
    for number, pair in enumerate(zip(commodities.origins, commodities.destinations, strict=True)):
        charges = prices + bonuses[number]
        charged = route_costs(nodes.distances, *pair) + charges[:, None] + charges * (1 - np.eye(len(nodes)))
        assert charged.min() >= duals.thresholds[number] - 1e-7


@pytest.mark.parametrize("seed", range(24))
def test_phase_one_finds_the_optimum_of_the_routing_lp(seed):
    problem = load_fields(random_job(seed, size=5))
    network, scenario = problem.network, problem.scenarios()[0]
    point = (np.random.default_rng(seed).random(5) < 0.7).astype(float)
    flows = Router(network, np.flatnonzero(point)).route(scenario.amounts, scenario.revenues)
    assert (flows.served(network) <= scenario.amounts + 1e-9).all()
    assert (flows.loads(network) <= np.where(point, network.nodes.capacities, 0) + 1e-9).all()
    expected = best_profit(network, point, scenario.amounts, scenario.revenues)
    assert flows.profit(network, scenario.revenues) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("seed", range(8))
def test_one_router_serves_orders_of_any_number_and_worth_and_makes_room_for_them(seed, monkeypatch):
    monkeypatch.setattr(phase_one, "OPTIONS_PER_COMMODITY", 0)
    problem = load_fields(random_job(seed, size=5))
    network, scenario, generator = problem.network, problem.scenarios()[0], np.random.default_rng(seed)
    router, count = Router(network, np.arange(5)), len(network.commodities)
    for pieces, shift in [(1, 0), (2, 20), (1, 100), (3, 10)]:
        amounts, revenues = scenario.amounts * (generator.random(count) < 0.7), scenario.revenues - shift
        orders = (amounts / pieces, revenues, np.arange(count))
        flows = router.route(*(column.repeat(pieces) for column in orders))
        expected = best_profit(network, np.ones(5), amounts, revenues)
        assert flows.profit(network, revenues) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("seed", range(8))
def test_a_threshold_is_the_cheapest_priced_route_or_the_revenue(seed):
    problem, generator = load_fields(random_job(seed, size=5)), np.random.default_rng(seed)
    network, revenues = problem.network, problem.scenarios()[0].revenues
    hubs = generator.permutation(5)[: seed % 6]
    prices = generator.uniform(0, 6, len(hubs))
    tolls = prices[:, None] + prices * (1 - np.eye(len(hubs)))
    pairs = zip(network.commodities.origins, network.commodities.destinations, strict=True)
    costs = [route_costs(network.nodes.distances, *pair)[np.ix_(hubs, hubs)] + tolls for pair in pairs]
    expected = [each.min(initial=revenue) for each, revenue in zip(costs, revenues, strict=True)]
    assert Router(network, hubs).thresholds(revenues, prices) == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(6))
def test_phase_one_closes_the_duality_gap_with_many_full_hubs_and_ties(seed):
    job = random_job(6 * seed + 2, size=14, scenarios=1)
    job["nodes"]["capacity"] = [40] * 14
    problem = load_fields(job)
    network, scenario, router = problem.network, problem.scenarios()[0], Router(problem.network, np.arange(14))
    flows = router.route(scenario.amounts, scenario.revenues)
    surpluses = scenario.revenues - router.thresholds(scenario.revenues, router.prices)
    bound = 40 * router.prices.sum() + scenario.amounts @ surpluses
    assert (flows.loads(network) <= 40 + 1e-8).all()
    assert (flows.served(network) <= scenario.amounts + 1e-8).all()
    assert flows.profit(network, scenario.revenues) == pytest.approx(bound, rel=1e-9)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("criterion", CRITERIA)
@pytest.mark.parametrize("seed", [1, 2, 4, 5])
def test_every_cut_comes_from_a_feasible_dual_of_the_full_subproblem(seed, criterion, method):
    problem = load_fields({**random_job(seed, criterion, size=6), "phase_two": method})
    problem = with_references(problem) if criterion == "min-max-regret" else problem
    generator, first = np.random.default_rng(seed), problem.scenarios(range(1))
    for point in [*np.rint(generator.random((6, 6))), np.zeros(6), *generator.random((3, 6)) ** 3]:
        certificate = problem.oracle(range(1)).certificate(point)
        assert_dual_feasible(problem.network, certificate.duals)
        _, slopes = certificate.duals.bound(first.amounts, first.revenues)
        cut = problem.oracle(range(1)).evaluate(point).cuts.slopes.toarray()
        assert cut == pytest.approx(-first.weights[0] * slopes, abs=1e-6)
        if criterion == "max-min":
            assert 0 <= certificate.stance.min() <= certificate.stance.max() <= 1 + 1e-9
            assert certificate.stance.sum() <= problem.criterion.budget + 1e-9


@pytest.mark.parametrize("method", METHODS)
def test_duals_stay_feasible_when_prices_come_from_a_sample_of_bundles(tmp_path, monkeypatch, method):
    monkeypatch.setattr(phase_two, "WORKSPACE", 600)
    hub(tmp_path, size=12, capacity=0.2)
    fields = {"kind": "hub", "nodes": "nodes.csv", "demand": "demand.csv", "phase_two": method, **FACTORS}
    problem = load_fields(fields, tmp_path)
    duals = problem.oracle(range(1)).certificate(np.eye(12)[3]).duals
    assert np.count_nonzero(duals.rents) > 6
    assert_dual_feasible(problem.network, duals)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("criterion", CRITERIA)
@pytest.mark.parametrize("seed", range(5))
def test_cuts_are_tight_where_made_and_valid_at_every_decision(seed, criterion, method):
    problem = load_fields({**random_job(seed, criterion), "phase_two": method})
    check_cuts(with_references(problem) if criterion == "min-max-regret" else problem, all_decisions(4))


@pytest.mark.parametrize("seed", range(8))
def test_a_cut_at_a_fractional_point_bounds_the_relaxation_closely(seed, monkeypatch):
    monkeypatch.setattr(fractional, "STEPS", 50)
    problem = load_fields(random_job(seed, size=5, scenarios=1))
    point, scenario = np.random.default_rng(seed).uniform(0.05, 0.7, 5), problem.scenarios()[0]
    bound = -problem.oracle(range(problem.decompose().part_count)).evaluate(point).values.sum() / 0.3
    exact = best_profit(problem.network, point, scenario.amounts, scenario.revenues)
    assert exact - 1e-6 <= bound <= exact * (1.03 if problem.network.is_capacitated else 1) + 1e-6


def test_a_narrowed_oracle_keeps_its_values_and_leaves_out_the_hubs_that_cannot_open():
    problem, upper = load_fields(random_job(2)), np.array([1.0, 1, 0, 1])
    narrowed, whole = problem.oracle(range(2)), problem.oracle(range(2))
    narrowed.narrow(np.zeros(4), upper)
    inside = [point for point in all_decisions(4) if (point <= upper).all()]
    truths = [whole.evaluate(point).values for point in inside]
    for point, truth in zip(inside, truths, strict=True):
        evaluation = narrowed.evaluate(point)
        assert evaluation.values == pytest.approx(truth)
        assert not evaluation.cuts.slopes.toarray()[:, 2].any()
        assert max(evaluation.cuts.violations(*other).max() for other in zip(inside, truths, strict=True)) < 1e-6


@pytest.mark.parametrize("seed", range(10))
def test_the_cover_is_as_light_as_that_of_an_lp(seed):
    upper = np.triu(np.maximum(np.random.default_rng(seed).integers(-5, 9, (7, 7)), 0), 1).astype(float)
    ones, twos = np.triu_indices(7, 1)
    cover = least_cover(upper + upper.T, np.arange(7))
    assert (cover[ones] + cover[twos] >= upper[ones, twos] - 1e-9).all()
    assert cover.sum() == pytest.approx(linprog(np.ones(7), -np.eye(7)[ones] - np.eye(7)[twos], -upper[ones, twos]).fun)


@pytest.mark.parametrize("capacity", [0.0, 1.0, 17.0, 40.5, 1e3])
def test_the_break_item_is_the_one_that_sorting_finds(capacity):
    keys, weights = np.random.default_rng(0).integers(1, 6, (2, 30)).astype(float)
    position = break_item(keys, weights, capacity, order := np.empty(30, int))
    by_sorting = np.searchsorted(np.cumsum(weights[np.argsort(keys)]), capacity)
    assert keys[order][position : position + 1].tolist() == np.sort(keys)[by_sorting : by_sorting + 1].tolist()
    assert weights[order[:position]].sum() <= capacity
