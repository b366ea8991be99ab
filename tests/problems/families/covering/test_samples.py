import numpy as np
import pytest
from scipy import stats

from cutstream_core.monitor import Monitor
from cutstream_core.protocols import Extensive, Problem
from cutstream_core.result import OUT_OF_SAMPLE
from cutstream_core.settings import Settings
from cutstream_master.saa.chance import order_statistic_bound
from cutstream_problems.families.covering.data.demand import Demand
from cutstream_problems.families.covering.data.distributions import Circular, Dice, Empirical, Independent, Joint, Star
from cutstream_problems.families.covering.generators import ambulances
from cutstream_services.inputs import open_job
from cutstream_services.run import run_job, run_problem
from tests.support.solving import load_fields, solve_fields

CHANCES = np.array([0.01, 0.02, 0.03, 0.04, 0.3])
COSTS = np.array([2, 5, 6, 9, 4])
PATTERNS = np.arange(32)[:, None] >> np.arange(5) & 1
STAR = Star(5 * CHANCES, 0.4)


def star_spares(bare):
    rates = STAR.rates[bare]
    return sum(stats.poisson.pmf(shared, 0.4) * stats.poisson.cdf(1 - shared, rates).prod() for shared in (0, 1))


def job(risk, **fields):
    """Each element has a set of its own."""
    names = list("abcde")
    return {
        "kind": "covering",
        "sets": {"name": names, "cost": COSTS.tolist()},
        "covers": {"set": names, "element": names},
        "elements": {"name": names, "probability": CHANCES.tolist()},
        "distribution": "independent",
        "risk": risk,
        **fields,
    }


def true_probability(decision):
    return np.prod(1 - CHANCES[[name not in decision for name in "abcde"]])


def true_optimum(risk):
    return ((1 - PATTERNS) @ COSTS)[np.prod(1 - PATTERNS * CHANCES, axis=1) >= 1 - risk].min()


@pytest.mark.parametrize("sampling", ["monte-carlo", "latin-hypercube"])
@pytest.mark.parametrize(
    ("distribution", "spares"),
    [
        (Independent(CHANCES), lambda bare: np.prod(1 - CHANCES[bare])),
        (Circular(CHANCES), lambda bare: np.prod(1 - CHANCES[bare | np.roll(bare, 1)])),
        (STAR, star_spares),
        (
            Empirical(Demand.of(np.eye(5, 6, dtype=bool), np.append(CHANCES, 0.6))),
            lambda bare: 1 - CHANCES[bare].sum(),
        ),
        (
            Joint([np.array([0, 2, 4]), np.array([1, 3])], [Star(STAR.rates[k::2], 0.4) for k in (0, 1)]),
            lambda bare: np.prod([star_spares(part) for k in (0, 1) if (part := bare & (np.arange(5) % 2 == k)).any()]),
        ),
    ],
    ids=["independent", "circular", "star", "empirical", "joint"],
)
def test_draws_follow_their_distribution(distribution, spares, sampling):
    dice = Dice(60_001, (1, 2), sampling)
    bits = distribution.draw(np.arange(5), dice)
    expected = np.array([1 - spares(pattern == 1) for pattern in PATTERNS[1:]])
    drawn = Demand(bits, dice.count).missed_by_pattern()[1:] / dice.count
    assert (np.abs(drawn - expected) < 4.5 * np.sqrt(expected * (1 - expected) / dice.count)).all()
    assert (distribution.draw(np.array([1, 4]), dice) == bits[[1, 4]]).all()


def test_a_latin_hypercube_gives_each_element_its_share():
    bits = Independent(CHANCES).draw(np.arange(5), Dice(1000, (0,), "latin-hypercube"))
    assert Demand(bits, 1000).frequencies() == pytest.approx(1000 * CHANCES)


def test_the_seed_changes_the_sample_and_not_the_distribution():
    fields = job(0.1, elements=None, distribution="circular")
    one, again, other = (load_fields(fields, samples=500, seed=seed).scenarios for seed in (1, 1, 2))
    bits = [scenarios.run(0, 0, np.arange(5)).bits for scenarios in (one, again, other)]
    assert (bits[0] == bits[1]).all()
    assert (bits[0] != bits[2]).any()
    assert (one.distributions[0].chances == other.distributions[0].chances).all()


@pytest.mark.parametrize("block_size", [None, 2])
def test_a_large_sample_finds_the_true_optimum_and_estimates_its_probability(block_size):
    result = solve_fields(job(0.08, block_size=block_size), samples=200_000, confidence=0.999)
    estimate = result.estimates[OUT_OF_SAMPLE]
    assert result.objective == true_optimum(0.08)
    assert estimate.lower < true_probability(result.decision) < estimate.upper < estimate.lower + 0.002
    assert not result.warnings


def test_the_limits_are_clopper_and_pearsons():
    estimate = solve_fields(job(0.08), samples=1000, evaluation_samples=200).estimates[OUT_OF_SAMPLE]
    limits = stats.binomtest(round(200 * estimate.value), 200).proportion_ci(0.95)
    assert (estimate.lower, estimate.upper) == pytest.approx((limits.low, limits.high))


def test_a_decision_that_fails_out_of_sample_comes_with_a_warning():
    result = solve_fields(job(0.01), samples=3)
    assert true_probability(result.decision) < 0.99
    assert "short of 0.99" in result.warnings[0]


