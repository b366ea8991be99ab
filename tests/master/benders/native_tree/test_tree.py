import itertools
import math
from dataclasses import replace

import numpy as np
import pytest

from cutstream_core.decomposition import Tuning
from cutstream_core.model import ModelBuilder
from cutstream_core.monitor import Monitor
from cutstream_master.benders.heuristics import Heuristics
from cutstream_master.benders.native_tree import node_lp, open_nodes, tree
from tests.support.solving import unchecked_outcome
from tests.support.toys import Shortfall


def ruled(seed, items=12):
    """Return a problem with side constraints, and its optimum. A third have an equation, which may have no solution."""
    random, problem = np.random.default_rng(seed), Shortfall.random(seed, items=items, parts=10)
    problem.supplies[random.random(problem.supplies.shape) < 0.1 * (seed % 2)] = -3.0
    problem.costs *= seed % 5 > 0
    builder, sizes = ModelBuilder(problem.decompose().model), 2.0 * random.integers(1, 30, items)
    budget = random.integers(60, 150)
    builder.add_entries(builder.add_rows(1, 0 if seed % 3 else budget, budget), np.arange(items), sizes)
    model = builder.build()
    problem.options = {"model": model, "tuning": Tuning(tree="native", branching=["strong", "slopes"][seed % 2])}
    points = np.array(list(itertools.product([0, 1], repeat=items)))
    points = points[(model.row_lower[0] <= points @ sizes) & (points @ sizes <= budget)]
    totals = points @ problem.costs + np.maximum(problem.needs - points @ problem.supplies.T, 0).sum(axis=1)
    return problem, totals.min(initial=math.inf)


def outcome_of(problem, monitor=None, warm_start=None, **settings):
    assert tree.suits(problem.decompose())
    return unchecked_outcome(problem, monitor or Monitor(), warm_start, **settings)


@pytest.fixture
def without_heuristics(monkeypatch):
    """A heuristic that finds the optimum would hide a tree that loses it."""
    monkeypatch.setattr(Heuristics, "run", lambda *_: None)


@pytest.mark.usefixtures("without_heuristics")
@pytest.mark.parametrize("memory", [0, 20_000, 10**9])
@pytest.mark.slow
def test_the_tree_alone_finds_the_enumerated_optimum_in_any_memory(memory, monkeypatch):
    monkeypatch.setattr(open_nodes, "MOST_BYTES", memory)
    monkeypatch.setattr(node_lp, "FEWEST_ROWS", 1 + memory // 1000)
    statuses = set()
    for seed in range(10):
        problem, optimum = ruled(seed)
        outcome = outcome_of(problem, gap=0, groups=["multi", 2][seed % 4 // 2])
        statuses.add(outcome.status)
        if optimum == math.inf:
            assert outcome.status == "infeasible"
        else:
            assert (outcome.status, outcome.objective, outcome.bound) == ("optimal", optimum, pytest.approx(optimum))
    assert statuses == {"optimal", "infeasible"}


@pytest.mark.usefixtures("without_heuristics")
def test_a_wide_gap_gives_a_true_bound_within_it():
    for seed in (1, 2, 4, 7, 8, 11, 13, 14):
        problem, optimum = ruled(seed)
        outcome = outcome_of(problem, gap=0.1)
        assert 0.9 * outcome.objective - 1e-9 <= outcome.bound <= optimum + 1e-9


@pytest.mark.parametrize("settings", [{"stabilisation": "level"}, {"cuts": "gpa-l1"}])
def test_a_root_of_the_user_s_choice_leads_to_the_same_optimum(settings):
    for seed in (1, 2, 4):
        problem, optimum = ruled(seed)
        assert outcome_of(problem, gap=0, **settings).objective == optimum


def test_other_masters_are_left_to_scip():
    plain = ruled(1)[0].decompose()
    wide = replace(plain.model, upper=2 * plain.model.upper)
    changes = {"limit": 3.0, "relaxed": True, "fractional": False, "model": wide, "tuning": Tuning()}
    assert tree.suits(plain)
    assert not any(tree.suits(replace(plain, **{name: value})) for name, value in changes.items())
