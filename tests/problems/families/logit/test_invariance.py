"""Units, order, split segments and loose limits change no answer of a logit job."""

from functools import cache

import numpy as np
import pytest

from cutstream_services.evaluation import Assessment
from tests.support.solving import load_fields, solve, solve_fields


def shop(seed, money=1.0, price=1.0, people=1.0, row=1.0, most=20.0, served=0.5):
    """Set a price, and whether to advertise, while serving a share of the customers."""
    random = np.random.default_rng(seed)
    utilities = [{"option": "pass", "coefficient": 0}, {"option": "buy", "decision": "advert", "coefficient": 0.5}]
    for segment in "ab":
        term = {"segment": segment, "option": "buy"}
        utilities.append(term | {"coefficient": random.uniform(2, 6)})
        utilities.append(term | {"decision": "price", "coefficient": -random.uniform(0.5, 1.5) / price})
    return {
        "kind": "logit",
        "sense": "maximize",
        "decisions": [
            {"name": "price", "min": 0, "max": most * price},
            {"name": "advert", "min": 0, "max": 1, "integer": True},
        ],
        "segments": [{"name": "a", "size": 70 * people}, {"name": "b", "size": 30 * people}],
        "utilities": utilities,
        "objective": [
            {"option": "buy", "decision": "price", "coefficient": money / price},
            {"decision": "advert", "coefficient": -25 * money * people},
        ],
        "constraints": [{"name": "served", "min": 100 * served * people * row}],
        "constraint_terms": [{"constraint": "served", "option": "buy", "coefficient": row}],
    }


def solved(fields):
    result = solve_fields(fields, gap=1e-5)
    assert (result.status, result.warnings) == ("optimal", [])
    assert result.verification.checks
    return result


@cache
def plain(seed):
    return solved(shop(seed))


@pytest.mark.parametrize(
    ("seed", "money", "price", "people", "row"),
    [(0, 1e-6, 1e-6, 1e-6, 1e-6), (1, 1e9, 1e9, 1e-3, 1e9), (2, 1e-3, 1e3, 1e9, 1e-6)],
)
def test_units_do_not_change_the_decision(seed, money, price, people, row):
    result = solved(shop(seed, money, price, people, row))
    assert result.objective / (money * people) == pytest.approx(plain(seed).objective, rel=1e-5)
    assert result.decision["price"] / price == pytest.approx(plain(seed).decision["price"], rel=1e-3)


@pytest.mark.parametrize("seed", range(2))
def test_order_a_split_segment_and_a_wide_range_do_not_change_the_optimum(seed):
    fields = shop(seed, most=1e5)
    fields["segments"][0]["size"] = 50
    fields["segments"].append({"name": "c", "size": 20})
    fields["utilities"] += [row | {"segment": "c"} for row in fields["utilities"] if row.get("segment") == "a"]
    for table in ("decisions", "segments", "utilities", "objective"):
        np.random.default_rng(seed).shuffle(fields[table])
    assert solved(fields).objective == pytest.approx(plain(seed).objective, rel=1e-5)


def test_a_prohibitive_cost_only_rules_its_decision_out():
    costly, barred = shop(0), shop(0)
    costly["objective"][1]["coefficient"], barred["decisions"][1]["max"] = -1e12, 0
    assert solved(costly).objective == pytest.approx(solved(barred).objective, rel=1e-5)


def test_an_optimum_of_zero_among_large_terms_is_proven():
    fields = shop(0, money=1e6)
    fields["objective"].append({"coefficient": -1e6 * solve_fields(shop(0), gap=1e-9).objective})
    assert solved(fields).objective == pytest.approx(0, abs=1)


@pytest.mark.parametrize("row", [1e-9, 1e9])
def test_a_constraint_that_no_decision_meets_is_proven_so_in_any_unit(row):
    fields = shop(0, row=row, served=0.9999)
    result = solve_fields(fields)
    assert result.status == "infeasible"
    assert "infeasible" in result.verification.checks[0]
    assert solve(Assessment(load_fields(fields), {"price": 0, "advert": 1})).status == "infeasible"
