from operator import methodcaller

import numpy as np
import pytest

from cutstream_core.monitor import Monitor
from cutstream_core.settings import Settings
from cutstream_services.solver import PoolSolver
from cutstream_workers.pool import Pool
from tests.support.contract import check_optimum
from tests.support.hubs import CRITERIA, all_decisions, random_job
from tests.support.solving import load_fields, solve_fields


@pytest.fixture
def solver():
    monitor = Monitor(time_limit=120)
    with Pool(0, monitor) as pool:
        yield PoolSolver(Settings(workers=0, gap=1e-7), monitor, pool)


def varied(seed, criterion="expected", **fields):
    return {**random_job(seed, criterion, size=5, scenarios=1), "variation": 1, **fields}


def assert_valid(cuts, problem):
    oracle = problem.oracle(range(len(problem.demand)))
    for point in all_decisions(5):
        assert cuts.violations(point, oracle.evaluate(point).values).max() < 1e-6


@pytest.mark.parametrize(("model", "variation"), [("normal", 0.2), ("lognormal", 1.0)])
def test_drawn_demand_has_its_mean_and_coefficient_of_variation(model, variation):
    problem = load_fields(varied(2, variation=variation, demand_model=model), samples=4000)
    mean, amounts = problem.typical().amounts[0], problem.scenarios().amounts
    factors = amounts[:, mean > 0] / mean[mean > 0]
    assert (factors.mean(), factors.std()) == pytest.approx((1, variation), rel=0.02)


def test_normal_demand_is_never_negative_and_the_classes_of_a_pair_move_together():
    problem = load_fields(varied(2), samples=200)
    mean, amounts, pairs = problem.typical().amounts[0], problem.scenarios().amounts, problem.network.commodities.pairs
    factors, is_same_pair = amounts[:, mean > 0] / mean[mean > 0], np.diff(pairs[mean > 0]) == 0
    assert factors.min() == 0
    assert (np.abs(np.diff(factors)).max(axis=0) < 1e-12).tolist() == is_same_pair.tolist()


def test_a_sample_does_not_depend_on_its_shards():
    problem = load_fields(varied(2), samples=9)
    assert np.array_equal(problem.scenarios(range(4, 7)).amounts, problem.scenarios().amounts[4:7])


def test_listed_scenarios_are_drawn_by_their_weights():
    problem = load_fields(random_job(2), samples=800)
    is_first = (problem.scenarios().amounts == problem.demand.listed.amounts[0]).all(axis=1)
    assert (is_first.sum(), problem.demand.weights.sum()) == pytest.approx((300, 0.8))


@pytest.mark.parametrize("seed", [0, 1, 2, 5])
def test_a_sample_has_the_optimum_of_its_extensive_form(seed):
    assert check_optimum(load_fields(varied(seed), samples=12)).summary["sampled"]


def test_cuts_from_the_mean_scenario_are_valid_for_every_draw():
    problem = load_fields(varied(2), samples=4)
    assert_valid(problem.oracle(range(4)).evaluate(np.full(5, 0.4)).cuts, problem)


@pytest.mark.parametrize("criterion", CRITERIA)
def test_recalled_cuts_are_valid_for_another_sample_even_after_narrowing(solver, criterion):
    def prepared(problem):
        return problem.prepare(solver) if criterion == "min-max-regret" else problem

    first = prepared(load_fields(varied(2, criterion), samples=3))
    point = solver.solve(first).point
    list(solver.oracles(first).ask(methodcaller("narrow", point, point)))
    memory = first.remember(solver.oracles(first))
    second = prepared(first.resample(3, seed=1))
    assert_valid(second.recall(memory).cuts, second)


def test_recalled_cuts_cover_demand_that_was_zero_and_revenues_that_have_changed(solver):
    job = random_job(2, size=5, scenarios=1)
    first = load_fields(
        {**job, "demand": [{**row, "amount": row["amount"] * (row["class"] == "p")} for row in job["demand"]]}
    )
    solver.solve(first)
    changed = [{**row, "amount": 8 - row["amount"], "revenue": 45 - row["revenue"]} for row in job["demand"]]
    second = load_fields({**job, "demand": changed})
    assert_valid(second.recall(first.remember(solver.oracles(first))).cuts, second)


def test_the_cuts_of_the_reference_profits_are_valid_for_the_regret(solver):
    prepared = load_fields(random_job(2, "min-max-regret", size=5)).prepare(solver)
    assert_valid(prepared.from_pilots().cuts, prepared)


@pytest.mark.parametrize("criterion", CRITERIA)
def test_reusing_cuts_changes_the_work_of_replications_but_not_their_answers(criterion):
    settings = {"samples": 2, "replications": 4, "evaluation_samples": 2, "gap": 1e-7}
    reused, fresh = (solve_fields(varied(2, criterion, reuse_cuts=reuse), **settings) for reuse in (True, False))
    assert reused.status == fresh.status == "optimal"
    assert reused.estimates["statistical_bound"].value == pytest.approx(fresh.estimates["statistical_bound"].value)
    if criterion == "expected":
        assert reused.statistics.rounds < fresh.statistics.rounds
