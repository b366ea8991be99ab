import pickle
from dataclasses import replace

import numpy as np
import pytest

from cutstream_core.lp.highs import Highs, Verdict
from cutstream_problems.families.choice import problem as problem_module
from cutstream_problems.families.choice.data.market import Market
from tests.support.choice import choice_profits, random_choice, random_pricing
from tests.support.contract import check_cuts
from tests.support.solving import load_fields


def decisions(problem, fields):
    return [problem.locate(dict.fromkeys(offered, 1)) for offered in choice_profits(fields)]


def mixtures(points, count):
    generator = np.random.default_rng(0)
    return [generator.dirichlet(np.full(len(points), 3 / len(points))) @ np.array(points) for _ in range(count)]


def total(problem, point):
    return problem.oracle(range(problem.decompose().part_count)).evaluate(point).values.sum()


def one_customer(separation, rewards):
    alternatives = {"name": list("abc"), "reward": rewards}
    fields = {"kind": "choice", "alternatives": alternatives, "rankings": [{"ranking": "a > b > c"}]}
    return load_fields(fields | {"separation": separation}).oracle(range(1))


@pytest.mark.parametrize("separation", ["exact", "knapsack"])
@pytest.mark.parametrize("seed", range(12))
def test_cuts_are_tight_where_made_and_valid_everywhere(seed, separation):
    fields = random_choice(seed) | {"separation": separation}
    problem = load_fields(fields)
    if points := decisions(problem, fields):
        sampled = points[:: len(points) // 8 + 1]
        # Exact cuts at decisions hold for the relaxation too; the paper's integer cuts lie below its knapsack bound.
        check_cuts(problem, sampled + (mixtures(points, 4) if separation == "exact" else []), 1e-5)
        oracle = problem.oracle(range(problem.decompose().part_count))
        truths = [oracle.evaluate(point).values for point in points]
        for cuts in (oracle.evaluate(point).cuts for point in sampled + mixtures(points, 4)):
            assert max(cuts.violations(*pair).max() for pair in zip(points, truths, strict=True)) < 1e-9


@pytest.mark.parametrize("seed", range(12))
def test_exact_cuts_reach_the_linear_program_and_knapsack_cuts_do_no_better(seed):
    problem = load_fields(random_pricing(seed) | {"levels": 4})
    generator, model = np.random.default_rng(seed), problem.extensive_form().relaxed()
    point = np.ones(len(problem.menu))
    for item in range(1, 4):
        shares = generator.dirichlet(np.full(4 + seed % 2, 0.4))
        point[problem.menu.items == item] = shares[:4]
    highs = Highs(model)
    highs.set_bounds(np.arange(len(point)), point, point)
    assert highs.solve() is Verdict.OPTIMAL
    exact = total(problem, point)
    assert exact + problem.menu.model.objective(point) == pytest.approx(highs.objective, abs=1e-5)
    assert total(replace(problem, separation="knapsack"), point) <= exact + 1e-5


def test_the_integer_cut_is_that_of_proposition_1():
    cuts = one_customer("integer", [6, 2, 5]).evaluate(np.array([0.0, 1, 1])).cuts
    assert -cuts.constants == [5]
    assert (-cuts.slopes.toarray() == [[4, -3, 0]]).all()


def test_the_knapsack_cut_is_that_of_propositions_3_and_4():
    # a has room for 0.7, b for 1 - 0.7 and c for 0.1, so a is critical: θ ≤ 1 + 4 (1 - x_a) + 8 x_c.
    cuts = one_customer("knapsack", [1, 5, 9]).evaluate(np.array([0.7, 0.5, 0.1])).cuts
    assert -cuts.constants == [5]
    assert (-cuts.slopes.toarray() == [[-4, 0, 8]]).all()


def test_rewards_that_follow_utilities_get_the_p_median_cut():
    cuts = one_customer("exact", [9, 5, 1]).evaluate(np.array([0.4, 0.8, 0.5])).cuts
    assert -cuts.constants == [5]
    assert (-cuts.slopes.toarray() == [[4, 0, 0]]).all()


def test_lists_end_at_the_first_certain_alternative_and_equal_ones_merge():
    alternatives = {"name": ["a", "b", "rival"], "reward": [1, 2, 0], "always": [False, False, True]}
    rankings = {"ranking": ["a > rival > b", "b", "a > rival"], "weight": [1, 2, 4]}
    market = load_fields({"kind": "choice", "alternatives": alternatives, "rankings": rankings}).market
    assert market.ranked(market.everyone).options.tolist() == [0, 2, 1, 3]
    assert market.population.weights(market.everyone).tolist() == [5, 2]


def test_parts_of_many_customers_that_merge_on_the_worker_keep_the_contract(monkeypatch):
    fields = random_choice(3)
    points = decisions(merged := load_fields(fields), fields)
    expected = [total(merged, point) for point in points]
    monkeypatch.setattr(problem_module, "MERGED_PAIRS", 0)
    monkeypatch.setattr(problem_module, "MOST_PARTS", 3)
    problem = load_fields(fields)
    assert problem.decompose().part_count == 3
    assert [total(problem, point) for point in points] == pytest.approx(expected)
    check_cuts(problem, points[:6] + mixtures(points, 3), 1e-5)


def test_scoring_a_large_sample_ranks_nothing_until_cuts_are_wanted(monkeypatch):
    fields = random_choice(3)
    problem = load_fields(fields).resample(20_000, 1)
    point = decisions(problem, fields)[-1]
    with monkeypatch.context() as patch:
        patch.delattr(Market, "ranked")
        evaluation = problem.oracle(range(problem.decompose().part_count)).evaluate(point)
    sent = pickle.loads(pickle.dumps(evaluation))
    assert sent.cuts.heights(point) == pytest.approx(evaluation.values)
