import math

import numpy as np
import pytest

from cutstream_core.cuts import FEASIBILITY, CutBatch
from cutstream_core.lp.highs import Highs, Verdict
from cutstream_core.model import ModelBuilder
from cutstream_core.monitor import Monitor
from cutstream_master.benders.native_tree import node_lp
from cutstream_master.benders.native_tree.node_lp import NodeLP


class Case:
    """A random master. Odd seeds have small whole numbers, and so many ties."""

    def __init__(self, seed):
        self.random, self.tied = np.random.default_rng(seed), seed % 2
        self.width, self.groups = self.random.integers(1, 30), self.random.integers(1, 25)
        self.scale = 10.0 ** self.random.integers(-6, 7)
        builder = ModelBuilder()
        columns = builder.add_columns(self.width, self.scale * self.numbers(self.width) * (seed % 3 > 0), upper=1.0)
        builder.offset = self.scale
        for row in self.numbers(self.random.integers(4), self.width):
            middle = row @ self.random.integers(0, 2, self.width)
            sides = [(middle, middle), (-np.inf, middle), (middle - 1, middle + 1)][self.random.integers(3)]
            builder.add_entries(builder.add_rows(1, *sides), columns, row)
        self.model = builder.build()
        self.cuts = self.new_cuts(np.arange(self.groups))
        self.lp = NodeLP(self.model, self.cuts, self.groups, Monitor())

    def numbers(self, *shape):
        values = self.random.integers(-2, 3, shape) if self.tied else self.random.normal(size=shape)
        return values * (self.random.random(shape) < 0.5)

    def new_cuts(self, owners):
        constants = self.numbers(len(owners)) - (owners == FEASIBILITY)
        return CutBatch.of(owners, self.scale * constants, self.scale * self.numbers(len(owners), self.width))

    def add_cuts(self):
        owners = self.random.integers(self.groups, size=30)
        owners[: self.random.integers(2)] = FEASIBILITY
        cuts = self.new_cuts(owners)
        self.cuts = CutBatch.join([self.cuts, cuts])
        self.lp.add(cuts, np.arange(len(cuts)))

    def fix(self, column, value):
        if self.lp.lower[column] < self.lp.upper[column]:
            self.lp.lower[column] = self.lp.upper[column] = value

    def minimum(self):
        model, cuts, builder = self.model, self.cuts, ModelBuilder()
        columns = builder.add_columns(self.width, model.cost / self.scale, self.lp.lower, self.lp.upper)
        builder.add_matrix(model.matrix, model.row_lower, model.row_upper)
        estimates = builder.add_columns(self.groups, 1.0, lower=-np.inf)
        rows, bounding = builder.add_rows(len(cuts), lower=cuts.constants / self.scale), cuts.owners != FEASIBILITY
        builder.add_entries(rows[:, None], columns, -cuts.slopes.toarray() / self.scale)
        builder.add_entries(rows[bounding], estimates[cuts.owners[bounding]])
        highs = Highs(builder.build())
        return self.scale * (highs.objective + 1) if highs.solve() is Verdict.OPTIMAL else math.inf

    def near(self, value):
        return pytest.approx(value, rel=1e-7, abs=1e-7 * self.scale)


@pytest.mark.parametrize("seed", range(60))
def test_the_bound_is_the_minimum_as_cuts_come_and_columns_are_fixed_and_freed(seed, monkeypatch):
    monkeypatch.setattr(node_lp, "PIVOTS_PER_INVERSION", [1000, 1000, 25][seed % 3])
    case, history = Case(seed), []
    for _ in range(8):
        bound = case.lp.solve(math.inf)
        assert bound == case.near(case.minimum())
        if bound < math.inf:
            heights = case.cuts.envelope(case.lp.point, np.full(case.groups, -np.inf))
            assert case.model.objective(case.lp.point) + heights.sum() == case.near(bound)
            history.append((case.lp.save(), case.cuts))
        if history and (bound == math.inf or case.random.random() < 0.3):
            saved, case.cuts = history[case.random.integers(len(history))]
            case.lp.load(saved)
        case.fix(case.random.integers(case.width), case.random.integers(2))
        case.add_cuts()


@pytest.mark.parametrize("seed", range(20))
def test_reduced_costs_and_cutoffs_never_promise_more_than_the_minimum(seed):
    case = Case(seed)
    lowest = case.lp.solve(math.inf)
    case.add_cuts()
    minimum = case.minimum()
    cutoff = lowest + (min(minimum, lowest + case.scale) - lowest) / 2
    bound, costs = case.lp.solve(cutoff), case.lp.reduced_costs
    assert cutoff - 1e-7 * case.scale <= bound <= minimum + 1e-7 * case.scale
    column = np.abs(costs).argmax()
    case.fix(column, float(costs[column] > 0))
    assert bound + abs(costs[column]) <= case.minimum() + 1e-7 * case.scale


@pytest.mark.parametrize("harm", [0.0, 3.0, 1e9, np.nan])
def test_a_spoilt_inverse_still_gives_the_minimum(harm):
    for seed in range(20):
        case = Case(seed)
        case.add_cuts()
        case.lp.solve(math.inf)
        saved = case.lp.save()
        saved.inverse[:] = harm * case.random.normal(size=saved.inverse.shape)
        case.lp.load(saved)
        case.add_cuts()
        assert case.lp.solve(math.inf) == case.near(case.minimum())


def test_dropping_slack_cuts_keeps_the_minimum(monkeypatch):
    monkeypatch.setattr(node_lp, "FEWEST_ROWS", 1)
    case = Case(4)
    case.add_cuts()
    bounds = [case.lp.solve(math.inf) for _ in range(node_lp.AGE)]
    case.lp.add(case.cuts, np.arange(0))
    assert len(case.lp.save().ages) < len(case.cuts)
    assert case.lp.solve(math.inf) == case.near(bounds[0]) != math.inf
