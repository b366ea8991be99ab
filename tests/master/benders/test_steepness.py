import numpy as np
import pytest

from cutstream_core.model import ModelBuilder
from cutstream_core.result import Sense
from cutstream_core.settings import Settings
from cutstream_problems.stochastic.distribution import Discrete, Distribution
from cutstream_problems.stochastic.program import RandomEntries, Target, TwoStageProgram
from cutstream_problems.stochastic.two_stage.problem import TwoStageProblem
from tests.support.solving import solve

SITES, CUSTOMERS, SCENARIOS = 8, 6, 20


def depots(seed, penalty, most=1):
    """Unmet demand costs the penalty. The sites can meet all of it, so any large penalty has the same optimum."""
    random, builder = np.random.default_rng(seed), ModelBuilder()
    capacities, names = random.uniform(30, 90, SITES), [f"site{index}" for index in range(SITES)]
    built = builder.add_columns(SITES, random.uniform(50, 200, SITES), upper=most, integer=True, names=names)
    shipped = builder.add_columns(SITES * CUSTOMERS, random.uniform(1, 9, SITES * CUSTOMERS)).reshape(SITES, -1)
    supply, demand = builder.add_rows(SITES, upper=0), builder.add_rows(CUSTOMERS, lower=0)
    builder.add_entries(supply[:, None], shipped)
    builder.add_entries(supply, built, -capacities)
    builder.add_entries(demand[None, :], shipped)
    builder.add_entries(demand, builder.add_columns(CUSTOMERS, penalty))
    entries = RandomEntries(np.full(CUSTOMERS, Target.RHS), demand, np.full(CUSTOMERS, -1), np.zeros(CUSTOMERS))
    demands = Discrete(np.arange(CUSTOMERS), random.uniform(5, 45, (SCENARIOS, CUSTOMERS)), np.full(SCENARIOS, 0.05))
    program = TwoStageProgram(builder.build(), Sense.MINIMIZE, SITES, 0, entries, Distribution([demands]))
    return TwoStageProblem.of(program, Settings())


@pytest.mark.parametrize("seed", [0, 1, 2, 5])
def test_a_huge_penalty_that_the_optimum_avoids_does_not_change_it(seed):
    most = 1 if seed < 5 else 3
    optimum = solve(depots(seed, 1e5, most), method="extensive", gap=1e-7).objective
    for penalty, method in [(1e8, "benders"), (1e10, "benders"), (1e12, "benders"), (1e12, "iterative")]:
        result = solve(depots(seed, penalty, most), method=method)
        assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, rel=1e-4)), (penalty, method)
