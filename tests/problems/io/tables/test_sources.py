import pickle
import zipfile
from decimal import Decimal
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from cutstream_core.errors import InputError
from cutstream_problems.io.files import LocalFiles
from cutstream_problems.io.tables import TableSource, reading
from cutstream_problems.jobs.spec import Spec

COLUMNS = {"name": ["007", "NA", "東京"], "cost": [1.234, None, 3.0], "always": [True, False, False]}
ROWS = [dict(zip(COLUMNS, row, strict=True)) for row in zip(*COLUMNS.values(), strict=True)]
SHEET = [list(COLUMNS), *(list(row.values()) for row in ROWS)]


class Sites(Spec):
    sites: TableSource

    def load(self, context):
        raise NotImplementedError


def assert_is_the_sample(table):
    assert table.columns == tuple(COLUMNS)
    assert table.names("name", unique=True) == COLUMNS["name"]
    assert table.numbers("cost", -1).tolist() == [1.234, -1, 3]
    assert table.booleans("always").tolist() == COLUMNS["always"]


def save_book(folder, **sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(folder / "book.xlsx")
    return book


IN_MEMORY = {
    "rows": ROWS,
    "columns": COLUMNS,
    "arrays": {name: np.array(column, float if name == "cost" else None) for name, column in COLUMNS.items()},
    "records": pd.DataFrame(COLUMNS).to_records(index=False),
    "arrow": pa.table(COLUMNS),
    "arrow slices": pa.concat_tables([pa.table(COLUMNS)] * 2).slice(3),
    "arrow batch": pa.record_batch(COLUMNS),
    "arrow views": pa.table(COLUMNS | {"name": pa.array(COLUMNS["name"], pa.string_view())}),
    "arrow decimals": pa.table(COLUMNS | {"cost": [Decimal("1.234"), None, Decimal(3)]}),
    "pandas": pd.DataFrame(COLUMNS, index=[5, 3, 9]),
    "pandas index": pd.DataFrame(COLUMNS).set_index("name"),
    "pandas categories": pd.DataFrame(COLUMNS).astype({"name": "category"}),
    "pandas mixed": pd.DataFrame(COLUMNS | {"cost": ["1.234", pd.NA, 3]}),
}


@pytest.mark.parametrize("form", IN_MEMORY)
def test_a_table_in_memory_reads_the_same_before_and_after_json(read, form):
    spec = Sites(sites=IN_MEMORY[form])
    assert_is_the_sample(read(spec.sites))
    assert_is_the_sample(read(Sites.model_validate_json(spec.model_dump_json()).sites))
    assert_is_the_sample(read(pickle.loads(pickle.dumps(spec)).sites))


@pytest.mark.parametrize("source", ["book.xlsx", "book.xlsx#A", Path("book.xlsx"), {"file": "book.xlsx#A"}])
def test_a_spec_finds_the_file_behind_every_form_of_name(folder, source):
    save_book(folder)
    assert Sites(sites=source).paths(LocalFiles(folder)) == {"book.xlsx": folder / "book.xlsx"}


def test_the_schema_shows_only_what_json_can_hold():
    forms = Sites.model_json_schema()["properties"]["sites"]["anyOf"]
    assert [form.get("type") or form["$ref"] for form in forms] == ["string", "#/$defs/TableFile", "array", "object"]


def test_parquet_is_known_by_its_content(read, folder):
    pd.DataFrame(COLUMNS, index=[5, 3, 9]).to_parquet(folder / "sites.dat")
    assert_is_the_sample(read("sites.dat"))


def test_parquet_columns_of_lists_or_nulls_matter_only_when_read(read, folder):
    pq.write_table(pa.table({"tags": [["a"], []], "empty": [None, None], "x": [1, 2]}), folder / "sites.parquet")
    table = read("sites.parquet")
    assert (table.numbers("x").tolist(), table.numbers("empty", 5).tolist()) == ([1, 2], [5, 5])
    with pytest.raises(InputError, match="row 1, column tags: must be one number or text"):
        table.names("tags")


def test_parquet_with_too_many_cells_is_refused(read, folder, monkeypatch):
    monkeypatch.setattr(reading, "MAX_CELLS", 8)
    pq.write_table(pa.table(COLUMNS), folder / "sites.parquet")
    with pytest.raises(InputError, match=r"sites\.parquet: has more than 8 cells"):
        read("sites.parquet")


def test_a_sheet_is_read_below_its_title_and_beside_notes(read, folder):
    save_book(folder, Remarks=[["Made in May"]], Data=[["Our sites"], [], *([None, *row] for row in SHEET)])
    assert_is_the_sample(read("book.xlsx"))
    with pytest.raises(InputError, match=r"book\.xlsx#Data, row 5, column cost: a value is missing"):
        read("book.xlsx").numbers("cost")


def test_of_several_sheets_the_job_or_its_field_picks_one(read, folder):
    other = [["x", "y"], [1, 2]]
    save_book(folder, North=other, Sites=SHEET)
    assert_is_the_sample(read("book.xlsx"))
    assert read("book.xlsx#north").columns == ("x", "y")
    with pytest.raises(InputError, match=r"no sheet 'Nroth'\. Did you mean 'North'"):
        read("book.xlsx#Nroth")
    save_book(folder, North=other, South=SHEET)
    with pytest.raises(InputError, match=r"'North', 'South'\. Pick one"):
        read("book.xlsx")


def test_a_number_formatted_with_leading_zeros_is_that_name(read, folder):
    book = save_book(folder, Data=[["name"], [7], [8]])
    book["Data"]["A2"].number_format = "000"
    book.save(folder / "book.xlsx")
    assert read("book.xlsx").names("name") == ["007", "8"]


def test_a_formula_without_a_value_is_not_taken_for_a_blank(read, folder):
    save_book(folder, Data=[["name", "cost"], ["a", "=1+2"]])
    with pytest.raises(InputError, match="cell B2: holds a formula that was never calculated"):
        read("book.xlsx")


def test_a_workbook_that_unpacks_too_far_is_refused(read, folder):
    save_book(folder, Data=SHEET)
    with zipfile.ZipFile(folder / "book.xlsx", "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", b" " * 17 * 2**20)
    with pytest.raises(InputError, match="once unpacked"):
        read("book.xlsx")
