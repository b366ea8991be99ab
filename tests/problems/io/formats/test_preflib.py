import pytest

from cutstream_core.errors import InputError
from cutstream_problems.io.formats.preflib import Profile, is_preflib, read_preflib

HEADER = """# DATA TYPE: toi
# NUMBER ALTERNATIVES: 3
# NUMBER VOTERS: 5
# ALTERNATIVE NAME 1: Tea: green
# ALTERNATIVE NAME 2: Café
# ALTERNATIVE NAME 3: Milk
"""
POLL = Profile({1: "Tea: green", 2: "Café", 3: "Milk"}, [3, 1, 1], [[[2], [1, 3]], [[3]], []])


@pytest.fixture
def saved(tmp_path):
    def save(text, name="poll.toi", encoding="utf-8"):
        (tmp_path / name).write_text(text, encoding)
        return tmp_path / name

    return save


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
def test_ties_and_incomplete_orders_are_read(saved, encoding):
    assert read_preflib(saved(HEADER + "3: 2, {1, 3}\r\n\n1: 3\n1:\n", encoding=encoding)) == POLL


def test_the_layout_from_before_2022_is_read(saved):
    assert read_preflib(saved("3\n1,Tea: green \n2,Café\n3,Milk\n5,5,3\n3,2,{1,3}\n1,3\n1,{}\n")) == POLL


def test_alternatives_without_names_are_called_by_their_numbers(saved):
    assert read_preflib(saved("2: 7,4\n")).names == {7: "7", 4: "4"}


def test_a_file_is_known_by_its_name_or_its_header(saved):
    assert is_preflib(saved("", "poll.SOC"))
    assert is_preflib(saved(HEADER, "poll.txt"))
    assert not is_preflib(saved("ranking\na > b\n", "poll.csv"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEADER + "5: 1,4", "line 7: there is no alternative 4"),
        (HEADER + "5: 1,{2,1}", "line 7: alternative 1 is ranked twice"),
        (HEADER + "5: 1,{2,3", "line 7: .* should be an order"),
        (HEADER + "5: 1,,2", "should be an order"),
        (HEADER + "5 1,2", "should be a number of voters"),
        (HEADER + "-5: 1", "not a whole number"),
        (HEADER + "4: 1", "announces 5 voters, but holds 4"),
        (HEADER, "holds no voters"),
        (HEADER.replace("toi", "wmd"), "holds 'wmd' data"),
        (HEADER.replace("Milk", "Café"), "the same name"),
        ("3\n1,a\n", "ends before its 3 alternatives"),
    ],
)
def test_a_damaged_file_is_refused_with_its_cause(saved, text, message):
    with pytest.raises(InputError, match=message):
        read_preflib(saved(text))
