"""Units, order, split customers and loose limits change no answer, and ties follow one rule on every route."""

import copy

import numpy as np
import pytest

from cutstream_core.errors import NumericalError
from cutstream_problems.families.choice.data.preferences import Preferences
from cutstream_problems.families.choice.methods import continuous
from cutstream_services.evaluation import Assessment
from tests.support.solving import load_fields, solve, solve_fields

METHODS = ["auto", "iterative", "extensive"]
NAMES = list("abcd")


def tenths(random, low, high, count=None):
    return (random.integers(10 * low, 10 * high + 1, count) / 10).tolist()


def choice(random, money, weight, unit):
    alternatives = [
        {"name": name, "reward": tenths(random, -1, 9) * money, "fixed_cost": tenths(random, 0, 3) * money * weight}
        for name in NAMES
    ]
    utilities = [
        {"weight": tenths(random, 1, 5) * weight, **{name: tenths(random, 0, 0.5) * unit for name in NAMES}}
        for _ in range(8)
    ]
    shelf = {"terms": {name: tenths(random, 0.1, 0.4) * unit for name in NAMES}, "max": 0.6 * unit}
    return {"kind": "choice", "alternatives": alternatives, "utilities": utilities, "constraints": [shelf]}


def assortment(random, money, weight, unit):
    products = [
        {"name": name, "reward": tenths(random, 1, 9) * money * weight, "utility": tenths(random, -1, 2) * unit}
        for name in NAMES
    ]
    return {"kind": "assortment", "products": products, "scale": unit, "max_offered": 2}


def pricing(random, money, weight, unit):
    ours = {"min_price": money, "max_price": 9 * money, "unit_cost": money / 2, "fixed_cost": money * weight}
    draws = []
    for scenario in range(6):
        shared = {"scenario": scenario, "weight": tenths(random, 1, 5) * weight}
        for name in "ab":
            slope = -tenths(random, 0.4, 0.9)
            utility = round(-slope * random.integers(1, 8), 1)
            draws.append(
                {**shared, "alternative": name, "utility": utility * unit, "price_coefficient": slope * unit / money}
            )
    alternatives = [{"name": "none", "utility": 0}, {"name": "a", **ours}, {"name": "b", **ours}]
    return {"kind": "pricing", "alternatives": alternatives, "draws": draws, "levels": 9, "assortment": True}


def continuous_pricing(*arguments):
    return pricing(*arguments) | {"levels": "continuous"}


def town(random, weight, unit):
    def place():
        return {"x": tenths(random, 0, 1) * unit, "y": int(random.integers(2)) * 0.4 * unit}

    customers = [{**place(), "weight": tenths(random, 1, 5) * weight} for _ in range(10)]
    return {"sites": [{"name": name, **place()} for name in NAMES], "customers": customers, "open": 2}


def location_pricing(random, money, weight, unit):
    terms = {"prices": [0.1 * money, 0.2 * money, 0.4 * money], "budget": 0.6 * money, "travel_cost": money / unit}
    return {"kind": "location-pricing", **town(random, weight, unit), **terms}


def market_share(random, money, weight, unit):
    return {"kind": "market-share", **town(random, weight * money, unit), "outside_utility": 0.9 / unit**2}


KINDS = [choice, assortment, pricing, continuous_pricing, location_pricing, market_share]
LISTED = [kind for kind in KINDS if kind is not assortment]


def job(kind, seed, money=1.0, weight=1.0, unit=1.0):
    return kind(np.random.default_rng(seed), money, weight, unit)


def optimum(fields, **settings):
    result = solve_fields(fields, gap=1e-7, samples=60 if fields["kind"] == "assortment" else None, **settings)
    assert (result.status, result.warnings) == ("optimal", [])
    assert result.verification.checks
    return result.objective


