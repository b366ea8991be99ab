import math

import numpy as np
import pytest

from cutstream_core.monitor import Interrupted, Monitor
from cutstream_core.numerics.gap import Tolerance
from cutstream_core.outcome import WarmStart
from cutstream_core.result import Status
from cutstream_problems.families.covering.methods import shortlist as shortlist_module
from cutstream_problems.families.covering.methods import waivers as waivers_module
from cutstream_problems.families.covering.methods.preprocessing import needed_columns
from cutstream_problems.families.covering.methods.shortlist import Shortlist
from cutstream_problems.families.covering.methods.waivers import TooManyPatterns, Waivers, members
from cutstream_workers.pool import Pool
from tests.support.covering import Toy
from tests.support.solving import load_fields, solve_fields

SIZE = 12
SUBSETS = np.arange(2**SIZE)[:, None] >> np.arange(SIZE) & 1 == 1
HANDICAPS = {
    "none": [],
    "poor decisions": [(shortlist_module, "SEARCH_STEPS", 16), (shortlist_module, "TRIED", 1)],
    "one round": [(shortlist_module, "BLEND_ROUNDS", 1), (waivers_module, "CHECKED", (1,))],
    "no screening": [(shortlist_module, "SEARCH_STEPS", 16), (shortlist_module, "MOST_SOLVED", 0)],
    "no list": [(shortlist_module, "SEARCH_STEPS", 16), (shortlist_module, "MOST_LISTED", 2)],
    "few steps": [(waivers_module, "STEPS", 1500)],
}


def hard_toy(seed):
    """Nearly equal costs leave the LP a gap, and bustling scenarios make pairs a poor guide to what is missed."""
    random = np.random.default_rng(seed)
    covers = np.argsort(random.random((SIZE, SIZE)), axis=1) < 2
    covers[-1] &= seed % 7 > 0
    costs = random.integers(8, 12, SIZE) * [1.0, 3.0, 0.37][seed % 3]
    bustle = random.choice([0.5, 4, 30], size=(200, 1), p=[0.83, 0.15, 0.02])
    demand = random.random((200, SIZE)) < random.uniform(0.02, 0.07, SIZE) * bustle
    demand[0] = True
    weights = random.integers(1, 6, 200) if seed % 2 else np.ones(200, dtype=int)
    blocks = random.integers([1, 1, 2, 4][seed // 2 % 4], size=SIZE)
    return Toy(costs, covers, demand, weights, blocks, random.uniform(0.12, 0.25))


def keeps_risk(toy, bare):
    """Tell this for each row of uncovered elements."""
    met = [(bare & (toy.blocks == block)) @ toy.demand.T == 0 for block in np.unique(toy.blocks)]
    return 1 - np.prod(np.array(met) @ toy.weights / toy.weights.sum(), axis=0) <= toy.risk


def prepared(toy, pool):
    problem = load_fields(toy.fields())
    pool.load(problem, problem.decompose().part_count)
    return problem, needed_columns(problem, pool)


@pytest.fixture
def pool():
    with Pool(0, Monitor()) as pool:
        yield pool


@pytest.fixture(params=HANDICAPS)
def handicap(request, monkeypatch):
    for setting in HANDICAPS[request.param]:
        monkeypatch.setattr(*setting)


@pytest.mark.parametrize("seed", range(24))
def test_the_search_finds_every_feasible_pattern_above_a_floor_and_the_best(seed, pool):
    toy, random = hard_toy(seed), np.random.default_rng(seed)
    problem, columns = prepared(toy, pool)
    waivers = Waivers(columns, problem.chance, pool, Monitor())
    feasible = SUBSETS[keeps_risk(toy, SUBSETS)][:, columns.optional]
    for prices in random.integers(0, 5, (4, len(columns.optional))).astype(float):
        gains = feasible @ prices
        assert waivers.best_feasible(prices, 0.0)[1] == gains.max()
        listed = waivers.all_above(prices, floor := random.integers(-1, gains.max()) + 0.5, 5000)
        found = {frozenset(members(pattern)) for pattern in listed[waivers.may_hold(listed)]}
        assert found == {frozenset(), *(frozenset(np.flatnonzero(row)) for row in feasible[gains > floor])}


def test_a_list_that_would_be_incomplete_is_refused(pool):
    problem, columns = prepared(hard_toy(1), pool)
    with pytest.raises(TooManyPatterns):
        Waivers(columns, problem.chance, pool, Monitor()).all_above(np.ones(len(columns.optional)), 0.0, 5)


@pytest.mark.usefixtures("handicap")
@pytest.mark.parametrize("seed", range(1, 15))
def test_no_cheaper_decision_is_ruled_out(seed, pool):
    toy = hard_toy(seed)
    problem, columns = prepared(toy, pool)
    shortlist = Shortlist(problem, columns, pool, Tolerance(0, 0), Monitor())
    shortlist.narrow()
    choices = SUBSETS[~np.delete(SUBSETS, columns.sets, axis=1).any(axis=1)]
    choices = choices[keeps_risk(toy, ~(choices @ toy.covers.T))]
    costs, bare = choices @ toy.costs, ~(choices @ toy.covers.T)[:, columns.optional]
    cheaper = costs < shortlist.best.objective - 1e-6
    assert shortlist.best.bound <= costs.min(initial=math.inf) + 1e-9
    assert all((bare @ row <= 1 + 1e-9).all() for row in shortlist.knapsacks)
    assert not choices[cheaper][:, columns.sets[~shortlist.useful]].any()
    if shortlist.patterns is not None:
        listed = {frozenset(members(pattern)) for pattern in shortlist.patterns}
        assert {frozenset(np.flatnonzero(row)) for row in bare[cheaper]} <= listed


@pytest.mark.usefixtures("handicap")
@pytest.mark.parametrize("seed", range(29, 36))
def test_the_tree_finishes_what_the_shortlist_leaves(seed):
    toy = hard_toy(seed)
    result = solve_fields(toy.fields(), gap=0)
    assert result.status == "optimal"
    assert result.objective == pytest.approx((SUBSETS @ toy.costs)[keeps_risk(toy, ~(SUBSETS @ toy.covers.T))].min())
    assert toy.allows(toy.probability(toy.chosen(result.decision)))


def test_a_checkpoint_keeps_its_bounds_and_gives_way_only_to_a_cheaper_decision(pool):
    problem, columns = prepared(hard_toy(1), pool)
    shortlist = Shortlist(problem, columns, pool, Tolerance(0, 0), Monitor())
    shortlist.narrow()
    best, dear = (
        columns.point(sets, problem.instance) for sets in (problem.columns.chosen(shortlist.best.point), columns.sets)
    )
    zeros = np.zeros(columns.count)
    merged = shortlist.added_to(WarmStart(dear, 1.0, lower=zeros, upper=zeros))
    assert (merged.incumbent.tolist(), merged.bound, merged.upper.any()) == (best.tolist(), shortlist.best.bound, False)
    assert shortlist.added_to(WarmStart(best)).incumbent is best


def test_an_interrupted_shortlist_returns_its_decision_with_the_tables(monkeypatch):
    def interrupt(*_):
        raise Interrupted(Status.TIME_LIMIT)

    monkeypatch.setattr(Shortlist, "_screen", interrupt)
    toy = hard_toy(1)
    result = solve_fields(toy.fields(), gap=0)
    assert (result.status, result.objective) == ("time_limit", toy.costs @ toy.chosen(result.decision))
    assert result.bound < result.objective
    assert "uncovered" in result.full_tables
