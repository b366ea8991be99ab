import numpy as np
import pytest

from cutstream_core.errors import InputError
from tests.support.solving import load_fields, solve_fields

NODES = {"name": ["a", "b"], "x": [0, 3], "y": [0, 4]}
LANE = {"origin": "a", "destination": "b", "amount": 5, "revenue": 20}
BACK = {**LANE, "origin": "b", "destination": "a"}
JOB = {"kind": "hub", "nodes": NODES, "demand": [LANE]}
AP = "2\n0 0\n3000 4000\n1 2\n3 4\n1\n3\n0.75\n2\n"


def distances(**fields):
    return load_fields({**JOB, **fields}).network.nodes.distances


def test_latitude_and_longitude_give_great_circle_kilometres_across_the_date_line():
    nodes = load_fields(
        {**JOB, "nodes": {"name": ["a", "b"], "latitude": [0, 0], "longitude": [179.5, -179.5]}}
    ).network.nodes
    assert nodes.distances[0, 1] == pytest.approx(111.195, abs=1e-3)
    assert nodes.positions[1, 0] - nodes.positions[0, 0] == pytest.approx(111.195, abs=1e-3)


def test_one_direction_of_a_distance_stands_for_both():
    assert distances(distances=[{"origin": "b", "destination": "a", "distance": 7}]).tolist() == [[0, 7], [7, 0]]


def test_a_matrix_of_distances_is_read_by_its_names():
    assert distances(distances={"from": ["b", "a"], "b": [0, 7], "a": [9, 1]}).tolist() == [[1, 7], [9, 0]]


def test_a_commodity_that_a_scenario_leaves_out_has_no_demand_there():
    problem = load_fields({**JOB, "demand": [{**BACK, "scenario": "x"}, {**LANE, "scenario": "y"}]})
    assert problem.demand.amounts.tolist() == [[0, 5], [5, 0]]
    assert problem.demand.weights.tolist() == [0.5, 0.5]


def test_a_revenue_scenario_keeps_the_revenues_that_it_does_not_list():
    changes = [{"scenario": "x", "origin": "b", "destination": "a", "revenue": 3}]
    problem = load_fields({**JOB, "demand": [LANE, BACK], "criterion": "min-max-regret", "revenue_scenarios": changes})
    assert problem.criterion.scenario_revenues.tolist() == [[20, 3]]


def test_drawn_revenue_scenarios_keep_within_the_drops_and_the_budget():
    fields = {"criterion": "min-max-regret", "revenue_samples": 50, "revenue_drop": 4, "budget": 1}
    shares = (20 - load_fields({**JOB, "demand": [LANE, BACK], **fields}).criterion.scenario_revenues) / 4
    assert shares.min() >= 0
    assert shares.sum(axis=1).max() == pytest.approx(1)


def test_a_field_of_another_criterion_is_not_ignored_silently():
    assert solve_fields({**JOB, "budget": 1}).warnings == [
        "The `budget` is for the criterion max-min, but the criterion is expected."
    ]


def test_an_ap_file_alone_has_no_fixed_costs_and_no_capacities(tmp_path):
    (tmp_path / "ap").write_text(AP)
    result = solve_fields({"kind": "hub", "ap": "ap", "revenue": 100}, tmp_path)
    assert (result.objective, result.decision) == (pytest.approx(1000 - 5 * 5 * 0.75), {"1": 1, "2": 1})


def test_an_ap_file_without_a_revenue_follows_the_recipe(tmp_path):
    for name, text in {"ap": AP, "costs": "7 8", "capacities": "5\n6\n"}.items():
        (tmp_path / name).write_text(text)
    problem = load_fields({"kind": "hub", "ap": "ap", "fixed_costs": "costs", "capacities": "capacities"}, tmp_path)
    nodes, scenario = problem.network.nodes, problem.demand[0]
    assert (nodes.fixed_costs.tolist(), nodes.capacities.tolist()) == ([7, 8], [5, 6])
    assert scenario.amounts[3:6] == pytest.approx([0.4, 0.6, 1.0])
    noise = scenario.revenues / (40 + np.outer([0, 5, 5, 0], [3.5, 2.8, 2.1]).ravel())
    assert 0.9 <= noise.min() < 1 < noise.max() <= 1.1


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"nodes": None}, "give the tables"),
        ({"ap": "file"}, "`ap` or `nodes`"),
        ({"capacities": "file"}, "go with `ap`"),
        ({"nodes": {"name": ["a", "b"]}}, "needs the columns x and y"),
        ({"nodes": {**NODES, "name": ["a", "a"]}}, "duplicate name"),
        ({"nodes": {**NODES, "capacity": [1, -1]}}, "row 2, column capacity: must not be negative"),
        ({"nodes": {**NODES, "candidate": [0, 0]}}, "no node may be a hub"),
        ({"nodes": {**NODES, "latitude": [0, 0], "longitude": [0, 1]}}, "Keep one pair"),
        ({"nodes": {"name": ["a", "b"], "latitude": [0, 91], "longitude": [0, 1]}}, "at most 90"),
        ({"distances": [{"origin": "a", "destination": "a", "distance": 0}]}, "no distance between 'a' and 'b'"),
        ({"distances": {"from": ["a"], "b": [1]}}, "needs the columns origin, destination and distance"),
        ({"demand": [{**LANE, "origin": "c"}]}, "unknown node 'c'"),
        ({"demand": [LANE, LANE]}, "duplicate origin"),
        ({"demand": [{**LANE, "amount": -1}]}, "column amount: must not be negative"),
        ({"demand": [{**LANE, "weight": 1}, {**BACK, "weight": 2}]}, "row 2, column weight: differs"),
        ({"demand": [{**LANE, "weight": 0}]}, "every weight is zero"),
        ({"demand": [{**LANE, "scenario": "x"}, {**BACK, "scenario": None}]}, "a value is missing"),
        ({"demand": [{"origin": "a", "destination": "b", "amount": 1}]}, "needs a column revenue"),
        ({"revenue": 3}, "has a column revenue too"),
        ({"open": 3}, "only 2 nodes"),
        ({"variation": 0.5}, "Set `samples`"),
        ({"criterion": "max-min"}, "needs a `budget`"),
        ({"criterion": "max-min", "budget": 1}, "needs the drops"),
        ({"criterion": "min-max-regret"}, "needs `revenue_scenarios`"),
        ({"revenue_samples": 3}, "needs the drops"),
        ({"revenue_scenarios": [{**LANE, "scenario": "x", "class": "gold"}]}, "unknown class 'gold'"),
        (
            {
                "demand": [{"origin": "a", "destination": "b", "amount": 1}],
                "revenue_scenarios": [{**BACK, "scenario": "x"}],
            },
            "scenario 'x' has no revenue from 'a' to 'b'",
        ),
        ({"compare": True}, "needs a second criterion"),
    ],
)
def test_bad_input_is_refused_with_its_cause(changes, message):
    with pytest.raises(InputError, match=message):
        load_fields({**JOB, **changes})


@pytest.mark.parametrize(
    ("changes", "samples", "message"), [({}, 5, "nothing to draw"), ({"variation": 1}, 10**8, "fewer")]
)
def test_a_sample_that_cannot_be_drawn_is_refused(changes, samples, message):
    demand = [LANE, BACK, {**LANE, "destination": "a"}]
    with pytest.raises(InputError, match=message):
        load_fields({**JOB, "demand": demand, **changes}, samples=samples)
