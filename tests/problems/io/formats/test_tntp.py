import pytest

from cutstream_core.errors import InputError
from cutstream_problems.io.formats.tntp import read_network, read_nodes, read_trips
from tests.support.solving import load_fields

NETWORK = """<NUMBER OF ZONES> 3\t\t
<FIRST THRU NODE> 4
<NUMBER OF LINKS> 4
<ORIGINAL HEADER>~ Init node ;
<END OF METADATA>

~ init_node term_node capacity length free_flow_time b power speed toll link_type ;
\t1\t2\t100\t9\t1\t0.15\t4\t0\t0\t1\t;
\t2\t3\t200\t9\t1\t0.2\t2\t0\t0\t1;
1 7 300 9 5 0 0 ;
7 3 4e2 9 6 1.5 1 0 0 1 ; ~ the bypass
"""
TRIPS = """<TOTAL OD FLOW> 35.5
<END OF METADATA>

Origin \t1
    1 :   0.0;    2 :  10.5;
3:20;
Origin 2
 3 : 5; 9 : 0
"""


def written(tmp_path, text, name="file.tntp"):
    (tmp_path / name).write_text(text)
    return tmp_path / name


def test_each_link_has_its_own_curve(tmp_path):
    network = read_network(written(tmp_path, NETWORK))
    assert (network.tails.tolist(), network.heads.tolist()) == ([1, 2, 1, 7], [2, 3, 7, 3])
    assert (network.capacities.tolist(), network.free_flow_times.tolist()) == ([100, 200, 300, 400], [1, 1, 5, 6])
    assert (network.factors.tolist(), network.powers.tolist()) == ([0.15, 0.2, 0, 1.5], [4, 2, 0, 1])


def test_trips_run_over_lines_and_a_wrong_total_is_a_warning(tmp_path):
    warnings = []
    trips = read_trips(written(tmp_path, TRIPS), warnings.append)
    assert (trips.origins.tolist(), trips.destinations.tolist()) == ([1, 1, 1, 2, 2], [1, 2, 3, 3, 9])
    assert (trips.trips.tolist(), warnings) == ([0, 10.5, 20, 5, 0], [])
    read_trips(written(tmp_path, TRIPS.replace("35.5", "99")), warnings.append)
    assert "add up to 35.5" in warnings[0]


@pytest.mark.parametrize("header", ["Node\tX\tY\t;\n", ""])
def test_nodes_are_read_with_or_without_a_header(tmp_path, header):
    numbers, positions = read_nodes(written(tmp_path, header + "1\t-9.5\t4\t;\n7 2 3\n"))
    assert (numbers, positions.tolist()) == ([1, 7], [[-9.5, 4], [2, 3]])


def test_no_route_passes_a_node_below_the_first_through_node(tmp_path):
    written(tmp_path, NETWORK, "net.txt")
    written(tmp_path, TRIPS, "trips.tntp")
    fields = {"kind": "network-design", "network": "net.txt", "trips": "trips.tntp", "dispersion": 1}
    assert load_fields(fields, tmp_path).design.routes.links == [(0,), (2, 3), (1,)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (NETWORK.replace("LINKS> 4", "LINKS> 5"), "has 4 links, but"),
        (NETWORK.replace("5 0 0 ;", "5 ;"), "line 10: a link needs"),
        (NETWORK.replace("4e2", "4,5"), "line 11: '4,5' is not a number"),
        (NETWORK.replace("1 7 300", "1.5 7 300"), "line 10: '1.5' is not a node"),
        ("", "has no links"),
    ],
)
def test_a_bad_network_is_named(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_network(written(tmp_path, text))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TRIPS.replace("3:20", "2:20"), "line 6: the trips from 1 to 2 are given twice"),
        (TRIPS.replace("3:20", "3 20"), "line 6: '3 20' is not of the form"),
        (TRIPS.replace("3:20", "3:-2"), "line 6: trips must not be negative"),
        (TRIPS.replace("Origin \t1", ""), "line 5: a line such as 'Origin 1'"),
    ],
)
def test_bad_trips_are_named(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_trips(written(tmp_path, text), print)