@pytest.mark.parametrize(
    ("method", "units"), list(zip(METHODS, [(1e-6, 1e-6, 1e9), (1e9, 1e-3, 1e3), (1e-3, 1e9, 1e-6)], strict=True))
)
@pytest.mark.parametrize("kind", KINDS)
def test_units_do_not_change_the_optimum(kind, units, method):
    seed = METHODS.index(method)
    scaled = optimum(job(kind, seed, *units), method=method) / (units[0] * units[1])
    assert scaled == pytest.approx(optimum(job(kind, seed)), rel=1e-6)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("kind", LISTED)
def test_the_order_of_rows_and_split_customers_do_not_change_the_optimum(kind, seed):
    fields, random = job(kind, seed), np.random.default_rng(seed)
    changed = copy.deepcopy(fields)
    table = next(changed[name] for name in ("utilities", "draws", "customers") if name in changed)
    for row in list(table):
        row["weight"] /= 4
        table.append(
            row | {"weight": 3 * row["weight"]} | ({"scenario": ~row["scenario"]} if "scenario" in row else {})
        )
    random.shuffle(table)
    random.shuffle(changed.get("alternatives") or changed["sites"])
    assert optimum(changed) == pytest.approx(optimum(fields), rel=1e-6)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("ends", [{"max_price": 1e12}, {"min_price": -1e9, "max_price": 1e6}])
def test_a_price_range_that_is_far_too_wide_does_not_change_the_optimum(seed, ends):
    fields = job(continuous_pricing, seed)
    wide = [row | ends if "max_price" in row else row for row in fields["alternatives"]]
    assert optimum(fields | {"alternatives": wide}) == pytest.approx(optimum(fields), rel=1e-6)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("kind", KINDS)
def test_a_prohibitive_coefficient_in_a_constraint_only_rules_its_item_out(kind, method):
    def limited(first):
        terms = {"a": first, "b": 0.0005} | ({} if "pricing" in fields["kind"] else {"c": 0.0004})
        return fields | {"constraints": [{"terms": terms, "max": 0.0008}]}

    fields = job(kind, 1)
    assert optimum(limited(1e12), method=method) == pytest.approx(optimum(limited(0.001)), rel=1e-6)


@pytest.mark.parametrize(("method", "separation"), [*((method, "exact") for method in METHODS), ("auto", "integer")])
def test_a_prohibitive_loss_does_not_blur_the_other_rewards(method, separation):
    alternatives = {"name": ["a", "b", "c", "lost"], "reward": [1.37e-5, -1e12, 2.91e-5, -1e12], "always": [0, 0, 0, 1]}
    rankings = {"ranking": ["b > a > lost", "a > b > c", "c > b > a"], "weight": [0.3, 0.7, 1.1]}
    fields = {"kind": "choice", "alternatives": alternatives, "rankings": rankings, "separation": separation}
    assert optimum(fields, method=method) == pytest.approx(1.37e-5 + 1.1 * 2.91e-5, rel=1e-9, abs=0)
    assert optimum(fields | {"max_offered": 0}, method=method) == pytest.approx(-0.3e12)


def test_a_prohibitive_fixed_cost_only_rules_its_item_out():
    fields = job(pricing, 0, money=1e-6) | {"separation": "integer"}
    barred = optimum(fields | {"constraints": [{"terms": {"b": 1}, "max": 0}]})
    fields["alternatives"][2]["fixed_cost"] = 1e12
    assert optimum(fields) == pytest.approx(barred, rel=1e-6)


def one_buyer(utility, slope, **fields):
    ours = {"name": "ours", "min_price": 0, "max_price": 7}
    draws = [{"scenario": 1, "alternative": "ours", "utility": utility, "price_coefficient": slope}]
    return {"kind": "pricing", "alternatives": [{"name": "none", "utility": 0}, ours], "draws": draws, **fields}


