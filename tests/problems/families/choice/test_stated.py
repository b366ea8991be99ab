import numpy as np
import pytest

from cutstream_core.errors import InputError
from cutstream_problems.families.choice.problem import ChoiceProblem
from tests.support.choice import choice_profits, random_choice
from tests.support.contract import check_optimum
from tests.support.solving import load_fields, solve_fields

SHOP = {"kind": "choice", "alternatives": {"name": ["a", "b", "c"], "reward": [1, 2, 4], "width": [1, 2, 3]}}


def ranked(*rankings, **fields):
    return SHOP | {"rankings": {"ranking": list(rankings)}} | fields


def offered(result):
    return tuple(name for name, value in result.decision.items() if value)


@pytest.mark.parametrize("seed", range(90))
def test_the_optimum_is_that_of_enumeration(seed):
    fields = random_choice(seed) | {"separation": ["exact", "knapsack", "integer"][seed % 3]}
    profits, result = choice_profits(fields), solve_fields(fields, gap=1e-9, groups=["auto", 2][seed % 5 == 0])
    assert result.status == ("optimal" if profits else "infeasible")
    if profits:
        assert result.objective == pytest.approx(max(profits.values()))
        assert profits[offered(result)] == pytest.approx(result.objective)
        assert sum(result.full_tables["offered"].columns["profit"]) == pytest.approx(result.objective)


@pytest.mark.parametrize("seed", range(100, 130))
def test_the_optimum_is_that_of_the_extensive_form_without_help_from_local_search(seed, monkeypatch):
    problem = load_fields(random_choice(seed))
    monkeypatch.setattr(type(problem), "propose", lambda *_: [])
    check_optimum(problem)


def test_local_search_alone_nearly_always_finds_the_optimum():
    hits = []
    for fields in map(random_choice, range(60)):
        if profits := choice_profits(fields):
            problem = load_fields(fields)
            (point,) = problem.propose(problem.menu.core_point, None)
            found = tuple(name for name, value in problem.decision(point).items() if value)
            hits.append(profits.get(found) == max(profits.values()))
    assert np.mean(hits) > 0.9


def test_equal_utilities_go_to_the_higher_reward_and_then_to_the_first_listed():
    alternatives = {"name": ["a", "b", "c"], "reward": [1, 2, 2]}
    result = solve_fields(ranked("c = a = b", alternatives=alternatives, min_offered=3))
    assert result.full_tables["offered"].columns["share"].tolist() == [0, 1, 0]


def test_a_list_that_is_blank_or_runs_out_buys_nothing():
    result = solve_fields(ranked("", "a", "c > a", "c", max_offered=1))
    assert (result.objective, result.decision) == (2, {"a": 0, "b": 0, "c": 1})
    assert result.summary["unserved_share"] == 0.5


def test_names_may_hold_the_marks_of_a_ranking():
    alternatives = {"name": ["size>10", "x=1"], "reward": [3, 1]}
    assert solve_fields(ranked("x=1 > size>10", alternatives=alternatives)).decision == {"size>10": 1, "x=1": 0}


def test_columns_give_constraints_and_exclusive_sets():
    shelf = [{"column": "width", "max": 4}]
    assert offered(solve_fields(ranked("a", "b", "c", constraints=shelf))) == ("a", "c")
    branded = SHOP["alternatives"] | {"brand": ["x", None, "x"]}
    assert offered(solve_fields(ranked("a", "b", "c", alternatives=branded, exclusive="brand"))) == ("b", "c")


def test_preflib_voters_count_equally(tmp_path):
    names = "".join(f"# ALTERNATIVE NAME {number}: {name}\n" for number, name in enumerate("cba", 1))
    (tmp_path / "poll.toi").write_text(f"{names}3: {{2,3}},1\n1: 3\n")
    assert solve_fields(SHOP | {"rankings": "poll.toi", "min_offered": 3}, tmp_path).objective == (3 * 2 + 1) / 4


