"""Searches whose exact values may lie far above the relaxed ones, so that many decisions wait their turn."""

import itertools
import math
from dataclasses import dataclass, field

import numpy as np
import pytest

from cutstream_core.cuts import FEASIBILITY, CutBatch, Evaluation
from cutstream_core.monitor import Monitor
from cutstream_master.benders import branch_and_cut
from cutstream_master.benders.backlog import Backlog
from tests.support.solving import unchecked_outcome
from tests.support.toys import Shortfall, ShortfallOracle

ITEMS = 5
POINTS = list(itertools.product([0.0, 1.0], repeat=ITEMS))


@dataclass
class Surcharged(Shortfall):
    """The first part's exact value holds a surcharge for each decision, which may be infinite."""

    surcharges: dict = field(default_factory=dict)
    refined: list = field(default_factory=list)

    @classmethod
    def drawn(cls, seed, amounts):
        problem = cls.random(seed, items=ITEMS, relaxed=True)
        problem.surcharges = dict(zip(POINTS, np.random.default_rng(seed).choice(amounts, len(POINTS)), strict=True))
        return problem

    def oracle(self, parts):
        return SurchargedOracle(self, parts)

    def relaxed_value(self, point):
        return self.costs @ point + np.maximum(self.needs - self.supplies @ point, 0).sum()

    def optimum(self):
        return min(self.relaxed_value(point) + self.surcharges[point] for point in POINTS)


class SurchargedOracle(ShortfallOracle):
    def refine(self, point):
        relaxed = self.evaluate(point)
        if self.parts.start:
            return relaxed
        self.problem.refined.append(tuple(point))
        surcharge, signs = self.problem.surcharges[tuple(point)], 2 * point[None, :] - 1
        values = relaxed.values + np.append(surcharge, np.zeros(len(self.parts) - 1))
        if math.isinf(surcharge):
            return Evaluation(values, CutBatch.of(FEASIBILITY, 1 - signs @ point, signs))
        slopes = relaxed.cuts.slopes.toarray()
        slopes[:1] += surcharge * signs
        return Evaluation(values, CutBatch.of(list(self.parts), values - slopes @ point, slopes))


@pytest.fixture
def waited(monkeypatch):
    """The decisions that had to wait. A depth-first search meets many of them out of turn."""
    monkeypatch.setattr(branch_and_cut, "BEST_FIRST", {"nodeselection/dfs/stdpriority": 10**7})
    points, add = [], Backlog.add
    monkeypatch.setattr(Backlog, "add", lambda self, point, bound: (points.append(point), add(self, point, bound)))
    return points


def search(problem, gap=0):
    """Return the outcome, and the highest bound that was claimed on the way."""
    monitor, bounds = Monitor(), [-math.inf]
    monitor.update = lambda _objective, bound, _decision: bounds.append(bound)
    return unchecked_outcome(problem, monitor, gap=gap), max(bounds)


@pytest.mark.parametrize("amounts", [[0, 1, 2], [0, 10, 20, 40], [0, 5, *[math.inf] * 4]])
def test_waiting_decisions_are_neither_lost_nor_left_out_of_a_bound(amounts, waited):
    for seed in range(25):
        problem = Surcharged.drawn(seed, amounts)
        outcome, highest_bound = search(problem)
        assert (outcome.status, outcome.objective) == ("optimal", pytest.approx(problem.optimum()))
        assert highest_bound <= problem.optimum() + 1e-6
    assert len(waited) >= 3


def test_a_decision_that_a_wide_gap_excuses_still_counts_in_the_bound(waited):
    for seed in range(25):
        problem = Surcharged.drawn(seed, [0, 10, 20, 40])
        outcome, highest_bound = search(problem, gap=0.3)
        assert outcome.status == "optimal"
        assert 0.7 * outcome.objective - 1e-6 <= highest_bound <= problem.optimum() + 1e-6
    assert len(waited) >= 3


def test_no_decision_gets_exact_values_unless_its_relaxed_value_could_be_optimal(waited):
    for seed in range(25):
        search(problem := Surcharged.drawn(seed, [0, 5, 10]))
        assert max(map(problem.relaxed_value, problem.refined)) <= problem.optimum() + 1e-6
    assert len(waited) >= 3


def test_a_problem_is_infeasible_only_once_every_decision_has_been_refused(waited):
    for seed in range(5):
        outcome, _ = search(problem := Surcharged.drawn(seed, [math.inf]))
        assert (outcome.status, set(problem.refined)) == ("infeasible", set(POINTS))
    assert waited
