"""Every method must prove what an independently written extensive form proves."""

import itertools
from collections import Counter

import pytest

from tests.support.programs import random_problem, reference
from tests.support.solving import solve

STABILISATIONS = ["trust-region", "level", "in-out", "none"]
GROUPS = ["multi", "single", 2]


def check_seeds(seeds, first, second, **settings):
    statuses = Counter()
    for seed, groups in zip(seeds, itertools.cycle(GROUPS)):
        problem = random_problem(seed, first, second)
        status, objective = reference(problem)
        result = solve(problem, groups=groups, gap=1e-7, **settings)
        assert result.status == status, seed
        if status == "optimal":
            assert result.objective == pytest.approx(objective, rel=1e-6, abs=1e-6), seed
            assert result.bound == pytest.approx(objective, rel=1e-6, abs=1e-6), seed
        else:
            assert (result.objective, result.bound, result.gap, result.decision) == (None, None, None, {})
        statuses[status] += 1
    return statuses


@pytest.mark.parametrize("stabilisation", STABILISATIONS)
def test_the_l_shaped_method_agrees_on_feasible_infeasible_and_unbounded_programs(stabilisation):
    start = 60 * STABILISATIONS.index(stabilisation)
    statuses = check_seeds(range(start, start + 40), "continuous", "continuous", stabilisation=stabilisation)
    assert set(statuses) == {"optimal", "infeasible", "unbounded"}


@pytest.mark.parametrize("method", ["benders", "iterative", "extensive"])
@pytest.mark.parametrize(
    ("first", "second"), [("mixed", "continuous"), ("integer", "continuous"), ("binary", "integer")]
)
def test_integer_methods_agree(method, first, second):
    assert check_seeds(range(24), first, second, method=method)["optimal"] >= 8


def test_integer_recourse_under_a_mixed_first_stage_is_solved_whole_and_says_so():
    results = [solve(random_problem(seed, "continuous", "integer"), gap=1e-7) for seed in range(12)]
    whole = [(seed, result) for seed, result in enumerate(results) if result.method == "extensive"]
    assert len(whole) >= 8
    for seed, result in whole:
        status, objective = reference(random_problem(seed, "continuous", "integer"))
        assert (result.status, result.objective) == (status, pytest.approx(objective, abs=1e-5))
        assert "integer recourse" in result.warnings[0]
