from dataclasses import dataclass, field

import numpy as np
import pytest

from cutstream_core.errors import InputError
from cutstream_core.monitor import Monitor
from cutstream_core.settings import Settings
from cutstream_services.run import run_problem
from tests.support.newsvendor import BEST_ORDER, expected_cost, newsvendor
from tests.support.solving import load_fields, solve, solve_fields

SMALL = {"samples": 12, "replications": 3, "evaluation_samples": 100}
HUB = {
    "kind": "hub",
    "nodes": {"name": list("abcd"), "x": [0, 4, 4, 1], "y": [0, 0, 3, 5], "fixed_cost": [9] * 4, "capacity": [12] * 4},
    "demand": {"origin": list("aabcd"), "destination": list("bcdab"), "amount": [5, 7, 6, 4, 8], "revenue": [9] * 5},
    "transfer": 0.5,
    "variation": 0.5,
}


def column(result, name):
    return list(result.full_tables["replications"].columns[name])


def figures(result):
    return [number for each in result.estimates.values() for number in (each.value, each.lower, each.upper)]


@pytest.mark.parametrize(("sense", "sign", "sampling"), [("min", 1, "latin-hypercube"), ("max", -1, "sobol")])
def test_estimates_enclose_the_closed_form(tmp_path, sense, sign, sampling):
    settings = {"samples": 32, "replications": 5, "evaluation_samples": 1280, "confidence": 0.999}
    result = solve_fields(newsvendor(tmp_path, sense=sense), sampling=sampling, **settings)
    objective, bound = result.estimates["out_of_sample_objective"], result.estimates["statistical_bound"]
    cost = expected_cost(result.decision["buy"])
    assert objective.lower < sign * cost < objective.upper < objective.lower + 1
    assert bound.lower < sign * expected_cost(BEST_ORDER) < bound.upper
    assert (objective.samples, bound.samples) == (1280, 160)
    assert (cost - expected_cost(BEST_ORDER)) / abs(cost) < result.estimates["estimated_gap"].upper < 0.05


def test_the_headline_is_exact_for_the_chosen_sample_and_says_so(tmp_path):
    fields = newsvendor(tmp_path)
    result = solve_fields(fields, sampling="monte-carlo", **SMALL)
    chosen = result.summary["chosen_replication"] - 1
    alone = solve_fields(fields, sampling="monte-carlo", samples=12, seed=column(result, "seed")[chosen])
    assert (result.status, result.summary["sampled"]) == ("optimal", True)
    assert result.objective == pytest.approx(alone.objective)
    assert result.gap <= 1e-6
    assert np.mean(result.full_tables["scenarios"].columns["objective"]) == pytest.approx(result.objective)
    assert column(result, "chosen").index(True) == chosen == np.argmin(column(result, "out_of_sample"))
    assert f"12 sampled scenarios of replication {chosen + 1}" in result.warnings[0]


def test_the_statistical_bound_averages_proven_bounds_rather_than_objectives(tmp_path):
    result = solve_fields(newsvendor(tmp_path), gap=0.3, **SMALL)
    assert result.estimates["statistical_bound"].value == pytest.approx(np.mean(column(result, "bound")))
    assert np.mean(column(result, "bound")) < np.mean(column(result, "objective")) - 0.1


@dataclass
class Watched:
    """Notes every sample that is drawn."""

    problem: object
    seeds: list = field(default_factory=list)
    evaluation_samples = 100

    def __getattr__(self, name):
        return getattr(self.problem, name)

    def resample(self, samples, seed):
        self.seeds.append((samples, seed))
        return Watched(self.problem.resample(samples, seed), self.seeds)


def test_solving_choosing_and_estimating_share_no_sample(tmp_path):
    watched = Watched(load_fields(newsvendor(tmp_path), samples=12))
    result = solve(watched, samples=12, replications=3)
    fresh = [seed for size, seed in watched.seeds if size == 5]
    assert len({*fresh, *column(result, "seed")}) == 3 + 5 + 20 == 3 + len(fresh)


@pytest.mark.actors
def test_without_ties_the_seed_decides_the_result_and_the_workers_do_not(tmp_path):
    fields = newsvendor(tmp_path)
    alone = solve_fields(fields, seed=4, **SMALL)
    assert figures(solve_fields(fields, seed=5, **SMALL)) != pytest.approx(figures(alone))
    for workers in ("auto", 2):
        shared = solve_fields(fields, seed=4, workers=workers, **SMALL)
        assert figures(shared) == pytest.approx(figures(alone))
        assert shared.decision == pytest.approx(alone.decision)
    assert shared.statistics.actors == 2


