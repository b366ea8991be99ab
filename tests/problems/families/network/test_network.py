import numpy as np
import pytest

from cutstream_core.errors import InputError
from cutstream_core.monitor import Monitor
from cutstream_problems.families.network.generators import street_grid
from cutstream_problems.families.network.spec import NetworkDesignSpec
from cutstream_services.inputs import open_job
from cutstream_services.run import load, run_job
from tests.support.nonlinear import check_against_grid, random_roads, roads_grid, roads_values, simple_paths
from tests.support.solving import load_fields, solve_fields

(EXAMPLE,) = NetworkDesignSpec.model_json_schema()["examples"]


@pytest.mark.parametrize("seed", range(8))
def test_the_bound_never_passes_a_grid_point_and_the_objective_is_an_equilibrium(seed):
    fields = random_roads(seed)
    result = solve_fields(fields, gap=1e-4)
    check_against_grid(result, roads_grid(fields, 15))
    assert result.objective == pytest.approx(roads_values(fields, list(result.decision.values()))[0], rel=1e-9)
    assert result.summary["travel_time_before"] == pytest.approx(roads_values(fields, [0, 0])[0], rel=1e-9)
    assert result.objective == pytest.approx(result.summary["travel_time_after"] + result.summary["expansion_cost"])


def test_a_link_that_slows_everyone_is_not_widened_even_for_free():
    curves = {"ab": (1, 10), "ac": (15, 0), "bd": (15, 0), "cd": (1, 10), "bc": (1, 8)}
    links = [
        {"from": tail, "to": head, "capacity": 100, "free_flow_time": time, "b": factor, "power": 1}
        for (tail, head), (time, factor) in curves.items()
    ]
    trips, shortcut = [{"from": "a", "to": "d", "trips": 100}], [{"from": "b", "to": "c"}]
    fields = {"kind": "network-design", "network": links, "trips": trips, "candidates": shortcut, "dispersion": 2}
    result = solve_fields(fields)
    assert (result.status, result.decision) == ("optimal", {"b-c": 0})


@pytest.mark.parametrize("load_factor", [0.5, 8])
def test_the_equilibrium_holds_and_its_gradient_matches_differences(tmp_path, load_factor):
    problem = load(*open_job([street_grid(tmp_path, load=load_factor)], {"problem.dispersion": 5}), print)
    design = problem.design
    point, direction = design.expansions.most / 2, np.random.default_rng(0).normal(0, 1e-3, len(design.roads))
    state = design.conditions(point)
    assert state.times == pytest.approx(
        design.roads.free_flow_times * (1 + 0.15 * (state.flows / design.capacities(point)) ** 4), rel=1e-7
    )
    change = (problem.respond(point + direction).objective - problem.respond(point - direction).objective) / 2
    assert change == pytest.approx(problem.respond(point).gradient @ direction, rel=1e-4)


@pytest.mark.parametrize("seed", range(12))
def test_routes_are_the_shortest_loop_free_ones_despite_ties_parallel_links_and_closed_nodes(seed):
    random = np.random.default_rng(seed)
    ends = [*((node, node + 1) for node in range(4)), *random.integers(0, 6, (12, 2)).tolist(), (5, 4)]
    times = (random.integers(0, 4, len(ends)) / 10).tolist()
    links = [
        {"from": tail, "to": head, "capacity": 1, "free_flow_time": time}
        for (tail, head), time in zip(ends, times, strict=True)
    ]
    trips, nodes = [{"from": 0, "to": 4, "trips": 1}], [{"name": node, "through": False} for node in (0, 4, 5)]
    problem = load_fields({**EXAMPLE, "network": links, "trips": trips, "nodes": nodes, "routes": 4})
    allowed = [path for path in simple_paths(links, 0, 4) if all(ends[link][1] != 5 for link in path)]
    expected = sorted(allowed, key=lambda path: (round(sum(times[link] for link in path), 6), len(path), path))
    assert problem.design.routes.links == expected[:4]


def test_only_given_routes_are_used_and_unused_links_stay_as_they_are():
    table = [{"path": "Home > Bridge > Town"}, {"path": "Bridge Town"}]
    result = solve_fields({**EXAMPLE, "route_table": table, "expansion_cost": 0})
    assert result.decision == {"Home-Bridge": 500, "Bridge-Town": 700, "Home-Town": 0}
    assert result.full_tables["links"].columns["flow_after"].tolist() == [1300, 1500, 0]


@pytest.mark.parametrize(
    "change",
    [{"max_expansion": 1}, {"budget": 0}, {"network": [{**link, "b": 0} for link in EXAMPLE["network"]]}],
)
def test_with_nothing_to_gain_the_network_stays_as_it_is(change):
    result = solve_fields(EXAMPLE | change)
    assert (result.status, set(result.decision.values())) == ("optimal", {0})
    assert result.objective == pytest.approx(result.summary["travel_time_before"])


def test_positions_give_a_map():
    nodes = [{"name": name, "x": x, "y": x % 2} for x, name in enumerate(["Home", "Bridge", "Town"])]
    result = solve_fields({**EXAMPLE, "nodes": nodes}, gap=0.01)
    (picture,) = result.pictures
    assert picture.kind == "map"
    for layer in picture.layers:
        columns = {layer.x, layer.y, layer.x_end, layer.y_end, layer.label, layer.size, layer.colour} - {None}
        assert columns <= set(result.full_tables[layer.table].columns)
    assert "no map" in solve_fields({**EXAMPLE, "nodes": nodes[:2]}, gap=0.01).warnings[0]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"trips": [{"from": "Town", "to": "Home", "trips": 1}]}, "from 'Town' to 'Home', but no route"),
        ({"trips": [{"from": "Home", "to": "Twon", "trips": 1}]}, "Did you mean 'Town'"),
        ({"trips": [{"from": "Home", "to": "Town", "trips": 0}]}, "no trips"),
        ({"network": [{**link, "capacity": 0} for link in EXAMPLE["network"]]}, "column capacity: must be positive"),
        ({"network": [{**link, "power": 0.5} for link in EXAMPLE["network"]]}, "column power: must be 0, or"),
        ({"candidates": [{"from": "Town", "to": "Home"}]}, "no link from this node"),
        ({"route_table": [{"path": "Home > Town"}]}, "from 'Bridge' to 'Town', but no path"),
        ({"route_table": [{"path": "Town > Home"}]}, "row 1, column path: needs exactly one link"),
        ({"route_table": [{"path": "Home > Town"}] * 2}, "row 2, column path: is given twice"),
        ({"route_table": [{"path": "Home > Town"}], "routes": 2}, "not both"),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(InputError, match=message):
        load_fields(EXAMPLE | change)


def test_sioux_falls_is_proven_near_the_published_objective(shared):
    job, files = open_job([shared / "cases/network/sioux-falls.yaml"], {"settings.workers": 0, "settings.gap": 0.001})
    result = run_job(job, files, Monitor())
    assert result.status == "optimal"
    assert result.objective == pytest.approx(222_367, rel=1e-3)
