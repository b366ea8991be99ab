import gzip
import itertools
import re

import pytest

from cutstream_core.errors import InputError
from cutstream_problems.stochastic.sources.smps import find_smps, read_smps
from tests.support.smps import LP_CORE, table, write_smps


def test_three_files_are_told_apart_whatever_their_order_name_and_encoding(tmp_path):
    paths = [
        path.rename(tmp_path / name) for path, name in zip(write_smps(tmp_path), ("A.STO", "b", "c.smps"), strict=True)
    ]
    for path in paths:
        text = re.sub("^(TIME|STOCH)", "* remark\nNAME", path.read_text())
        path.write_bytes(gzip.compress(text.replace("\n", "\r\n").encode("utf-16")))
    for order in itertools.permutations(paths):
        assert find_smps(order) == tuple(paths)
    assert table(read_smps(*paths, pytest.fail)) == [[0.25, 20], [0.75, 30]]


def test_a_folder_must_hold_one_problem_or_one_list(tmp_path):
    paths = write_smps(tmp_path, core=LP_CORE)
    (tmp_path / "notes.txt").write_text("Some notes")
    (tmp_path / "picture.png").write_bytes(bytes(range(256)))
    assert find_smps([tmp_path]) == paths
    (tmp_path / "other.sto").write_text(paths[2].read_text())
    with pytest.raises(InputError, match=r"2 STOCH files \(other.sto, shop.sto\)"):
        find_smps([tmp_path])
    (tmp_path / "shop.SMPS").write_text("* the usual\nshop.sto\n\nshop.cor\nshop.tim\n")
    assert find_smps([tmp_path]) == find_smps([tmp_path / "shop.SMPS"]) == paths


def test_a_lists_names_go_through_the_given_finder(tmp_path):
    paths = write_smps(tmp_path)
    (tmp_path / "list.smps").write_text("a\nb\nc\n")
    assert find_smps([tmp_path / "list.smps"], dict(zip("abc", paths, strict=True)).get) == paths
    with pytest.raises(InputError, match="a: no such file"):
        find_smps([tmp_path / "list.smps"])


def test_a_missing_or_foreign_file_is_named(tmp_path):
    core, time, _ = write_smps(tmp_path)
    with pytest.raises(InputError, match="no STOCH file"):
        find_smps([core, time])
    (tmp_path / "notes").write_text("Some notes")
    with pytest.raises(InputError, match="notes: is not an SMPS file"):
        find_smps([core, time, tmp_path / "notes"])


@pytest.mark.parametrize(
    ("folder", "names", "shape"),
    [
        ("posts", "stormg2.cor stormg2.tim stormg2-1000.sto", (121, 185, 1000)),
        ("wright", "gbd.cor gbd.tim gbd.sto", (17, 4, 646425)),
        ("wright", "20.cor 20.tim 20.sto", (63, 3, 2**40)),
        ("siplib", "sizes.cor sizes.tim sizes-3.sto", (75, 31, 3)),
        ("pysp", "farmer_LP", (3, 1, 3)),
        ("scip", "sslp_5_25_5.smps", (5, 1, 5)),
    ],
)
def test_public_problems_have_their_published_sizes(shared, folder, names, shape):
    program = read_smps(*find_smps([shared / "data/smps" / folder / name for name in names.split()]), lambda _: None)
    assert (program.first_columns, program.first_rows, program.distribution.count) == shape
