"""The compiled method against HiGHS, scenario by scenario."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

from cutstream_core.lp.highs import Highs, Verdict
from cutstream_core.model import LinearModel
from cutstream_core.result import Sense
from cutstream_core.settings import Settings
from cutstream_problems.stochastic.distribution import Discrete, Distribution
from cutstream_problems.stochastic.program import RandomEntries, Target, TwoStageProgram
from cutstream_problems.stochastic.recourse.highs import Recourse
from cutstream_problems.stochastic.two_stage.problem import TwoStageProblem
from tests.support.programs import realised

SCENARIOS, FIRST = 16, 3


def program_of(seed, rows, *, integer=False, spread=0.0, targets=(Target.RHS,)):
    """A feasible, bounded second stage with every kind of bound. Rows and columns are scaled by up to 10^±spread."""
    random = np.random.default_rng(seed)
    own = int(rows * random.uniform(0.8, 2.5))
    density = min(random.uniform(2, 8) / rows, 0.8)
    body = random.integers(-4, 8, (rows, FIRST + own)) * (random.random((rows, FIRST + own)) < density)
    scales = 10 ** random.uniform(-spread, spread, (rows, 1)) * 10 ** random.uniform(-spread, spread, FIRST + own)
    matrix = np.hstack([body * scales, np.eye(rows), -np.eye(rows)])
    cost = np.append(random.integers(-3, 6, FIRST + own), random.integers(5, 30, 2 * rows)).astype(float)
    if seed % 2:
        cost *= random.uniform(0.9, 1.1, len(cost))
    lower, upper = np.zeros(len(cost)), np.full(len(cost), np.inf)
    upper[: FIRST + own] = np.where(cost[: FIRST + own] <= 1, random.choice([1, 2.5, 7], FIRST + own), np.inf)
    lower[: FIRST + own] = random.choice([0, 0, 0, -1.5], FIRST + own)
    lower[(cost == 0) & (not integer)], upper[(cost == 0) & (not integer)] = -np.inf, np.inf
    lower[:FIRST], upper[:FIRST] = 0, 1
    is_integer = np.arange(len(cost)) < np.where(random.random(len(cost)) < 0.5 + seed % 3, FIRST + own, FIRST)
    activity = random.integers(0, 12, rows).astype(float)
    limits = activity - random.choice([0, 0, 2, np.inf], rows), activity + random.choice([0, 0, 3, np.inf], rows)
    names = tuple(map(str, range(len(cost))))
    core = LinearModel(cost, lower, upper, is_integer & integer, sparse.csr_array(matrix), *limits, 0.0, names)
    places = {}
    for target in random.choice(targets, rows):
        row, column = int(random.integers(rows)), int(random.integers(FIRST + own))
        if target == Target.RHS:
            places[target, row, -1] = 0.0
        elif target == Target.COEFFICIENT:
            places[target, row, column] = matrix[row, column]
        elif column >= FIRST and np.isfinite(upper[column]):
            places[target, -1, column] = cost[column] if target == Target.COST else upper[column] + 2
    entries = RandomEntries(*np.array(list(places), dtype=np.int64).reshape(-1, 3).T, np.array(list(places.values())))
    values = entries.bases + random.integers(-2, 3, (SCENARIOS, len(entries)))
    scenarios = Discrete(np.arange(len(entries)), values, np.full(SCENARIOS, 1 / SCENARIOS))
    return TwoStageProgram(core, Sense.MINIMIZE, FIRST, 0, entries, Distribution([scenarios]))


def by_highs(program, point, count=SCENARIOS):
    costs = []
    for values in program.distribution.factors[0].values[-count:]:
        model = realised(program, values)
        model.lower[:FIRST] = model.upper[:FIRST] = point
        model.cost[:FIRST] = 0
        highs = Highs(
            replace(model, matrix=sparse.csr_array(model.matrix)), mip_rel_gap=0.0, mip_feasibility_tolerance=1e-9
        )
        assert highs.solve() is Verdict.OPTIMAL
        costs.append(highs.objective)
    return np.array(costs)


def oracle_of(program):
    return TwoStageProblem.of(program, Settings()).oracle(range(SCENARIOS))


@pytest.fixture
def left_to_highs(monkeypatch):
    scenarios, solve = [], Recourse.solve
    monkeypatch.setattr(Recourse, "solve", lambda *arguments: scenarios.append(arguments[1]) or solve(*arguments))
    return scenarios


def check_linear(program, seed):
    oracle, points = oracle_of(program), np.random.default_rng(seed).random((3, FIRST))
    evaluations = [oracle.evaluate(point) for point in points]
    for point, evaluation in zip(points, evaluations, strict=True):
        assert evaluation.values * SCENARIOS == pytest.approx(by_highs(program, point), rel=1e-7, abs=1e-6), seed
        for other in evaluations:
            assert other.cuts.violations(point, evaluation.values).max() <= 1e-6, seed


EVERY_TARGET = Target.RHS, Target.COEFFICIENT, Target.COST, Target.UPPER


@pytest.mark.parametrize("targets", [(Target.RHS,), EVERY_TARGET], ids=["shifts", "shapes"])
def test_well_scaled_lps_get_their_optimum_and_valid_cuts_without_highs(targets, left_to_highs):
    for seed, rows in enumerate([2, 3, 5, 8, 12, 20, 40, 90]):
        check_linear(program_of(seed, rows, targets=targets), seed)
    assert left_to_highs == []


def test_badly_scaled_lps_get_their_optimum_by_one_method_or_the_other():
    for seed in range(8):
        check_linear(program_of(seed, 15, spread=2.0, targets=EVERY_TARGET), seed)


@pytest.mark.parametrize("targets", [(Target.RHS,), EVERY_TARGET], ids=["shifts", "shapes"])
def test_mips_get_their_optimum_mostly_without_highs(targets, left_to_highs):
    for seed in range(12):
        program, point = program_of(seed, 2 + seed % 6, integer=True, targets=targets), np.array([1.0, 0.0, seed % 2])
        assert oracle_of(program).outcomes(point).costs[-3:] == pytest.approx(by_highs(program, point, 3), abs=1e-5), (
            seed
        )
    assert len(left_to_highs) <= 4


def test_a_scenario_whose_bounds_contradict_each_other_is_infeasible():
    program = program_of(0, 6, targets=(Target.UPPER,))
    program.distribution.factors[0].values[9, 0] = -5.0
    assert np.isposinf(oracle_of(program).evaluate(np.zeros(FIRST)).values).all()
