import itertools

import numpy as np
import pytest

from cutstream_core.cuts import FEASIBILITY
from cutstream_core.errors import InputError
from cutstream_core.lp.highs import Highs, Verdict
from cutstream_core.settings import Settings
from cutstream_problems.stochastic.two_stage.problem import TwoStageProblem
from tests.support.contract import check_cuts
from tests.support.programs import newsvendor, newsvendor_program, random_problem, reference
from tests.support.solving import solve


def bounded_problems(seeds, *kinds):
    return [problem for seed in seeds if reference(problem := random_problem(seed, *kinds))[0] == "optimal"]


def test_cuts_are_tight_where_made_and_valid_everywhere():
    random = np.random.default_rng(0)
    for problem in bounded_problems(range(40)):
        model = problem.decompose().model
        check_cuts(problem, [model.snapped(random.uniform(-2, 4, model.column_count)) for _ in range(5)])


@pytest.mark.slow
def test_integer_cuts_are_exact_at_their_point_and_valid_at_every_other():
    checked = 0
    for problem in bounded_problems(range(25), "binary", "integer"):
        decomposition = problem.decompose()
        if not decomposition.relaxed:
            continue
        oracle = problem.oracle(range(decomposition.part_count))
        points = np.array(list(itertools.product([0.0, 1.0], repeat=decomposition.model.column_count)))[:8]
        exact = [oracle.refine(point) for point in points]
        feasible = [(point, each) for point, each in zip(points, exact, strict=True) if np.isfinite(each.values).all()]
        for point, own in zip(points, exact, strict=True):
            if np.isfinite(own.values).all():
                assert own.cuts.heights(point) == pytest.approx(own.values, abs=1e-6)
            else:
                assert own.cuts.heights(point)[own.cuts.owners == FEASIBILITY].max() > 0
            for other, truth in feasible:
                assert own.cuts.violations(other, truth.values).max() <= 1e-6
                checked += 1
    assert checked > 100


def test_a_part_s_subproblem_has_the_part_s_value():
    problem, point = newsvendor(products=2, levels=3), np.array([30.0, 60.0])
    oracle = problem.oracle(range(4, 9))
    for part, value in zip(range(4, 9), oracle.evaluate(point).values, strict=True):
        highs = Highs(oracle.subproblem(part))
        highs.set_bounds([0, 1], point, point)
        assert (highs.solve(), highs.objective) == (Verdict.OPTIMAL, pytest.approx(value))


@pytest.mark.slow
def test_the_scenario_table_averages_to_the_objective():
    for kinds in [("continuous", "continuous"), ("binary", "integer"), ("mixed", "integer")]:
        for problem in bounded_problems(range(10), *kinds):
            result = solve(problem, gap=1e-7)
            table = result.full_tables["scenarios"].columns
            possible = table["probability"] > 0
            assert table["probability"][possible] @ table["objective"][possible] == pytest.approx(
                result.objective, abs=1e-5
            )


@pytest.mark.slow
def test_a_million_scenarios_are_solved_exactly():
    result = solve(newsvendor(products=3, levels=100))
    demands = np.linspace(10, 100, 100)
    best = sum(min(order - price * np.minimum(demands, order).mean() for order in demands) for price in (2, 3, 4))
    assert (result.summary["scenarios"], result.summary["sampled"]) == (10**6, False)
    assert result.objective == pytest.approx(best, rel=1e-6)


def test_too_many_scenarios_need_samples_and_the_result_says_that_it_sampled():
    program = newsvendor_program(products=40, levels=2)
    with pytest.raises(InputError, match=r"scenarios.*`samples`"):
        TwoStageProblem.of(program, Settings())
    summary = solve(TwoStageProblem.of(program, Settings(samples=20))).summary
    assert (summary["scenarios"], summary["sampled"]) == (20, True)
