"""Whole solves under every rule."""

import pickle
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from cutstream_core.errors import InputError
from cutstream_master.benders.selection.direct import DirectSelector
from cutstream_master.benders.selection.guided import GuidedSelector
from tests.support.programs import random_problem, reference
from tests.support.solving import load_fields, solve

RULES = ["mis", "relaxed-l1", "mwp", "cw", "l1", "l2", "linf", "gpa-l1", "gpa-l2", "gpa-linf", "gpa-l3.5"]
KINDS = [("continuous", "continuous"), ("mixed", "continuous"), ("binary", "integer")]
SEEDS_PER_RULE = 8


class WithoutExtras:
    """A problem whose oracles can only evaluate."""

    def __init__(self, problem, **changes):
        self.sense, self.decision = problem.sense, problem.decision
        self._problem, self._changes = problem, changes

    def decompose(self):
        return replace(self._problem.decompose(), **self._changes)

    def oracle(self, parts):
        return type("Oracle", (), {"evaluate": self._problem.oracle(parts).evaluate})()


@cache
def warehouses():
    random = np.random.default_rng(5)
    sites = {"name": list("abcdefgh"), "x": random.random(8).tolist(), "y": random.random(8).tolist()}
    sites |= {"fixed_cost": [9] * 8, "capacity": random.integers(15, 40, 8).tolist()}
    customers = {"name": list("klmnopqrstuv"), "x": random.random(12).tolist(), "y": random.random(12).tolist()}
    scenarios = {name: random.integers(1, 12, 3).tolist() for name in customers["name"]}
    problem = load_fields({"kind": "facility", "sites": sites, "customers": customers, "scenarios": scenarios})
    return problem, solve(problem, method="extensive", gap=0).objective


@pytest.fixture
def selections(monkeypatch):
    """Records each selection that is not the classical cuts, with its evaluator and its point."""
    made = []
    for selector in (DirectSelector, GuidedSelector):

        def spy(self, classical, estimates, select=selector.select):
            cuts = select(self, classical, estimates)
            if cuts is not classical.cuts:
                made.append((self._evaluator, classical.point, cuts))
            return cuts

        monkeypatch.setattr(selector, "select", spy)
    return made


def check_valid(problem, selections):
    grouping = selections[0][0].grouping
    oracle = problem.oracle(range(grouping.part_count))
    for _, point, _ in selections[:12]:
        values = oracle.evaluate(point).values
        for _, _, cuts in selections if np.isfinite(values).all() else ():
            assert (cuts.violations(point, grouping.totals(values)) <= 1e-6 * (1 + np.abs(cuts.constants))).all()


def check_program(seed, kind, rule, selections):
    """Solve without the mean scenario, which would leave these small programs little to separate."""
    problem = random_problem(seed, *kind)
    status, objective = reference(problem)
    plain = replace(problem.decompose(), start=None, minorant=None)
    problem.decompose = lambda: plain
    selections.clear()
    result = solve(problem, cuts=rule, switch_gap=0, gap=1e-7, method="iterative" if seed % 4 == 0 else "benders")
    assert result.status == status
    if status == "optimal":
        assert result.objective == pytest.approx(objective, rel=1e-6, abs=1e-5)
        if selections:
            check_valid(problem, selections)
    return len(selections)


@pytest.mark.parametrize("rule", RULES)
def test_random_two_stage_programs_end_as_their_extensive_forms_do(rule, selections):
    first = RULES.index(rule) * SEEDS_PER_RULE
    seeds = range(first, first + SEEDS_PER_RULE)
    assert sum(check_program(seed, KINDS[seed % 3], rule, selections) for seed in seeds)


@pytest.mark.parametrize("rule", RULES)
def test_a_search_with_selected_cuts_finds_the_optimum(rule, selections):
    problem, optimum = warehouses()
    assert solve(problem, cuts=rule, switch_gap=0, gap=1e-7, groups=2).objective == pytest.approx(optimum)
    check_valid(problem, selections)


def test_selection_ends_at_the_switch_gap(selections):
    counts = []
    for switch_gap in (0, 0.002):
        selections.clear()
        solve(warehouses()[0], cuts="l1", switch_gap=switch_gap, gap=1e-7)
        counts.append(len(selections))
    assert counts[0] > counts[1] > 0


def test_separation_works_on_questions_that_were_pickled(monkeypatch, selections):
    from cutstream_workers.host import Host

    answer = Host.answer
    monkeypatch.setattr(
        Host, "answer", lambda host, parts, asked: answer(host, parts, pickle.loads(pickle.dumps(asked)))
    )
    problem, optimum = warehouses()
    assert solve(problem, cuts="cw", gap=1e-7).objective == pytest.approx(optimum)
    assert len(selections) > 1


def test_without_linear_programs_a_norm_falls_back_to_projections_and_says_so():
    problem, optimum = warehouses()
    result = solve(WithoutExtras(problem), cuts="l2", gap=1e-7)
    assert result.objective == pytest.approx(optimum)
    assert "guided projections" in result.warnings[0]


@pytest.mark.parametrize(
    ("rule", "fractional", "cause"),
    [("mis", True, "no linear program"), ("l1", False, "no linear program"), ("gpa-l2", False, "fractional points")],
)
def test_a_rule_that_a_family_cannot_serve_is_refused(rule, fractional, cause):
    with pytest.raises(InputError, match=f"settings.cuts.*{cause}"):
        solve(WithoutExtras(warehouses()[0], fractional=fractional), cuts=rule)
