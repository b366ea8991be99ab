"""Facility jobs as users write them."""

import numpy as np
import pytest
import yaml

from cutstream_core.errors import InputError
from cutstream_problems.families.facility.generators import cornuejols
from cutstream_problems.families.facility.spec import FacilitySpec
from tests.support.contract import check_optimum
from tests.support.solving import load_fields, solve_fields

SITES = [{"name": "A", "fixed_cost": 10, "capacity": 6}, {"name": "B", "fixed_cost": 12}]
CUSTOMERS = [{"name": "p", "demand": 4}, {"name": "q", "demand": 4}]
COSTS = {"site": ["A", "A", "B"], "customer": ["p", "q", "q"], "cost": [1, 2, 5]}
PLACED = {"sites": [{"name": "A", "x": 0, "y": 0}], "customers": [{"name": "p", "x": 3, "y": 4, "demand": 2}]}
ORLIB = "2 2\n capacity 10.\n 100 12.\n 4\n 4 40\n 4\n 8\n 20\n"


def job(**changes):
    return {"kind": "facility", "sites": SITES, "customers": CUSTOMERS, "costs": COSTS, **changes}


def rows(result, name):
    table = next(table for table in result.tables if table.name == name)
    return [dict(zip(table.columns, row, strict=True)) for row in table.rows]


@pytest.mark.parametrize(
    "costs",
    [
        COSTS,
        [{"customer": "q", "A": 2, "B": 5}, {"customer": "p", "A": 1, "B": None}],
        [{"site": "B", "q": 5}, {"site": "A", "q": 2, "p": 1}],
    ],
)
def test_every_form_of_costs_gives_the_same_split_flows(costs):
    result = solve_fields(job(costs=costs))
    assert (result.objective, result.decision) == (pytest.approx(40), {"A": 1, "B": 1})
    flows = {(row["site"], row["customer"]): row["amount"] for row in rows(result, "flows")}
    assert flows == {("A", "p"): 4, ("A", "q"): 2, ("B", "q"): 2}
    assert [row["utilisation"] for row in rows(result, "open_sites")] == [1, None]


def test_a_price_for_unmet_demand_replaces_a_dear_site():
    result = solve_fields(job(unmet_price=7))
    assert (result.objective, result.summary["unmet_demand"]) == pytest.approx((32, 2))


def test_a_customer_that_no_site_may_serve_is_named():
    result = solve_fields(job(customers=[*CUSTOMERS, {"name": "r", "demand": 1}]))
    assert result.status == "infeasible"
    assert "'r'" in result.warnings[0]


@pytest.mark.parametrize(
    ("scenarios", "objective"),
    [
        ({"p": [4, 1], "q": [4, 1]}, 22 + (18 + 3) / 2),
        ({"q": [4, 1], "weight": [2, 1]}, 22 + 2 * 18 + 6),
        ({"scenario": ["x", "y", "y"], "customer": ["q", "p", "q"], "demand": [4, 1, 1], "weight": [1, 3, 3]}, 49),
    ],
)
def test_scenarios_count_with_their_weights(scenarios, objective):
    result = solve_fields(job(scenarios=scenarios))
    assert result.objective == pytest.approx(objective)
    assert rows(result, "scenarios")[0]["cost"] == pytest.approx(40)


def test_drawn_demand_has_the_given_mean_and_deviation_however_it_is_split():
    customers = [{"name": "p", "demand": 4, "deviation": 2}, {"name": "q", "demand": 3}]
    problem = load_fields(job(customers=customers), samples=5000)
    _, demands = problem.scenarios.take(range(5000))
    assert (*demands.mean(axis=0), *demands.std(axis=0)) == pytest.approx((4, 3, 2, 0), abs=0.03)
    assert np.array_equal(problem.scenarios.take(range(4090, 4100))[1], demands[4090:4100])
    assert not np.array_equal(problem.resample(5000, 1).scenarios.take(range(5000))[1], demands)


def test_positions_give_costs_and_a_map_whose_columns_exist():
    result = solve_fields({"kind": "facility", **PLACED, "travel_cost": 3})
    assert result.objective == pytest.approx(30)
    assert result.pictures[0].kind == "map"
    for layer in (layer for picture in result.pictures for layer in picture.layers):
        named = layer.model_dump(exclude={"mark", "table", "title"}, exclude_none=True).values()
        assert set(named) <= set(rows(result, layer.table)[0])


