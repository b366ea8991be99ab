from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

import cutstream
from cutstream_core.lp.highs import Highs
from cutstream_core.model import ModelBuilder
from cutstream_problems.stochastic.two_stage.cvar import Cvar, CvarProblem
from tests.support.commands import EXAMPLES
from tests.support.programs import random_problem, reference
from tests.support.solving import solve


def textbook_optimum(problem, cvar):
    """Add a threshold and an excess per scenario to the risk-neutral extensive form."""
    model, split = problem.extensive_form(), problem.program.first_columns
    probabilities, values = problem.scenarios.take(range(problem.scenarios.count))
    costs, offsets = problem._blocks.costs(values)
    builder = ModelBuilder(replace(model, cost=(1 - cvar.weight) * model.cost, offset=(1 - cvar.weight) * model.offset))
    threshold = builder.add_columns(1, cvar.weight, -np.inf)
    excesses = builder.add_columns(len(costs), cvar.weight * probabilities / (1 - cvar.level))
    rows = builder.add_matrix(
        sparse.hstack([costs[:, :split], sparse.block_diag(costs[:, None, split:])]), upper=-offsets
    )
    builder.add_entries(rows, excesses, -1.0)
    builder.add_entries(rows, threshold, -1.0)
    highs = Highs(builder.build(), mip_rel_gap=0.0)
    return problem.sense.sign * highs.objective if highs.solve().name == "OPTIMAL" else None


@pytest.mark.parametrize("kinds", [("continuous", "continuous"), ("mixed", "continuous"), ("binary", "integer")])
@pytest.mark.parametrize("cvar", [Cvar(weight=0.4, level=0.7), Cvar(weight=1, level=0.9)])
def test_the_optimum_is_the_textbook_model_s_and_is_made_of_the_reported_mean_and_cvar(kinds, cvar):
    for seed in range(16):
        problem = random_problem(seed, *kinds)
        if reference(problem)[0] == "optimal":
            result = solve(CvarProblem(problem, cvar), gap=1e-8)
            mixed = (1 - cvar.weight) * result.summary["mean"] + cvar.weight * result.summary["cvar"]
            assert result.objective == pytest.approx(textbook_optimum(problem, cvar), abs=1e-5)
            assert result.objective == pytest.approx(mixed, abs=1e-5)
            assert list(result.decision) == list(problem.first_stage.column_names)


def test_a_decision_is_scored_with_its_own_best_threshold():
    folder = EXAMPLES / "bakery-orders"
    spec = cutstream.TwoStageSpec(
        model=folder / "bakery.lp", scenarios=folder / "days.csv", first_stage="bake_*", cvar=Cvar()
    )
    best = cutstream.solve(spec, workers=0)
    assert cutstream.evaluate(spec, best.decision, workers=0).objective == pytest.approx(best.objective)
    assert best.summary["cvar"] <= best.summary["value_at_risk"] < best.summary["mean"]