def test_samples_may_be_drawn_from_a_table():
    scenarios = {**dict(zip("abcde", np.eye(5, 6, dtype=int).tolist(), strict=True)), "probability": [*CHANCES, 0.6]}
    result = solve_fields(job(0.065, distribution=None, scenarios=scenarios), samples=10_000)
    assert (result.objective, result.summary["scenarios"]) == (12, 10_000)
    assert result.estimates[OUT_OF_SAMPLE].value == pytest.approx(0.94, abs=0.002)


@pytest.mark.parametrize("block_size", [None, 2])
def test_replications_return_the_cheapest_decision_that_holds(block_size):
    result = solve_fields(job(0.08, block_size=block_size), samples=100, replications=10, evaluation_samples=60_000)
    table, optimum = result.full_tables["replications"].columns, result.estimates["true_optimum"]
    assert result.status == "optimal"
    assert true_probability(result.decision) >= 0.92
    assert result.objective == min(cost for cost, holds in zip(table["cost"], table["holds"], strict=True) if holds)
    assert min(table["cost"]) < result.objective
    assert optimum.lower == sorted(table["cost"][:10])[2] <= true_optimum(0.08) <= optimum.upper


def test_replications_lower_the_risk_until_a_decision_holds():
    fields = job(0.08, elements={"name": list("abcde"), "probability": [0.0805, 0.5, 0.5, 0.5, 0.5]})
    result = solve_fields(fields, samples=200, replications=2, evaluation_samples=60_000, seed=2)
    assert result.objective == COSTS.sum()
    assert "solved at the lower risk" in result.warnings[0]
    assert "too few replications" in result.warnings[1]


def test_replications_say_so_when_no_decision_holds():
    result = solve_fields(job(0.001), samples=1, replications=2, evaluation_samples=1000)
    assert (result.status, result.summary["holds_out_of_sample"]) == ("stopped", False)
    assert result.estimates["true_optimum"].upper is None


def test_infeasible_replications_name_the_element_at_fault():
    result = solve_fields(job(0.1, covers={"set": ["a"], "element": ["a"]}), samples=200, replications=3)
    assert result.status == "infeasible"
    assert result.warnings[0].startswith("No set covers 'e'")


@pytest.mark.parametrize(("count", "rank"), [(4, None), (5, 1), (10, 2), (20, 6), (100, 42)])
def test_the_order_statistic_is_the_highest_that_keeps_the_confidence(count, rank):
    """One scenario at risk ½ makes ρ = ½, so the ranks are those of the sign test."""
    assert order_statistic_bound(range(count, 0, -1), 1, 0, 0.5, 0.95) == rank


def test_a_frontier_holds_the_optimum_of_each_risk():
    risks = [0.08, 0, 1, 0.035]
    result = solve_fields(job(risks), samples=50_000, evaluation_samples=1000)
    frontier = result.full_tables["frontier"].columns
    assert frontier["risk"] == sorted(risks)
    assert frontier["cost"] == [true_optimum(risk) for risk in sorted(risks)]
    assert (result.status, result.objective, result.summary["risk"]) == ("optimal", true_optimum(0.08), 0.08)
    assert result.pictures[-1].layers[0].table == "frontier"
    assert result.full_tables["frontier_sets"].columns["risk"].count(0) == 5


def test_a_frontier_goes_on_past_an_infeasible_risk():
    result = solve_fields(job([0.005, 0.015], covers={"set": list("bcde"), "element": list("bcde")}), samples=5000)
    assert result.full_tables["frontier"].columns["status"] == ["infeasible", "optimal"]
    assert (result.status, result.summary["risk"]) == ("optimal", 0.015)
    assert result.warnings[0].startswith("At risk 0.005: No set covers 'a'")


@pytest.mark.parametrize(
    ("risk", "settings", "phase"),
    [([0.08, 0.1, 0.2], {}, "solving: 2 of"), (0.08, {"replications": 50}, "solving: 5 of")],
)
def test_a_stop_keeps_what_is_finished(risk, settings, phase):
    class Impatient(Monitor):
        def interruption(self):
            if self.phase.startswith(phase):
                self.stop()
            return super().interruption()

    settings = {"samples": 2000, "evaluation_samples": 20_000, "workers": 0, **settings}
    result = run_problem(load_fields(job(risk), **settings), Settings(**settings), Impatient())
    assert result.status == "stopped"
    assert result.decision
    assert true_probability(result.decision) >= 0.92
    assert len(result.full_tables.get("frontier") or result.full_tables["replications"]) == int(phase.split()[1])


def test_a_job_with_one_risk_can_be_exported():
    problem = load_fields(job(0.1), samples=10)
    assert isinstance(problem, Problem)
    assert isinstance(problem, Extensive)


def test_a_generated_region_is_solved_and_mapped(tmp_path):
    job, files = open_job([ambulances(tmp_path, size=10, districts=30)], {"settings.workers": 0})
    result = run_job(job, files, Monitor())
    assert result.status == "optimal"
    assert result.summary["probability"] >= 0.95
    assert result.pictures[0].kind == "map"
    for layer in result.pictures[0].layers:
        used = {layer.x, layer.y, layer.x_end, layer.y_end, layer.label, layer.size} - {None}
        assert used <= set(result.full_tables[layer.table].columns)
