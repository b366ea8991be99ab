from dataclasses import replace

import numpy as np
import pytest

from cutstream_core.monitor import Monitor
from cutstream_core.settings import Settings
from cutstream_problems.stochastic.distribution import Discrete, Distribution
from cutstream_problems.stochastic.two_stage.information import CUT_SHORT, AppraisedProblem
from cutstream_problems.stochastic.two_stage.problem import TwoStageProblem
from cutstream_services.run import run_problem
from tests.support.newsvendor import newsvendor
from tests.support.programs import random_problem, reference
from tests.support.solving import load_fields, solve, solve_fields

FARM = """\
max
 profit: - 150 wheat - 230 corn - 260 beets + 170 sell_wheat + 150 sell_corn + 36 sell_quota + 10 sell_rest
  - 238 buy_wheat - 210 buy_corn
st
 land: wheat + corn + beets <= 500
 wheat_feed: 2.5 wheat + buy_wheat - sell_wheat >= 200
 corn_feed: 3 corn + buy_corn - sell_corn >= 240
 beet_crop: 20 beets - sell_quota - sell_rest >= 0
bounds
 sell_quota <= 6000
end
"""


def farmer(folder):
    """The farmer of Birge and Louveaux, whose yields are a fifth below, at or a fifth above their means."""
    years = "".join(
        f" BL year LATER {1 / 3!r}\n wheat wheat_feed {2.5 * share}\n corn corn_feed {3 * share}\n"
        f" beets beet_crop {20 * share}\n"
        for share in (0.8, 1.0, 1.2)
    )
    (folder / "farm.cor").write_text(FARM)
    (folder / "farm.tim").write_text("TIME farm\nPERIODS\n wheat land NOW\n sell_wheat wheat_feed LATER\nENDATA\n")
    (folder / "farm.sto").write_text(f"STOCH farm\nBLOCKS DISCRETE\n{years}ENDATA\n")
    return {"kind": "two-stage", "smps": str(folder), "information": True}


@pytest.mark.parametrize("method", ["auto", "extensive"])
def test_the_farmer_has_the_textbooks_values(tmp_path, method):
    result = solve_fields(farmer(tmp_path), method=method)
    expected = {
        "stochastic_optimum": 108_390,
        "mean_value_optimum": 118_600,
        "mean_value_decision": 107_240,
        "value_of_stochastic_solution": 1150,
        "wait_and_see": 115_405.56,
        "value_of_perfect_information": 7015.56,
    }
    assert {name: result.summary[name] for name in expected} == pytest.approx(expected, abs=0.15)
    assert result.full_tables["mean_value"].columns["mean_value"] == pytest.approx([120, 80, 300])


def test_nothing_is_appraised_unless_asked(tmp_path):
    assert "wait_and_see" not in solve_fields(farmer(tmp_path) | {"information": False}).summary


@pytest.mark.parametrize("second", ["continuous", "integer"])
@pytest.mark.slow
def test_wait_and_see_is_the_mean_of_each_scenarios_own_optimum(second):
    compared = 0
    for seed in range(15):
        plain = random_problem(seed, "mixed", second)
        result = solve(AppraisedProblem(plain.program, plain.scenarios), gap=1e-9)
        if result.status != "optimal":
            assert "wait_and_see" not in result.summary
            continue
        probabilities, values = plain.scenarios.take(range(plain.scenarios.count))
        optima = [optimum_knowing(plain.program, row) for row in values[probabilities > 0]]
        expected = None if None in optima else pytest.approx(probabilities[probabilities > 0] @ optima, abs=1e-5)
        assert result.summary["wait_and_see"] == expected, seed
        compared += 1
    assert compared >= 5


def optimum_knowing(program, values):
    certain = Distribution([Discrete(np.arange(len(values)), values[None, :], np.ones(1))])
    return reference(TwoStageProblem.of(replace(program, distribution=certain), Settings()))[1]


def test_a_mean_value_decision_that_fails_somewhere_has_no_finite_value(tmp_path):
    stoch = "INDEP DISCRETE\n RHS demand 20 LATER 0.5\n RHS demand 40 LATER 0.5"
    result = solve_fields(newsvendor(tmp_path, stoch, relation="=", information=True))
    assert result.summary["value_of_stochastic_solution"] is None
    assert result.summary["value_of_perfect_information"] == pytest.approx(20)
    assert "stochastic solution is infinite" in result.warnings[0]


def test_replications_appraise_the_chosen_sample(tmp_path):
    result = solve_fields(newsvendor(tmp_path, information=True), samples=20, replications=2, evaluation_samples=20)
    assert result.summary["stochastic_optimum"] == result.objective
    assert result.summary["wait_and_see"] == pytest.approx(-3 * 50, abs=2)


def test_a_stop_keeps_the_optimum_and_the_figures_found(tmp_path):
    def listen(event):
        if event.progress and event.progress.phase.startswith("perfect information"):
            monitor.stop()

    monitor = Monitor(listen)
    result = run_problem(load_fields(farmer(tmp_path)), Settings(workers=0), monitor)
    assert (result.status, result.warnings) == ("optimal", [CUT_SHORT])
    assert "value_of_stochastic_solution" in result.summary
    assert "wait_and_see" not in result.summary
