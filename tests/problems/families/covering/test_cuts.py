import math

import numpy as np
import pytest

from cutstream_core.cuts import FEASIBILITY
from cutstream_problems.families.covering.data import demand as demand_module
from cutstream_problems.families.covering.data.chance import Chance
from cutstream_problems.families.covering.data.demand import Demand
from cutstream_problems.families.covering.data.scenarios import Listed
from cutstream_problems.families.covering.heuristics.local_search import cheaper_cover
from cutstream_problems.families.covering.oracle.overlap import Overlap, moments
from cutstream_problems.families.covering.oracle.patterns import pattern_rows
from tests.support.contract import check_cuts, check_optimum
from tests.support.covering import Toy
from tests.support.solving import load_fields

SIZE = 11
PATTERNS = np.arange(2**SIZE)[:, None] >> np.arange(SIZE) & 1


def correlated(seed):
    """Return demand with overlaps of every size, and the weight that each pattern misses."""
    random = np.random.default_rng(seed)
    bustle = random.choice([0.2, 2, 30], size=300, p=[0.8, 0.18, 0.02])
    flags = random.random((SIZE, 300)) < random.uniform(0, 0.1, (SIZE, 1)) * bustle
    flags |= np.roll(flags, 1, axis=0) & (seed % 3 == 0)
    demand = Demand.of(flags, random.uniform(0, 2, 300) if seed % 2 else None)
    return demand, (PATTERNS @ flags > 0) @ demand.each_weight()


@pytest.mark.parametrize("seed", range(12))
def test_cuts_are_tight_where_made_and_valid_elsewhere(seed):
    problem = load_fields(Toy.random(seed, elements=8).fields())
    check_cuts(problem, np.random.default_rng(seed).random((8, problem.columns.count)).round(2) * 0.99)


@pytest.mark.parametrize("seed", range(5))
def test_the_optimum_is_the_extensive_forms(seed):
    check_optimum(load_fields(Toy.random(seed, elements=14).fields()))


def test_runs_of_a_sample_are_the_same_in_any_shard():
    fields = {**Toy.random(0, elements=5).fields(), "elements": None, "scenarios": None, "distribution": "star"}
    problem = load_fields(fields, samples=140_000)
    assert problem.decompose().part_count == 3
    check_cuts(problem, np.random.default_rng(0).random((3, problem.columns.count)), tolerance=1e-12)


@pytest.mark.parametrize("seed", range(20))
def test_no_cut_at_a_decision_removes_a_feasible_one(seed):
    toy = Toy.random(seed, elements=9)
    problem = load_fields(toy.fields())
    oracle = problem.oracle(range(problem.decompose().part_count))
    feasible = [problem.columns.point(np.flatnonzero(chosen), problem.instance) for chosen in toy.decisions()[:20]]
    point = problem.columns.point(np.array([], dtype=int), problem.instance)
    evaluation = oracle.evaluate(point)
    if math.fsum(evaluation.values) > problem.chance.limit:
        assert evaluation.cuts[evaluation.cuts.owners == FEASIBILITY].heights(point).tolist() == [1]
    for other in feasible:
        assert evaluation.cuts.violations(other, oracle.evaluate(other).values).max() <= 1e-9


@pytest.mark.parametrize("seed", range(24))
def test_overlap_rows_admit_every_feasible_pattern(seed):
    demand, missed = correlated(seed)
    allowed = max(np.quantile(missed, seed / 30), demand.frequencies().max()) * (1 + 1e-9)
    overlap, feasible = Overlap.of(moments(demand), allowed), PATTERNS[missed <= allowed]
    assert (feasible @ overlap.shares).max() <= overlap.room * (1 + 1e-9)
    random = np.random.default_rng(seed)
    for point in random.random((30, SIZE)).round(1) * (random.random((30, SIZE)) < 0.6):
        assert (feasible @ overlap.deepest_row(point)).max() <= 1 + 1e-9


def test_an_overlap_cut_removes_a_point_that_the_closed_form_cut_admits():
    demand = Demand.of(np.random.default_rng(0).random((100, 10_000)) < 0.03)
    point = np.full(100, 0.1)
    assert demand.first_hits(np.arange(100)) @ point < 1000
    assert Overlap.of(moments(demand), 1000).deepest_row(point) @ point > 2


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("blocks", [1, 2])
def test_pattern_rows_lie_below_every_feasible_value_and_touch_one(seed, blocks):
    demand, missed = correlated(seed)
    chance = Chance.of(1.3 * demand.frequencies().max() / demand.total, Listed([np.arange(SIZE)] * blocks, demand))
    feasible = (missed > 0) & (missed <= chance.allowed)
    heights = PATTERNS[feasible] @ pattern_rows(demand, chance).T / chance.values(missed[feasible])[:, None]
    assert heights.max(axis=0) == pytest.approx(1)


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize(("elements", "count"), [(1, 1), (3, 64), (9, 20_001), (70, 130)])
def test_packed_scenarios_count_as_plain_ones_do(weighted, elements, count, monkeypatch):
    monkeypatch.setattr(demand_module, "UNPACKED_CELLS", 5000)
    random = np.random.default_rng(count)
    flags, order = random.random((elements, count)) < 1.5 / elements, random.permutation(elements)
    weights = random.random(count) if weighted else np.ones(count)
    first = np.bincount(flags[order].argmax(axis=0), weights * flags.any(axis=0), elements)
    patterns = random.integers(-1, elements, (20, 3))
    whole = Demand.of(flags, weights if weighted else None)
    halves = [Demand.of(flags[:, rows], weights[rows]) for rows in np.array_split(np.arange(count), min(count, 2))]
    for demand in (whole, whole.merged(), Demand.join(halves)):
        assert demand.first_hits(order) == pytest.approx(first)
        assert demand.missed(patterns) == pytest.approx(np.pad(flags, [(0, 1), (0, 0)])[patterns].any(axis=1) @ weights)
        assert demand.frequencies() == pytest.approx(flags @ weights)
        assert demand.pairs() == pytest.approx(flags * weights @ flags.T)
    assert whole.merged().count == len(np.unique(flags.T, axis=0))


@pytest.mark.parametrize("seed", range(10))
def test_the_local_search_finds_the_cheapest_cover_of_a_small_instance(seed):
    random = np.random.default_rng(seed)
    covers, costs = random.random((20, SIZE)) < 0.3, random.integers(1, 9, SIZE).astype(float)
    needs = 1.0 * (covers.any(axis=1) & (random.random(20) < 0.8))
    lists = [(np.append(0, rows.sum(axis=1).cumsum()), np.nonzero(rows)[1].copy()) for rows in (covers.T, covers)]
    best, _ = cheaper_cover(*lists, costs, needs, np.zeros(SIZE, dtype=bool), np.inf, random.random(1000))
    assert covers[needs > 0][:, best].any(axis=1).all()
    assert costs @ best == (PATTERNS @ costs)[(PATTERNS @ covers[needs > 0].T).all(axis=1)].min()