def test_a_problem_that_cuts_cannot_solve_is_scored_on_its_extensive_form(tmp_path):
    stoch = "INDEP DISCRETE\n RHS demand 20.5 LATER 0.2\n RHS demand 30.5 LATER 0.8"
    result = solve_fields(newsvendor(tmp_path, stoch, sections="general\n sell"), **SMALL)
    assert (result.method, result.decision) == ("extensive", {"buy": pytest.approx(30)})
    assert result.estimates["out_of_sample_objective"].value == pytest.approx(60 - 5 * (0.2 * 20 + 0.8 * 30))


def test_a_decision_that_fails_out_of_sample_is_not_called_optimal(tmp_path):
    fields = newsvendor(tmp_path, relation=">=", sections="bounds\n sell <= 1000")
    (tmp_path / "news.cor").write_text((tmp_path / "news.cor").read_text().replace("2 buy", "6 buy"))
    result = solve_fields(fields, samples=2, replications=3, evaluation_samples=2000)
    assert result.status == "stopped"
    assert result.objective == pytest.approx(max(column(result, "objective")))
    assert list(result.estimates) == ["statistical_bound"]
    assert "infeasible in 20 of 20 fresh batches" in " ".join(result.warnings)


@pytest.mark.parametrize("seed", range(4))
def test_one_infeasible_sample_proves_the_problem_infeasible(tmp_path, seed):
    stoch = "INDEP DISCRETE\n RHS demand 50 LATER 0.6\n RHS demand 101 LATER 0.4"
    result = solve_fields(newsvendor(tmp_path, stoch, relation=">="), samples=1, replications=30, seed=seed)
    assert (result.status, result.objective, result.decision, result.estimates) == ("infeasible", None, {}, {})
    assert column(result, "status") == ["optimal"] * (result.summary["replications"] - 1) + ["infeasible"]


def speculation(folder, chance):
    """Stock is unlimited, and pays for itself in a scenario that has this chance."""
    fields = newsvendor(folder, f"INDEP DISCRETE\n buy money -1 LATER {chance}\n buy money 2 LATER {1 - chance}")
    (folder / "news.cor").write_text((folder / "news.cor").read_text().replace("buy <= 100", "buy >= 0"))
    return fields


def test_unbounded_samples_leave_a_decision_but_no_statistical_bound(tmp_path):
    result = solve_fields(speculation(tmp_path, 0.5), samples=1, replications=8, evaluation_samples=40)
    assert set(column(result, "status")) == {"optimal", "unbounded"}
    assert list(result.estimates) == ["out_of_sample_objective"]
    assert "samples are unbounded" in " ".join(result.warnings)


def test_the_result_is_unbounded_if_every_sample_is(tmp_path):
    result = solve_fields(speculation(tmp_path, 0.9), **SMALL)
    assert (result.status, result.estimates) == ("unbounded", {})


@pytest.mark.parametrize(
    ("phase", "known"),
    [
        ("cutting planes", 0),
        ("solving: 1 of", 0),
        ("solving: 2 of", 1),
        ("choosing: 10 of", 1),
        ("estimating: 5 of", 1),
        ("estimating: 15 of", 4),
    ],
)
def test_a_stop_returns_what_is_known(tmp_path, phase, known):
    def listen(event):
        if event.progress and event.progress.phase.startswith(phase):
            monitor.stop()

    monitor = Monitor(listen)
    result = run_problem(load_fields(newsvendor(tmp_path), samples=12), Settings(workers=0, **SMALL), monitor)
    assert (result.status, len(result.estimates)) == ("stopped", known)
    assert np.mean(result.full_tables["scenarios"].columns["objective"]) == pytest.approx(result.objective)
    assert ("before the decision was scored" in " ".join(result.warnings)) == (known < 4)


def test_transferred_cuts_do_not_change_the_estimates():
    reusing, afresh = (solve_fields({**HUB, "reuse_cuts": reuse}, gap=1e-9, **SMALL) for reuse in (True, False))
    assert figures(reusing) == pytest.approx(figures(afresh), abs=1e-6)


def test_samples_that_take_solves_to_prepare_are_prepared():
    regret = {**HUB, "criterion": "min-max-regret", "revenue_samples": 2, "revenue_drop": 4, "budget": 2}
    result = solve_fields(regret, samples=2, replications=2, evaluation_samples=4)
    assert (result.status, result.sense) == ("optimal", "minimize")
    assert result.estimates["out_of_sample_objective"].value >= 0


def test_a_problem_without_a_distribution_is_refused():
    with pytest.raises(InputError, match=r"settings\.replications: this job has no distribution"):
        solve(object(), **SMALL)