@pytest.mark.parametrize(("limit", "status"), [(5, "optimal"), (4.99, "infeasible")])
def test_no_site_serves_beyond_the_greatest_distance(limit, status):
    assert solve_fields({"kind": "facility", **PLACED, "max_distance": limit}).status == status


def test_latitudes_and_longitudes_give_great_circle_kilometres():
    sites = [{"name": "pole", "latitude": 90, "longitude": 0}]
    customers = [{"name": "equator", "latitude": 0, "longitude": 77, "demand": 1}]
    result = solve_fields({"kind": "facility", "sites": sites, "customers": customers})
    assert result.objective == pytest.approx(10_007.6, abs=0.1)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"costs": None}, "problem.costs: give a table of costs"),
        ({"customers": None}, "give the tables"),
        ({"orlib": "cap.txt"}, "cannot be combined with `orlib`"),
        ({"max_distance": 3}, "problem.max_distance: needs columns"),
        ({"min_open": 2, "max_open": 1}, "exceeds"),
        ({"sites": [{"name": "A", "capacity": -1}]}, "row 1, column capacity: must not be negative"),
        ({"costs": {**COSTS, "site": ["A", "A", "C"]}}, "row 3, column site: unknown site 'C'"),
        ({"costs": {**COSTS, "site": ["A", "A", "A"]}}, "row 3: duplicate"),
        ({"costs": [{"customer": "p", "Z": 1}]}, "column Z: is not the name of a site"),
        ({"scenarios": {"p": [1], "weight": [0]}}, "at least one weight"),
        ({"scenarios": {"p": [1]}, "customers": [{"name": "p"}, {"name": "q"}]}, "no demand for 'q'"),
        ({"scenarios": {"scenario": [1, 1], "customer": ["p", "q"], "demand": [1, 1], "weight": [1, 2]}}, "the same"),
        ({"customers": [{**row, "deviation": 1} for row in CUSTOMERS]}, "settings.samples"),
    ],
)
def test_bad_input_names_its_place_and_cause(changes, message):
    with pytest.raises(InputError, match=message):
        load_fields(job(**changes))


def test_an_or_library_file_takes_the_jobs_capacity_and_costs_for_whole_demands(tmp_path):
    (tmp_path / "cap.txt").write_text(ORLIB)
    result = solve_fields({"kind": "facility", "orlib": "cap.txt", "capacity": 6}, tmp_path)
    assert (result.objective, result.decision) == (pytest.approx(40), {"1": 1, "2": 1})


@pytest.mark.parametrize(
    ("text", "capacity", "message"),
    [
        (ORLIB, None, "line 2: the file leaves the capacity open"),
        ("", 6, "the number of sites"),
        (ORLIB.replace("2 2", "2 1e9"), 6, "but the file has 12"),
        (ORLIB + "7\n", 6, "line 9: 2 sites and 2 customers take 12 numbers"),
        (ORLIB.replace("40", "nan"), 6, "line 5: 'nan' is not a number"),
        (ORLIB.replace("100", "-1"), 6, "line 3: a capacity must not be negative"),
        (ORLIB.replace(" 4\n 8", " 0\n 8"), 6, "line 6: a customer with service costs needs a demand"),
    ],
)
def test_a_bad_or_library_file_names_its_line(tmp_path, text, capacity, message):
    (tmp_path / "cap.txt").write_text(text)
    with pytest.raises(InputError, match=f"cap.txt.*{message}"):
        load_fields({"kind": "facility", "orlib": "cap.txt", "capacity": capacity}, tmp_path)


def test_the_schemas_example_solves():
    assert check_optimum(load_fields(FacilitySpec.model_json_schema()["examples"][0])).status == "optimal"


def test_a_generated_instance_has_its_ratio_and_solves(tmp_path):
    fields = yaml.safe_load(cornuejols(tmp_path, size=6, customers=12, ratio=3, scenarios=3).read_text("utf-8"))[
        "problem"
    ]
    certain = load_fields({**fields, "scenarios": None}, tmp_path)
    assert certain.network.sites.capacities.sum() / certain.scenarios.demands.sum() == pytest.approx(3, rel=1e-3)
    assert check_optimum(load_fields(fields, tmp_path)).summary["scenarios"] == 3
