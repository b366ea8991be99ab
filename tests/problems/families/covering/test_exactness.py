import numpy as np
import pytest

from cutstream_problems.families.covering.methods import preprocessing
from tests.support.covering import Toy
from tests.support.solving import solve_fields


def check_against_enumeration(toy, **settings):
    result = solve_fields(toy.fields(), gap=0, **settings)
    costs = [toy.costs @ chosen for chosen in toy.decisions()]
    if not costs:
        assert result.status == "infeasible"
        return
    chosen = toy.chosen(result.decision)
    assert result.status == "optimal"
    assert result.objective == toy.costs @ chosen == min(costs)
    assert result.bound == pytest.approx(min(costs), abs=1e-6)
    assert toy.allows(toy.probability(chosen))
    assert result.summary["probability"] == pytest.approx(float(toy.probability(chosen)))
    bare = {f"e{element}" for element in np.flatnonzero(~toy.covers[:, chosen].any(axis=1))}
    assert set(result.full_tables["uncovered"].columns["element"]) == bare


@pytest.mark.parametrize("seed", range(80))
def test_the_tree_agrees_with_enumeration(seed):
    check_against_enumeration(Toy.random(seed), method="benders")


@pytest.mark.parametrize("seed", range(100, 130))
def test_large_blocks_agree_with_enumeration(seed):
    check_against_enumeration(Toy.random(seed, elements=50), method="benders")


@pytest.mark.parametrize("seed", range(200, 215))
@pytest.mark.parametrize(
    "settings", [{"method": "iterative"}, {"method": "extensive"}, {"method": "benders", "groups": "single"}], ids=str
)
def test_other_settings_agree_with_enumeration(seed, settings):
    check_against_enumeration(Toy.random(seed), **settings)


@pytest.mark.parametrize("seed", range(300, 330))
def test_the_closed_form_cuts_alone_agree_with_enumeration(seed, monkeypatch):
    monkeypatch.setattr(preprocessing, "MOST_PAIRED", 0)
    check_against_enumeration(Toy.random(seed, elements=12))


@pytest.mark.parametrize("seed", range(400, 460))
def test_patterns_agree_with_enumeration(seed):
    check_against_enumeration(Toy.random(seed, elements=[None, 25, 50][seed % 3]))


def two_elements(scenarios, risk, **fields):
    return {
        "kind": "covering",
        "sets": {"name": ["A", "B"], "cost": [3, 2]},
        "covers": {"set": ["A", "B"], "element": ["a", "b"]},
        "scenarios": scenarios,
        "risk": risk,
        **fields,
    }


@pytest.mark.parametrize(("extra", "decision"), [(0, {}), (1, {"B": 1})])
@pytest.mark.parametrize("weighted", [False, True])
def test_one_scenario_in_a_million_decides(extra, decision, weighted):
    a, b = np.zeros((2, 10**6), dtype=np.uint8)
    a[:40_000], b[-30_000 - extra :] = 1, 1
    weights = {"probability": np.repeat([1e-6, 0.5e-6, 1.5e-6, 1e-6], [100_000, 400_000, 400_000, 100_000])}
    result = solve_fields(two_elements({"a": a, "b": b, **(weights if weighted else {})}, 0.07))
    assert (result.status, result.decision) == ("optimal", decision)


@pytest.mark.parametrize(("extra", "decision"), [(0, {}), (1, {"B": 1})])
def test_one_scenario_in_a_million_decides_between_blocks(extra, decision):
    a, b = np.zeros((2, 10**6), dtype=np.uint8)
    a[:100_000], b[: 200_000 + extra] = 1, 1
    result = solve_fields(two_elements({"a": a, "b": b}, 0.28, block_size=1))
    assert (result.status, result.decision) == ("optimal", decision)


@pytest.mark.parametrize("method", ["auto", "benders", "iterative"])
@pytest.mark.parametrize(("excess", "decision"), [(1e-13, {}), (1e-9, {"B": 1})])
def test_the_stated_tolerance_decides_and_not_a_solvers(method, excess, decision):
    scenarios = {"a": [1, 0, 0], "b": [0, 1, 0], "probability": [0.1, 0.2 + excess, 0.7 - excess]}
    result = solve_fields(two_elements(scenarios, 0.3), method=method)
    assert (result.status, result.decision) == ("optimal", decision)


@pytest.mark.parametrize("block_size", [None, 1])
@pytest.mark.parametrize(("risk", "cost"), [(0, 5), (1e-12, 3), (1 - 1e-12, 3), (1, 0)])
def test_extreme_risks(block_size, risk, cost):
    scenarios = {"a": [1, 1], "b": [0, 1], "probability": [1 - 1e-13, 1e-13]}
    assert solve_fields(two_elements(scenarios, risk, block_size=block_size)).objective == cost


def test_nothing_is_chosen_where_nothing_is_ever_demanded():
    result = solve_fields(two_elements({"a": [0, 0], "b": [0, 0]}, 0))
    assert (result.status, result.objective, result.summary["probability"]) == ("optimal", 0, 1)


def test_an_infeasible_job_names_the_demanded_elements_that_nothing_covers():
    scenarios = {"a": [1] * 10, "b": [0] * 10, "far": [1] + [0] * 9, "farther": [0, 1, 1] + [0] * 7, "idle": [0] * 10}
    elements = {"name": list(scenarios)}
    result = solve_fields(two_elements(scenarios, 0.25, elements=elements))
    assert result.status == "infeasible"
    assert result.tables[0].rows == [["farther", 0.2], ["far", 0.1]]
    assert result.summary["least_risk"] == pytest.approx(0.3)
    assert "No set covers 'farther', 'far'." in result.warnings[0]
    assert solve_fields(two_elements(scenarios, 0.3, elements=elements)).decision == {"A": 1}
