import json
import math
import subprocess
import sys
from pathlib import Path

import pytest

from cutstream_core.errors import InputError
from cutstream_core.monitor import Monitor
from cutstream_problems.io.files import LocalFiles
from cutstream_problems.jobs.job import parse_job
from cutstream_services.evaluation import evaluate_job
from tests.support.newsvendor import expected_cost, newsvendor
from tests.support.solving import solve_fields

TWO_DEMANDS = "INDEP DISCRETE\n RHS demand 20.5 LATER 0.25\n RHS demand 40.5 LATER 0.75"


def evaluate(fields, decision, monitor=None, **settings):
    job = parse_job({"problem": fields, "settings": {"workers": 0, **settings}})
    return evaluate_job(job, LocalFiles(Path()), decision, monitor or Monitor())


@pytest.mark.parametrize(("sections", "least_sold"), [("", 20.5), ("general\n sell", 20)])
def test_a_decision_is_scored_exactly_with_the_familys_tables(tmp_path, sections, least_sold):
    result = evaluate(newsvendor(tmp_path, TWO_DEMANDS, "max", sections=sections), {"buy": 30})
    assert (result.status, result.bound, result.gap, result.estimates) == ("feasible", None, None, {})
    assert result.objective == pytest.approx(5 * (0.25 * least_sold + 0.75 * 30) - 60)
    assert result.full_tables["scenarios"].columns["objective"] == pytest.approx([5 * least_sold - 60, 90])


def test_a_sampled_job_is_also_scored_on_fresh_scenarios(tmp_path):
    result = evaluate(newsvendor(tmp_path), {"buy": 40}, samples=5, evaluation_samples=400, confidence=0.999)
    estimate = result.estimates["out_of_sample_objective"]
    assert estimate.lower < expected_cost(40) < estimate.upper < estimate.lower + 2


def test_a_sample_that_the_family_drew_by_default_counts_as_sampled():
    fields = {"kind": "assortment", "products": {"name": ["a", "b"], "reward": [4, 6], "utility": [1, 0]}}
    estimate = evaluate(fields, {"a": 1}, confidence=0.999).estimates["out_of_sample_objective"]
    assert estimate.lower < 4 * math.e / (1 + math.e) < estimate.upper
    assert estimate.samples == 1_000_000


def test_the_decision_of_replications_gets_the_same_estimate_again(tmp_path):
    fields, settings = newsvendor(tmp_path), {"samples": 10, "replications": 2, "evaluation_samples": 40}
    solved = solve_fields(fields, **settings)
    result = evaluate(fields, solved.decision, **settings)
    name = "out_of_sample_objective"
    assert result.estimates[name].model_dump() == pytest.approx(solved.estimates[name].model_dump())
    assert "`replications` were not run" in result.warnings[0]


@pytest.mark.parametrize("sections", ["", "general\n sell"])
@pytest.mark.parametrize(
    ("order", "cause"),
    [(101, "it breaks the constraint 'cash'"), (-1, "'buy' is outside its bounds"), (30, "in at least one scenario")],
)
def test_an_infeasible_decision_is_told_why(tmp_path, sections, order, cause):
    result = evaluate(newsvendor(tmp_path, TWO_DEMANDS, relation=">=", sections=sections), {"buy": order})
    assert (result.status, result.objective, result.decision) == ("infeasible", None, {"buy": order})
    assert cause in result.warnings[0]


def test_a_decision_that_only_fresh_scenarios_defeat_is_infeasible(tmp_path):
    result = evaluate(newsvendor(tmp_path, relation=">="), {"buy": 79}, samples=2, evaluation_samples=1200)
    assert (result.status, result.estimates) == ("infeasible", {})
    assert "infeasible in 20 of 20 fresh batches" in result.warnings[0]


@pytest.mark.parametrize("sections", ["", "general\n sell"])
def test_a_second_stage_column_is_no_decision(tmp_path, sections):
    with pytest.raises(InputError, match="'sell' is not one of the decisions"):
        evaluate(newsvendor(tmp_path, TWO_DEMANDS, sections=sections), {"sell": 1})


def test_information_is_measured_from_the_optimum_and_not_from_the_given_decision(tmp_path):
    fields = newsvendor(tmp_path, TWO_DEMANDS, information=True)
    result, solved = evaluate(fields, {"buy": 3}), solve_fields(fields)
    assert result.objective == pytest.approx(-9)
    for name in ("stochastic_optimum", "value_of_stochastic_solution", "value_of_perfect_information"):
        assert result.summary[name] == pytest.approx(solved.summary[name])


def test_a_stop_keeps_the_batches_that_were_scored(tmp_path):
    def listen(event):
        if event.progress and event.progress.phase.startswith("estimating: 15 of"):
            monitor.stop()

    monitor = Monitor(listen)
    result = evaluate(newsvendor(tmp_path), {"buy": 40}, monitor, samples=5, evaluation_samples=100)
    assert (result.status, result.estimates["out_of_sample_objective"].samples) == ("stopped", 15)


def test_the_command_prints_a_result_and_writes_its_tables(tmp_path):
    files = newsvendor(tmp_path, TWO_DEMANDS)["smps"]
    command = [sys.executable, "-m", "cutstream", "evaluate", *files, "--decision", "buy=10", "--json"]
    finished = subprocess.run([*command, "--output", tmp_path / "out"], capture_output=True, check=True)
    assert json.loads(finished.stdout)["objective"] == pytest.approx(-30)
    assert (tmp_path / "out" / "scenarios.csv").exists()
