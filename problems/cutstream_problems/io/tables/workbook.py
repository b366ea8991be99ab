"""A sheet of an xlsx workbook. Importing this module imports openpyxl."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from itertools import chain, islice
from typing import Any, BinaryIO

import openpyxl
from openpyxl.cell.read_only import EMPTY_CELL

from cutstream_core.errors import InputError, suggestion
from cutstream_problems.io.tables.cells import Grid, PythonCells, simplified
from cutstream_problems.io.tables.layout import Row, body, header_position
from cutstream_problems.io.tables.limits import MAX_SHEET_CELLS, check_shape, check_unpacked_size, workbook_limit
from cutstream_problems.io.tables.notation import Notation
from cutstream_problems.io.tables.source import TableFile
from cutstream_problems.io.tables.spelling import as_text, folded, shown

_LAST_ROW = 1_048_576
_NOTES = re.compile("notes?|readme|about|info|instructions|cover")


def sheet_grid(stream: BinaryIO, options: TableFile, field: str) -> Grid:
    """Read the sheet that `options` names; else the one named after the job's field, or the only one with a table."""
    try:
        with zipfile.ZipFile(stream) as archive:
            size = sum(member.file_size for member in archive.infolist())
        check_unpacked_size(size, workbook_limit(stream.seek(0, io.SEEK_END)))
        with warnings.catch_warnings(action="ignore"):
            title, rows = _sheet_rows(stream, options.sheet, field)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl lets through whatever its parts raise on a damaged file.
        cause = "is not a readable xlsx workbook. Save the table as xlsx or CSV, and unpack archives"
        raise InputError(cause) from error
    position = header_position(rows)
    width = max(map(len, rows[position:]))
    found = body(rows[position + 1 :], position + 2, width, MAX_SHEET_CELLS)
    header = [as_text(cell) for cell in rows[position]] + [""] * (width - len(rows[position]))
    notation = Notation.of(chain.from_iterable(found.columns), None, options.decimal)
    if not notation.stated and notation.for_point == ",":
        notation = replace(notation, for_point=None)
    return Grid(header, [PythonCells(column) for column in found.columns], found.rows, notation, title)


def _sheet_rows(stream: BinaryIO, wanted: str | None, field: str) -> tuple[str, list[Row]]:
    with closing(openpyxl.load_workbook(stream, read_only=True, data_only=True, keep_links=False)) as book:
        sheet = _chosen(book.worksheets, wanted, field)
        rows: list[Row] = []
        valueless: set[tuple[int, int]] = set()
        for cells in _cells(sheet):
            row = [_value(cell) for cell in cells]
            valueless.update((cell.row, cell.column) for cell in cells if _may_be_a_formula(cell))
            while row and row[-1] is None:
                row.pop()
            rows.append(row)
    if valueless:
        _refuse_formulas(stream, sheet.title, valueless)
    return sheet.title, rows


def _chosen(sheets: list[Any], wanted: str | None, field: str) -> Any:
    shown_sheets = [sheet for sheet in sheets if sheet.sheet_state == "visible"]
    searches = [
        (sheet for sheet in sheets if sheet.title == wanted),
        (sheet for sheet in sheets if folded(sheet.title) == folded(wanted or field)),
    ]
    if wanted is None:
        searches += [
            (sheet for sheet in shown_sheets),
            (sheet for sheet in shown_sheets if _width(sheet) > 0),
            (sheet for sheet in shown_sheets if _width(sheet) > 1 and not _NOTES.fullmatch(folded(sheet.title))),
        ]
    for search in searches:
        if len(found := list(search)) == 1:
            return found[0]
    titles = [sheet.title for sheet in sheets]
    listed = ", ".join(map(shown, titles[:20]))
    if wanted is None:
        raise InputError(f"has the sheets {listed}. Pick one by adding #{titles[0]} to the file's name")
    raise InputError(f"has no sheet {shown(wanted)}.{suggestion(wanted, titles) or f' Its sheets are {listed}.'}")


def _width(sheet: Any) -> int:
    top = islice(_cells(sheet), 100)
    return max((sum(cell.value is not None for cell in cells) for cells in top), default=0)


def _cells(sheet: Any) -> Iterator[tuple[Any, ...]]:
    sheet.reset_dimensions()
    count = 0
    for number, cells in enumerate(sheet.iter_rows(), 1):
        count += len(cells)
        check_shape(count, 1, MAX_SHEET_CELLS)
        if number > _LAST_ROW:
            raise InputError(f"has a cell below row {_LAST_ROW:,}, where a sheet ends")
        yield cells


def _value(cell: Any) -> object:
    """Return what the cell shows, as far as that matters: 7 formatted as 000 is the name 007."""
    value = cell.value
    if type(value) is int and value >= 0 and re.fullmatch("00+", cell.number_format):
        return str(value).zfill(min(len(cell.number_format), 30))
    return simplified(value)


def _may_be_a_formula(cell: Any) -> bool:
    return cell is not EMPTY_CELL and cell.value is None and cell.data_type == "n"


def _refuse_formulas(stream: BinaryIO, title: str, valueless: set[tuple[int, int]]) -> None:
    with closing(openpyxl.load_workbook(stream, read_only=True, keep_links=False)) as book:
        for cell in chain.from_iterable(_cells(book[title])):
            if cell.data_type == "f" and (cell.row, cell.column) in valueless:
                cause = "holds a formula that was never calculated. Open the workbook in a spreadsheet and save it"
                raise InputError(cause, place=f"sheet {shown(title)}, cell {cell.coordinate}")