def test_a_resample_draws_rows_by_weight_and_keeps_their_total():
    problem = load_fields(SHOP | {"rankings": {"ranking": ["a", "b", "c"], "weight": [30, 0, 10]}})
    fresh = problem.resample(20_000, 5)
    values = fresh.oracle(range(fresh.decompose().part_count)).evaluate(np.ones(3)).values
    assert -values.sum() == pytest.approx(30 * 1 + 10 * 4, rel=1e-3)
    assert fresh.decompose().model is problem.decompose().model


def test_too_few_alternatives_are_infeasible_and_the_result_says_why():
    result = solve_fields(ranked("a", min_offered=4))
    assert (result.status, result.warnings) == ("infeasible", ["4 alternatives must be offered, but there are only 3."])


@pytest.mark.parametrize(
    ("decision", "message"),
    [({"aa": 1}, "Did you mean 'a'"), ({"a": 0.5}, r"1 \(offered\) or 0"), ({"c": 0}, "always offered")],
)
def test_a_decision_that_cannot_be_located_is_refused(decision, message):
    problem = load_fields(ranked("a", alternatives=SHOP["alternatives"] | {"always": [0, 0, 1]}))
    with pytest.raises(InputError, match=message):
        problem.locate(decision)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        (SHOP, "either `utilities` or `rankings`"),
        (ranked("a", "a > d"), "row 2, column ranking: unknown alternative 'd'"),
        (ranked("a, b"), "Separate names with '>'"),
        (ranked("a > b > a"), "'a' is ranked twice"),
        (ranked("a > > b"), "a name is missing"),
        (ranked("a", required=["z"]), "problem.required: unknown alternative 'z'"),
        (ranked("a", exclusive="brand"), "has no column 'brand'"),
        (ranked("a", constraints=[{"column": "depth", "max": 1}]), "has no column 'depth'"),
        (ranked("a", constraints=[{"terms": {"a": 1}}]), "needs `min` or `max`"),
        (ranked("a", min_offered=2, max_offered=1), "`min_offered` is above"),
        (ranked("a", rewards={"a": [1, 2]}), "has 2 rows, but there are 1 customers"),
        (SHOP | {"rankings": {"ranking": ["a"], "weight": [0]}}, "every weight is 0"),
        (SHOP | {"rankings": {"ranking": ["a"], "weight": [-1]}}, "must not be negative"),
        (SHOP | {"utilities": {"a": [1], "b": [1]}}, "no column for the alternative 'c'"),
        (SHOP | {"utilities": {"a": [1], "b": [1], "c": [1], "nothing": [0]}}, "unknown alternative 'nothing'"),
    ],
)
def test_bad_input_is_refused_with_its_cause(fields, message):
    with pytest.raises(InputError, match=message):
        load_fields(fields)


@pytest.mark.parametrize("seed", range(12))
def test_a_ruinous_alternative_leaves_the_optimum_exact(seed, monkeypatch):
    generator, count = np.random.default_rng(seed), 14
    names, utilities = [f"p{index}" for index in range(count)], generator.normal(size=(40, count))
    rewards = np.append(generator.uniform(1, 2, count - 1), -(10.0**seed))
    fields = {"kind": "choice", "alternatives": {"name": names, "reward": rewards.tolist()}, "min_offered": 4}
    monkeypatch.setattr(ChoiceProblem, "propose", lambda *_: [])
    result = solve_fields(fields | {"utilities": dict(zip(names, utilities.T.tolist(), strict=True))}, gap=1e-9)
    offers = (np.arange(2**count)[:, None] >> np.arange(count)) % 2 > 0
    taken = np.where(offers[offers.sum(axis=1) >= 4, None], utilities, -np.inf).argmax(axis=2)
    assert (result.status, result.objective) == ("optimal", pytest.approx(rewards[taken].mean(axis=1).max()))
