import csv
import io
import random
from unittest import mock

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cutstream_core.errors import InputError
from cutstream_problems.io.tables import delimited
from cutstream_problems.io.tables.spelling import tidy

NAMES = st.text('ab7 0,;|."\t\né東', min_size=1, max_size=6).map(tidy).filter(bool)
AMOUNTS = st.integers(-(10**9), 10**9).map(lambda thousandths: thousandths / 1000) | st.integers(0, 5000).map(float)


def in_small_chunks():
    return mock.patch.multiple(delimited, HEAD_BYTES=60, CHUNK_BYTES=70)


@settings(max_examples=250, deadline=None, derandomize=True, database=None)
@given(
    rows=st.lists(st.tuples(NAMES, AMOUNTS), min_size=1, max_size=25),
    locale=st.sampled_from([(",", ".", ","), (";", ",", "."), (";", ",", " "), (";", ".", "'"), ("\t", ".", ",")]),
    is_grouped=st.booleans(),
    title=st.sampled_from(["", "Our sites\n", "Our sites\n\n"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    is_chunked=st.booleans(),
)
@pytest.mark.slow
def test_a_saved_table_reads_back_exactly_or_is_called_ambiguous(
    saved, rows, locale, is_grouped, title, encoding, line_end, is_chunked
):
    delimiter, mark, group = locale
    marks = str.maketrans({".": mark, ",": group if is_grouped else ""})
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, lineterminator="\n")
    writer.writerow(["Name", "Amount"])
    writer.writerows((name, f"{amount:,}".removesuffix(".0").translate(marks)) for name, amount in rows)
    content = (title + text.getvalue()).replace("\n", line_end).encode(encoding)
    with in_small_chunks() if is_chunked else mock.patch.dict({}):
        table, told = saved(content), saved(content, decimal=mark)
    names, amounts = map(list, zip(*rows, strict=True))
    assert table.names("name") == names
    assert told.numbers("amount").tolist() == amounts
    assert outcome(lambda: table.numbers("amount").tolist()) == amounts or "ambiguous" in outcome(
        lambda: table.numbers("amount")
    )


def outcome(action):
    try:
        return action()
    except InputError as error:
        return str(error)


@settings(max_examples=200, deadline=None, derandomize=True, database=None)
@given(
    delimiter=st.sampled_from(",;"),
    cells=st.lists(
        st.text("0123456789" * 2 + ".-+e n", max_size=5) | st.sampled_from(["inf", "0x1", "1_0", "NA", "1d2", "1f"]),
        min_size=1,
        max_size=3,
    ),
)
def test_large_and_small_files_agree_on_what_a_number_is(saved, delimiter, cells):
    text = "".join(f"a{delimiter}{cell}\n" for cell in ["x", *["0.5"] * 30, *cells])
    small = outcome(lambda: saved(text).numbers("x", -1).tolist())
    with in_small_chunks():
        assert outcome(lambda: saved(text).numbers("x", -1).tolist()) == small


def sample(form):
    rows = [["name", "x", "always"], *([f"é{number}", number / 4, number % 2] for number in range(12))]
    content = io.BytesIO()
    if form == "parquet":
        pq.write_table(pa.table(list(map(list, zip(*rows[1:], strict=True))), names=rows[0]), content)
    elif form == "xlsx":
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        book.save(content)
    else:
        content.write("".join(",".join(map(str, row)) + "\n" for row in rows).encode())
    return content.getvalue()


@pytest.mark.parametrize(("form", "runs"), [("csv", 600), ("parquet", 300), ("xlsx", 60)])
def test_a_damaged_file_is_read_or_refused_but_never_crashes(saved, form, runs):
    generator, clean = random.Random(form), sample(form)

    def everything(content):
        table = saved(content)
        columns = table.names("name", unique=True), table.numbers("x", 0), table.booleans("always", False)
        assert {len(column) for column in columns} == {len(table)}

    results = []
    for run in range(runs):
        content = bytearray(clean)
        for _ in range(generator.randint(1, 4)):
            start = generator.randrange(len(content))
            piece = generator.choice([b'"', b",", b";", b"\n", b"\r", b"\t", b"#", generator.randbytes(1)])
            content[start : start + (generator.randint(0, 9) if form == "csv" else 1)] = piece
        with in_small_chunks() if run % 2 else mock.patch.dict({}):
            results.append(outcome(lambda: everything(bytes(content))))  # noqa: B023
    assert 0 < results.count(None) < runs
