import itertools
import math

import numpy as np
import pytest

from cutstream_core.errors import InputError
from tests.support.choice import favourite, obeys, price_lists, random_rules
from tests.support.contract import check_optimum
from tests.support.solving import load_fields, solve_fields

NAMES = list("abcd")
SHOP = {"kind": "market-share", "sites": [{"name": "a", "x": 0, "y": 0}], "outside_utility": 1}


def town(seed):
    """Whole coordinates give ties, and customers who live at a site."""
    generator = np.random.default_rng(seed)
    places, homes = generator.integers(5, size=(4, 2)), generator.integers(5, size=(15, 2))
    fields = {
        "sites": {"name": NAMES, "x": places[:, 0], "y": places[:, 1], "attraction": [1, 2, 3, 4]},
        "customers": {"x": homes[:, 0], "y": homes[:, 1]},
    }
    distances = [dict(zip(NAMES, (math.dist(home, place) for place in places), strict=True)) for home in homes]
    return fields, distances, random_rules(generator, NAMES)


@pytest.mark.parametrize("seed", range(16))
def test_location_pricing_agrees_with_enumeration(seed):
    fields, distances, rules = town(seed)
    fields |= {"kind": "location-pricing", "prices": [4, 1, 2], "budget": 5, "travel_cost": seed % 3, **rules}

    def revenue(prices):
        costs = ([(seed % 3 * away[name] + price, price) for name, price in prices.items()] for away in distances)
        return np.mean([favourite([(-cost, price) for cost, price in each if cost <= 5]) for each in costs])

    revenues = [revenue(each) for each in price_lists(dict.fromkeys(NAMES, (1, 2, 4)), True) if obeys(fields, each)]
    result = check_optimum(load_fields(fields))
    assert result.status == ("optimal" if revenues else "infeasible")
    if revenues:
        assert result.objective == pytest.approx(max(revenues)) == revenue(result.decision)


@pytest.mark.parametrize("seed", range(10))
def test_market_share_agrees_with_enumeration(seed):
    fields, distances, _ = town(seed)
    outside, count = seed % 3, seed % 4

    def share(away, name):
        utility = (NAMES.index(name) + 1) / away[name] ** 2 if away[name] else None
        return 1 if utility is None else utility / (utility + outside)

    best = max(
        np.mean([max((share(away, name) for name in opened), default=0) for away in distances])
        for opened in itertools.combinations(NAMES, count)
    )
    result = check_optimum(load_fields(fields | {"kind": "market-share", "outside_utility": outside, "open": count}))
    assert result.objective == pytest.approx(best)
    assert sum(result.decision.values()) == count
    assert sum(result.full_tables["offered"].columns["share"]) == pytest.approx(best)


def test_regions_have_their_stated_weights_and_spreads():
    regions = [{"x": -50, "y": 1, "width": 6, "height": 12, "weight": 30}, {"x": 50, "y": 2, "sd": 3, "weight": 10}]
    market = load_fields(SHOP | {"regions": regions}, samples=40_000).customers
    homes = market.population.traits(market.everyone)
    west, east = homes[homes[:, 0] < 0], homes[homes[:, 0] > 0]
    assert market.population.weights(market.everyone).sum() == pytest.approx(40)
    assert len(west) == pytest.approx(30_000, abs=20)
    assert [*west.mean(axis=0), *west.var(axis=0)] == pytest.approx([-50, 1, 3, 12], abs=0.15)
    assert [*east.mean(axis=0), *east.std(axis=0)] == pytest.approx([50, 2, 3, 3], abs=0.1)


def test_a_distribution_without_samples_is_sampled_and_the_result_says_so():
    result = solve_fields(SHOP | {"regions": [{"x": 0, "y": 0, "sd": 1}]})
    assert result.summary["sampled"]
    assert "1,000 customers were drawn" in result.warnings[0]
    assert result.pictures[0].kind == "map"


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({}, "either `customers` or `regions`"),
        ({"regions": [{"x": 0, "y": 0, "width": 1}]}, "either `width` and `height`, or `sd`"),
        ({"regions": [{"x": 0, "y": 0, "sd": 1, "weight": 1}, {"x": 0, "y": 0, "sd": 1}]}, "every region has"),
        ({"customers": [{"x": 0, "y": 0}], "open": 1, "max_offered": 1}, "`open` leaves no room"),
        ({"customers": [{"x": 0}]}, "has no column 'y'"),
    ],
)
def test_bad_input_is_refused_with_its_cause(fields, message):
    with pytest.raises(InputError, match=message):
        load_fields(SHOP | fields)
