import pytest

from cutstream_core.errors import InputError
from cutstream_problems.io.formats.ap import read_ap, read_node_values

TEXT = "2\n0 0\n3000 4000\n1 2\n3 4\n1\n3\n0.75\n2\n"


@pytest.mark.parametrize("text", [TEXT, TEXT.replace("\n", " "), "\ufeff" + TEXT.replace("\n", "\r\n\r\n")])
def test_the_layout_of_lines_does_not_matter(tmp_path, text):
    (tmp_path / "ap").write_bytes(text.encode())
    instance = read_ap(tmp_path / "ap")
    assert (instance.positions.tolist(), instance.flows.tolist()) == ([[0, 0], [3, 4]], [[1, 2], [3, 4]])
    assert (instance.collection, instance.transfer, instance.distribution) == (3, 0.75, 2)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "ap: is empty"),
        ("2.5", "line 1: must start with the number of nodes"),
        ("1e9 1 2", "holds 3 numbers instead of"),
        (TEXT[:-2], "line 8: holds 12 numbers instead of 13"),
        (TEXT + "9", "line 10: holds 14 numbers instead of 13"),
        (TEXT.replace("3 4", "3 -4"), "line 5: a flow or cost factor must not be negative"),
        (TEXT.replace("0.75", "0,75"), "line 8: '0,75' is not a number"),
    ],
)
def test_a_damaged_file_is_refused_at_its_line(tmp_path, text, message):
    (tmp_path / "ap").write_text(text)
    with pytest.raises(InputError, match=message):
        read_ap(tmp_path / "ap")


def test_a_file_for_another_number_of_nodes_is_refused(tmp_path):
    (tmp_path / "capacities").write_text("1\n2\n3\n")
    with pytest.raises(InputError, match="line 3: holds 3 numbers instead of 2: each node needs one capacity"):
        read_node_values(tmp_path / "capacities", 2, "capacity")


def test_every_public_file_is_read(shared):
    for size in (10, 20, 25, 40, 50, 100, 200):
        assert read_ap(shared / "data/ap" / f"{size}.3").flows.sum() == pytest.approx(3978.9, abs=0.1)
        assert read_node_values(shared / "data/ap" / f"FcostT.{size}", size, "fixed cost").min() > 0
