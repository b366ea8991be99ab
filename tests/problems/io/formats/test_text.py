import codecs
import gzip
import math
import tracemalloc

import pytest

from cutstream_core.errors import InputError
from cutstream_problems.io.formats.text import parse_number, read_text, size_limit, split_lines, to_number

TEXT = "Zürich – 5 €\nsecond line\n"


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "windows-1252"]
)
def test_every_way_to_save_gives_the_same_text(tmp_path, encoding, line_end, pack):
    path = tmp_path / "any.name"
    path.write_bytes(pack(TEXT.replace("\n", line_end).encode(encoding)))
    assert read_text(path) == TEXT


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (bytes(range(256)), "not a text file"),
        (b"PK\x03\x04abc", "archive"),
        (gzip.compress(TEXT.encode(), mtime=0)[:-9], "damaged gzip"),
        (codecs.BOM_UTF16_LE + b"a\0b", "starts as UTF-16"),
        (codecs.BOM_UTF8 + b"caf\xe9 ", "starts as UTF-8"),
    ],
    ids=["binary", "zip", "cut gzip", "cut UTF-16", "mixed"],
)
def test_what_is_not_text_is_refused_by_name(tmp_path, content, cause):
    (tmp_path / "data").write_bytes(content)
    with pytest.raises(InputError, match=f"^data: .*{cause}"):
        read_text(tmp_path / "data")


def test_folders_and_missing_files_are_bad_input(tmp_path):
    with pytest.raises(InputError, match="is a folder"):
        read_text(tmp_path)
    with pytest.raises(InputError, match="absent: cannot be read"):
        read_text(tmp_path / "absent")


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_the_size_limit_is_exact_and_ends_with_its_block(tmp_path, pack):
    path = tmp_path / "data"
    path.write_bytes(pack(b"x" * 100))
    with size_limit(100):
        assert len(read_text(path)) == 100
    with size_limit(99), pytest.raises(InputError, match="more than 99 bytes"):
        read_text(path)
    assert len(read_text(path)) == 100


def test_an_oversized_archive_is_refused_without_being_held(tmp_path):
    path = tmp_path / "data.gz"
    path.write_bytes(gzip.compress(b"x" * 2**20) * 64)
    tracemalloc.start()
    try:
        with size_limit(2**25), pytest.raises(InputError, match="limit"):
            read_text(path)
        assert tracemalloc.get_traced_memory()[1] < 2**21
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("token", "value"),
    [("1.5D+03", 1500), ("1.5d3", 1500), ("1.5+3", 1500), ("-1.5-1", -0.15), (".5", 0.5), ("+5.", 5), ("−2", -2)],
)
def test_decimal_and_fortran_numbers_are_read(token, value):
    assert parse_number(token, "f", 1) == value


@pytest.mark.parametrize("token", ["nan", "1_0", "0x10", "1,5", "", "-", "1e", "1.2.3", "١٢", "inf", "1e999"])
def test_anything_else_is_refused_with_its_line(token):
    with pytest.raises(InputError, match=r"^f, line 7: .* is not a (finite )?number"):
        parse_number(token, "f", 7)


def test_infinity_is_a_value_only_for_those_who_ask():
    assert [to_number("-Infinity"), to_number("+inf"), to_number("nan")] == [-math.inf, math.inf, None]


def test_lines_are_the_same_across_chunks():
    lines = ["x" * (index % 7) for index in range(60_000)]
    assert list(split_lines("\n".join(lines))) == lines
