import itertools

import numpy as np
import pytest
from scipy import integrate, special, stats

from cutstream_core.errors import InputError
from cutstream_core.monitor import Monitor
from cutstream_core.settings import Settings
from cutstream_services.run import run_problem
from tests.support.choice import obeys, price_lists, pricing_profit, random_pricing, random_rules
from tests.support.contract import check_optimum
from tests.support.solving import load_fields, solve_fields

RIVAL = {"name": "rival", "utility": 0}
OURS = {"name": "ours", "min_price": 0, "max_price": 4, "utility": 2, "price_coefficient": -1}
SHOP = {"kind": "pricing", "alternatives": [RIVAL, OURS], "levels": 5}
DRAW = {"scenario": 1, "weight": 1, "alternative": "ours", "utility": 1}


def best_on_corners(fields):
    """With two prices, the optimum lies where two lines of indifference or ends of ranges meet."""
    ranges = {row["name"]: (row["min_price"], row["max_price"]) for row in fields["alternatives"][1:]}
    lines = [(np.eye(2)[axis], end) for axis, ends in enumerate(ranges.values()) for end in ends]
    for one, other in itertools.combinations(fields["draws"], 2):
        if one["scenario"] == other["scenario"]:
            slopes = [row["price_coefficient"] * (np.array(["a", "b"]) == row["alternative"]) for row in (one, other)]
            lines.append((slopes[0] - slopes[1], other["utility"] - one["utility"]))
    best, angles = -np.inf, np.linspace(0, 2 * np.pi, 90)
    for (first, first_end), (second, second_end) in itertools.combinations(lines, 2):
        if abs(np.linalg.det([first, second])) > 1e-9:
            corner = np.linalg.solve([first, second], [first_end, second_end])
            if (np.abs(np.clip(corner, *np.array([*ranges.values()]).T) - corner) < 1e-9).all():
                around = corner + 1e-9 * np.column_stack([np.cos(angles), np.sin(angles)])
                for a, b in np.clip(around[::3], *np.array([*ranges.values()]).T).tolist():
                    for prices in price_lists({"a": [a], "b": [b]}, fields["assortment"]):
                        best = max(best, pricing_profit(fields, prices))
    return best


@pytest.mark.parametrize("seed", range(24))
def test_discrete_prices_agree_with_enumeration(seed):
    fields = random_pricing(seed) | {"levels": 5}
    if fields["assortment"]:
        fields |= random_rules(np.random.default_rng(seed), ["rival", "a", "b", "c"])
    grids = {row["name"]: np.linspace(row["min_price"], 3, 5) for row in fields["alternatives"][1:]}
    allowed = [each for each in price_lists(grids, fields["assortment"]) if obeys(fields, [*each, "rival"], ["rival"])]
    problem = load_fields(fields)
    result = check_optimum(problem)
    assert result.status == ("optimal" if allowed else "infeasible")
    if allowed:
        assert result.objective == pytest.approx(max(pricing_profit(fields, each) for each in allowed))
        assert pricing_profit(fields, result.decision) == pytest.approx(result.objective)
        assert problem.decision(problem.locate(result.decision)) == result.decision


@pytest.mark.parametrize("seed", range(6))
def test_continuous_prices_are_the_best_of_all_corners(seed):
    fields = random_pricing(seed, ours=2, whole=False) | {"levels": "continuous"}
    result = solve_fields(fields, gap=1e-7)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(best_on_corners(fields), rel=1e-6)


@pytest.mark.parametrize("whole", [False, True])
@pytest.mark.parametrize("seed", range(12))
def test_printed_continuous_prices_earn_the_printed_objective_and_beat_a_grid(seed, whole):
    fields = random_pricing(seed, whole=whole)
    result = solve_fields(fields | {"levels": "continuous"}, gap=1e-6)
    printed = {name: float(f"{price:.10g}") for name, price in result.decision.items()}
    assert result.status == "optimal"
    assert pricing_profit(fields, printed) == pytest.approx(result.objective, abs=1e-9)
    assert result.bound >= solve_fields(fields | {"levels": 25}).objective - 1e-7


def test_continuous_prices_can_be_infeasible():
    assert solve_fields(random_pricing(0) | {"levels": "continuous", "max_offered": 1}).status == "infeasible"


def test_continuous_prices_that_are_stopped_return_the_best_so_far():
    fields = random_pricing(3, whole=False)
    monitor = Monitor(lambda event: event.progress and event.progress.objective and monitor.stop())
    result = run_problem(load_fields(fields | {"levels": "continuous"}), Settings(workers=0), monitor)
    assert result.status == "stopped"
    assert pricing_profit(fields, result.decision) == pytest.approx(result.objective)