TIES = {
    "stated": (
        {
            "kind": "choice",
            "alternatives": {"name": ["low", "high"], "reward": [1, 5], "always": [True, False]},
            "utilities": {"low": [0.1 + 0.2], "high": [0.3]},
        },
        {"low": 1, "high": 1},
        5,
    ),
    "price on a grid": (one_buyer(0.7, -0.1, levels=8), {"ours": 7}, 7),
    "price at the end of its range": (one_buyer(0.7, -0.1, levels="continuous"), {"ours": 7}, 7),
    "budget": (
        {
            "kind": "location-pricing",
            "sites": [{"name": "shop", "x": 500_000.1, "y": 0}],
            "customers": [{"x": 500_000.2, "y": 0}],
            "prices": [0.1, 0.2],
            "budget": 0.3,
        },
        {"shop": 0.2},
        0.2,
    ),
}


@pytest.mark.parametrize(("fields", "decision", "profit"), TIES.values(), ids=TIES)
def test_a_tie_in_decimals_is_a_tie_on_every_route(fields, decision, profit):
    results = [solve_fields(fields, method=method) for method in METHODS]
    for result in [*results, solve(Assessment(load_fields(fields), decision))]:
        assert (result.decision, result.objective) == (decision, pytest.approx(profit))
        table = next(table for table in result.tables if table.name == "offered")
        assert sum(row[table.columns.index("profit")] for row in table.rows) == pytest.approx(profit)


def test_a_continuous_price_may_rest_on_a_tie_that_no_other_price_reproduces():
    fields = one_buyer(0.3, -0.1, levels="continuous")
    fields["draws"].append({"scenario": 2, "alternative": "ours", "utility": -2.1, "price_coefficient": 0.7})
    fields["alternatives"][1]["max_price"] = 4.9
    result = solve_fields(fields)
    assert (result.status, result.decision, result.objective) == ("optimal", {"ours": 3}, 3)


def test_a_small_difference_is_no_tie():
    assert solve_fields(one_buyer(0.7 - 1e-11, -0.1, levels=8)).decision == {"ours": 6}


def test_the_favourite_heads_the_ranking():
    random = np.random.default_rng(0)
    base, by_price = random.integers(4, size=(2, 500, 6)) / 10 * [[[1]], [[-1]]]
    utilities = np.where(random.random(base.shape) < 0.3, -np.inf, base + by_price)
    preferences = Preferences(utilities, random.integers(3, size=base.shape) * 1.0, np.abs(by_price))
    exact = Preferences(utilities.round(1), preferences.rewards)
    assert (preferences.order() == exact.order()).all()
    assert (preferences.favourites()[0] == exact.order()[:, 0]).all()


@pytest.mark.parametrize("money", [1e-6, 1e9])
def test_continuous_prices_have_as_few_digits_in_any_unit(money):
    fields = one_buyer(2, -0.3 / money, levels="continuous")
    fields["alternatives"][1]["max_price"] = 100 * money
    assert solve_fields(fields, gap=1e-3).decision == {"ours": pytest.approx(6.666 * money, rel=1e-12)}


@pytest.mark.parametrize("faults", [1, 2])
@pytest.mark.parametrize("fault", ["bound", "failure"])
def test_an_unsound_solve_of_continuous_prices_is_repeated_and_then_withdrawn(monkeypatch, fault, faults):
    left, solve_whole = [faults], continuous.solve_whole

    def faulty(*arguments, **options):
        left[0] -= 1
        if left[0] >= 0:
            options["on_bound"](-0.5)
            if fault == "failure":
                raise NumericalError("it was told to fail")
        return solve_whole(*arguments, **options)

    monkeypatch.setattr(continuous, "solve_whole", faulty)
    result = solve_fields(one_buyer(2, -0.5, levels="continuous"))
    if faults == 1:
        assert (result.status, result.bound) == ("optimal", pytest.approx(4))
    else:
        assert (result.status, result.bound, result.warnings) == ("stopped", None, [continuous.UNSOUND])
        assert result.objective > 3


def test_infeasible_rules_for_continuous_prices_come_with_evidence():
    result = solve_fields(job(continuous_pricing, 0) | {"constraints": [{"terms": {"a": 1e-9}, "min": 2e-9}]})
    assert result.status == "infeasible"
    assert "infeasible" in result.verification.checks[0]
