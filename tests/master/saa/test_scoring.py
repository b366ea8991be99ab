import math
from dataclasses import replace

import numpy as np
import pytest

from cutstream_core.monitor import Monitor
from cutstream_core.settings import Settings
from cutstream_master.saa.scoring import Scorer
from cutstream_problems.stochastic.two_stage.problem import TwoStageProblem
from cutstream_services.solver import PoolSolver
from cutstream_workers.pool import Pool
from tests.support.programs import random_problem, reference


def objective_when_fixed(problem, point):
    core = problem.program.core
    lower, upper = (np.concatenate([point, bounds[len(point) :]]) for bounds in (core.lower, core.upper))
    program = replace(problem.program, core=replace(core, lower=lower, upper=upper))
    status, objective = reference(TwoStageProblem(program, problem.scenarios))
    return {"infeasible": math.inf, "unbounded": -math.inf}.get(status) or problem.sense.sign * objective


@pytest.mark.parametrize(
    ("first", "second"), [("continuous", "continuous"), ("binary", "integer"), ("continuous", "integer")]
)
def test_scores_equal_those_of_the_extensive_form_with_the_decision_fixed(first, second):
    found = []
    for seed in range(25):
        problem, monitor = random_problem(seed, first, second), Monitor()
        points = list(np.random.default_rng(seed).integers(0, 2, (2, problem.program.first_columns)).astype(float))
        with Pool(0, monitor) as pool:
            scores = [
                score.objective for score in Scorer(problem, PoolSolver(Settings(), monitor, pool)).scores(points)
            ]
        assert scores == pytest.approx([objective_when_fixed(problem, point) for point in points], abs=1e-5), seed
        found += scores
    assert math.inf in found
    assert np.isfinite(found).sum() >= 10