@pytest.mark.parametrize("seed", [0, 1, 3])
def test_refinement_improves_on_its_first_grid_and_labels_its_bound(seed):
    fields = random_pricing(seed, whole=False) | {"levels": 5}
    result = solve_fields(fields | {"refinements": 4})
    assert solve_fields(fields).objective < result.objective <= solve_fields(fields | {"levels": "continuous"}).bound
    assert pricing_profit(fields, result.decision) == pytest.approx(result.objective)
    assert result.summary["bound_of"] == "grid"
    assert "last price grid only" in result.warnings[0]


def test_segments_and_a_random_price_coefficient_give_the_mixed_logit_revenue():
    def revenue(price):
        def takers(slope):
            # The rival charges 1, and the second segment is keener by 1 and more sensitive by 0.5.
            odds = np.array([2 + slope * (price - 1), 3 + slope * (price - 1) - 0.5 * price])
            return np.array([60, 40]) @ special.expit(odds) * stats.norm.pdf(slope, -1.5, 0.4)

        return price * integrate.quad(takers, -6, 3)[0]

    segments = [
        {"segment": "locals", "weight": 60, "alternative": "ours", "utility": 2},
        {"segment": "guests", "weight": 40, "alternative": "ours", "utility": 3, "price_coefficient": -0.5},
    ]
    alternatives = [RIVAL | {"current_price": 1}, {"name": "ours", "min_price": 0, "max_price": 4}]
    fields = {"alternatives": alternatives, "segments": segments, "coefficients": {"price": {"mean": -1.5, "sd": 0.4}}}
    result = solve_fields(SHOP | fields, samples=50_000)
    assert result.decision == {"ours": max(range(5), key=revenue)}
    assert result.objective == pytest.approx(revenue(result.decision["ours"]), rel=0.01)


def test_the_report_gives_price_share_and_revenue():
    draws = [DRAW | {"scenario": index, "weight": 10, "utility": utility} for index, utility in enumerate([1, 3, 3.5])]
    result = solve_fields(SHOP | {"alternatives": [RIVAL, OURS | {"unit_cost": 1, "fixed_cost": 5}], "draws": draws})
    (table,) = result.tables
    assert table.columns == ["alternative", "price", "share", "demand", "revenue", "fixed_cost", "profit"]
    assert table.rows[1] == ["ours", 3, pytest.approx(2 / 3), 20, 60, 5, 35]


def test_the_current_price_joins_the_grid_so_that_it_can_be_located():
    problem = load_fields(SHOP | {"alternatives": [RIVAL, OURS | {"current_price": 1.7}]})
    assert problem.decision(problem.locate({"ours": 1.7})) == {"ours": 1.7}
    with pytest.raises(InputError, match="not one of its prices; the nearest is 3"):
        problem.locate({"ours": 2.9})
    with pytest.raises(InputError, match="not ours to price"):
        problem.locate({"rival": 0})


@pytest.mark.parametrize("fields", [{}, {"levels": "continuous"}, {"refinements": 1}])
def test_prices_on_no_grid_can_be_scored(fields):
    job, prices = load_fields(random_pricing(0) | fields), {"a": 1.234, "b": 2.71, "c": 1.5}
    problem = job.problem_for(prices)
    decomposition, point = problem.decompose(), problem.locate(prices)
    cost = (
        decomposition.model.objective(point)
        + problem.oracle(range(decomposition.part_count)).evaluate(point).values.sum()
    )
    assert -cost == pytest.approx(pricing_profit(random_pricing(0), prices))
    with pytest.raises(InputError, match="outside its range"):
        job.problem_for({"a": 7})
    with pytest.raises(InputError, match="no price for 'b', which must be offered"):
        problem.locate({"a": 1.234})


@pytest.mark.parametrize("fields", [{"levels": "continuous"}, {"refinements": 1}])
def test_replications_are_refused_where_samples_would_have_different_prices(fields):
    with pytest.raises(InputError, match=r"settings\.replications: every sample must have the same prices"):
        load_fields(SHOP | fields, samples=10, replications=3)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"alternatives": [RIVAL]}, "none can be priced"),
        ({"alternatives": [OURS | {"min_price": None}]}, "since there is a max_price"),
        ({"alternatives": [OURS | {"min_price": 5}]}, "is below min_price"),
        ({"alternatives": [OURS | {"price_coefficient": None}]}, "price_coefficient: a value is missing"),
        ({"draws": [DRAW, DRAW]}, "duplicate scenario"),
        ({"draws": [DRAW | {"alternative": "our"}]}, "Did you mean 'ours'"),
        ({"draws": [DRAW, DRAW | {"alternative": "rival", "weight": 2}]}, "differs from the scenario's first row"),
        ({"draws": [DRAW], "model": "probit"}, "`model` has no use"),
        ({"levels": "continuous", "refinements": 2}, "need a number of `levels`"),
    ],
)
def test_bad_input_is_refused_with_its_cause(fields, message):
    with pytest.raises(InputError, match=message):
        load_fields(SHOP | fields)
