import pytest

from cutstream_core.errors import InputError
from cutstream_problems.io.formats.orlib_covering import read_covering


@pytest.fixture
def read(tmp_path):
    def read(text, layout=None):
        (tmp_path / "sets.txt").write_text(text)
        system = read_covering(tmp_path / "sets.txt", layout)
        return system.costs.tolist(), system.covers.toarray().tolist()

    return read


@pytest.mark.parametrize(
    "text",
    [
        "4 2\n3 4.5\n1 1\n2 1 2\n1 2\n0\n",
        " 4 2 3\n4.5 1 1 2 2\n\n1 2 2 2 0",
        "4 2\n3 2 1 2\n4.5 2 3 2\n",
    ],
    ids=["scp", "scp with a repeat and other line ends", "rail"],
)
def test_both_layouts_read_alike(read, text):
    assert read(text) == ([3, 4.5], [[1, 0], [1, 1], [0, 1], [0, 0]])


def test_a_file_that_fits_both_layouts_must_say_which_it_is(read):
    text = "2 2\n1 1\n1 2\n1 1\n"
    with pytest.raises(InputError, match="fits both"):
        read(text)
    assert read(text, "scp") == ([1, 1], [[0, 1], [1, 0]])
    assert read(text, "rail") == ([1, 2], [[1, 1], [0, 0]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("name,cost\nNorth,3\n", "needs problem.covers"),
        ("0 3\n", "line 1: the file must begin"),
        ("1e12 1\n1 1 1", "at most 10,000,000 elements"),
        ("2 1e12\n3 4\n", "ends within the costs"),
        ("2 2\n3 x\n", "line 2: 'x' is not a number"),
        ("2 2\n3 4\n1 1\n2 1\n", "line 4: the file ends at element 2 of 2"),
        ("2 2\n3 4\n1 1\n1 3\n", "line 4: element 2 lists set 3"),
        ("2 2\n3 4\n1 1\n1.5 2\n", "line 4: element 2 cannot have 1.5"),
        ("2 2\n3 4\n1 1\n1 2\n7\n", "line 5: more numbers follow"),
        ("3 2\n5 2 1 3\n-4 1 2\n", "line 3: the cost of set 2 is negative"),
        ("3 2\n5 2 1 3\n4 1 0\n", "line 3: set 2 lists element 0.*rail layout"),
    ],
)
def test_a_damaged_file_is_refused_with_its_line(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("name", "shape", "entries"), [("scp41.txt", (200, 1000), 4009), ("rail516", (516, 47311), 314896)]
)
def test_the_public_files_are_read(shared, name, shape, entries):
    covers = read_covering(shared / "data" / "orlib" / name).covers
    assert (covers.shape, covers.nnz) == (shape, entries)
