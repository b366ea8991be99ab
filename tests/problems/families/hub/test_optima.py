from dataclasses import replace

import numpy as np
import pytest

from cutstream_core.errors import SolverError
from cutstream_problems.families.hub.generators import hub
from cutstream_problems.families.hub.methods import regret
from cutstream_problems.families.hub.spec import HubSpec
from tests.support.contract import check_optimum
from tests.support.hubs import CRITERIA, FACTORS, all_decisions, best_profit, random_job
from tests.support.solving import load_fields, solve, solve_fields

WAYS = [
    ({}, {}),
    ({"phase_two": "matching"}, {}),
    ({"separation": "integer"}, {}),
    ({"separation": "integer", "phase_two": "matching", "reuse_cuts": False}, {"method": "iterative"}),
    ({}, {"method": "iterative", "groups": "single"}),
]


def enumerated(problem, amounts, revenues):
    """Return the profit of every decision."""
    network = problem.network
    points = [point for point in all_decisions(3) if network.hub_count in (None, point.sum())]
    routed = np.array([best_profit(network, point, amounts, revenues) for point in points])
    return routed, np.array(points) @ network.nodes.fixed_costs


@pytest.mark.parametrize("criterion", CRITERIA)
@pytest.mark.parametrize("seed", range(8))
def test_the_optimum_is_that_of_the_extensive_form(seed, criterion):
    fields, settings = WAYS[(seed + seed // 5) % len(WAYS)]
    result = check_optimum(load_fields({**random_job(seed, criterion, size=5), **fields}), **settings)
    assert result.status == "optimal"


@pytest.mark.parametrize("seed", range(4))
def test_the_expected_profit_is_the_best_of_all_decisions(seed):
    problem = load_fields(random_job(seed, size=3))
    scenarios = problem.scenarios()
    profits = [enumerated(problem, scenarios[index].amounts, scenarios[index].revenues) for index in range(2)]
    best = (scenarios.weights @ [routed for routed, _ in profits] - profits[0][1]).max()
    assert solve(problem, gap=0).objective == pytest.approx(best, abs=1e-6)


@pytest.mark.parametrize("seed", [2, 7])
def test_each_reference_profit_picks_its_own_hubs(seed):
    problem, found = load_fields(random_job(seed, "min-max-regret", size=3)), []

    class Preparation:
        def conduct(self, solver):
            found.append(problem.prepare(solver).profits)
            return problem.conduct(solver)

    solve(Preparation())
    expected = [
        [np.subtract(*enumerated(problem, amounts, revenues)).max() for revenues in problem.criterion.scenario_revenues]
        for amounts in problem.demand.amounts
    ]
    assert found[0] == pytest.approx(np.array(expected), abs=1e-6)


@pytest.mark.parametrize(("budget", "share"), [(0, 0), (1000, 1)])
def test_no_budget_keeps_every_revenue_and_a_full_one_drops_them_all(budget, share):
    job = random_job(2)
    certain = [{**row, "revenue": max(row["revenue"] - share * row["revenue_drop"], 0)} for row in job["demand"]]
    robust = solve_fields({**job, "criterion": "max-min", "budget": budget}, gap=0)
    assert robust.objective == pytest.approx(solve_fields({**job, "demand": certain}, gap=0).objective)


def test_there_is_no_regret_without_uncertainty():
    job = random_job(2, "min-max-regret", scenarios=1)
    result = solve_fields(
        {**job, "revenue_scenarios": [row for row in job["revenue_scenarios"] if row["scenario"] == "a"]}
    )
    assert (result.status, result.sense, result.objective) == ("optimal", "minimize", pytest.approx(0, abs=1e-6))


def test_estimated_references_are_announced_and_never_overstate_the_regret():
    job = random_job(2, "min-max-regret", size=5, scenarios=3)
    exact, estimated = solve_fields(job, gap=0), solve_fields({**job, "references": "estimate"}, gap=0)
    assert estimated.objective <= exact.objective + 1e-6
    assert (regret.ESTIMATED in estimated.warnings, regret.ESTIMATED in exact.warnings) == (True, False)
    assert (estimated.summary["references"], exact.summary["references"]) == ("estimate", "exact")


def test_regret_cannot_be_evaluated_before_its_references_are_solved():
    with pytest.raises(SolverError, match="reference profits"):
        load_fields(random_job(2, "min-max-regret")).oracle(range(1))


@pytest.mark.parametrize("criterion", CRITERIA)
def test_nothing_opens_without_demand(criterion):
    job = random_job(2, criterion)
    job["nodes"]["fixed_cost"] = [5] * 4
    result = solve_fields({**job, "demand": [{**row, "amount": 0} for row in job["demand"]]})
    assert (result.status, result.objective, set(result.decision.values())) == ("optimal", 0, {0})


def test_one_node_is_a_network():
    demand = [{"origin": "a", "destination": "a", "amount": 10, "revenue": 3}]
    nodes = [{"name": "a", "x": 0, "y": 0, "fixed_cost": 4, "capacity": 6}]
    assert solve_fields({"kind": "hub", "nodes": nodes, "demand": demand}).objective == pytest.approx(6 * 3 - 4)


def test_only_candidates_open():
    job = random_job(2, size=5)
    best = solve_fields(job).decision
    job["nodes"]["candidate"] = [not opened for opened in best.values()]
    result = check_optimum(load_fields(job))
    assert any(best.values())
    assert not any(result.decision[name] for name in best if best[name])


@pytest.mark.parametrize("scale", [1e-4, 1e6])
def test_the_unit_of_demand_does_not_matter(scale):
    job = random_job(2, "max-min", size=5)
    nodes = job["nodes"] | {
        field: [scale * value for value in job["nodes"][field]] for field in ("fixed_cost", "capacity")
    }
    demand = [{**row, "amount": scale * row["amount"]} for row in job["demand"]]
    scaled = solve_fields({**job, "nodes": nodes, "demand": demand}, gap=1e-7)
    assert scaled.objective == pytest.approx(scale * solve_fields(job, gap=1e-7).objective)


def test_a_generated_network_with_many_hubs_agrees_with_its_extensive_form(tmp_path):
    hub(tmp_path, size=8, fixed_cost=4000, capacity=0.25)
    problem = load_fields({"kind": "hub", "nodes": "nodes.csv", "demand": "demand.csv", **FACTORS}, tmp_path)
    assert check_optimum(problem).summary["hubs"] >= 4


def test_a_problem_on_an_actor_needs_no_writable_arrays():
    problem = load_fields(random_job(2))
    network, expected = problem.network, solve(problem).objective
    for array in (*network.legs, network.inward, network.commodities.origins, problem.demand.amounts):
        array.flags.writeable = False
    assert solve(replace(problem)).objective == pytest.approx(expected)


def test_the_inline_example_is_solved():
    assert check_optimum(load_fields(HubSpec.model_json_schema()["examples"][0])).objective > 0
