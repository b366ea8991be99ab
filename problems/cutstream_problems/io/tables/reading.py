"""Picks the reader for a table's format, and puts its batches together."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from cutstream_core.errors import InputError
from cutstream_problems.io.files import Files
from cutstream_problems.io.tables.cells import Cells, Grid, JoinedCells, PythonCells
from cutstream_problems.io.tables.delimited import delimited_grids
from cutstream_problems.io.tables.layout import is_blank
from cutstream_problems.io.tables.limits import MAX_CELLS, MAX_SHEET_CELLS, MAX_STREAMED_CELLS, check_shape
from cutstream_problems.io.tables.source import TableFile, TableSource, normalised
from cutstream_problems.io.tables.spelling import tidy
from cutstream_problems.io.tables.table import InputTable

_UNNAMED = re.compile(r"(Unnamed: \d+)?")


def read_table(source: TableSource, files: Files, place: str, *, allow_empty: bool = False) -> InputTable:
    """Read a whole table. `place` is its field in the job, such as "problem.sites", and names inline rows in errors."""
    source = _source(source, place)
    grids = list(_grids(source, files, place, MAX_CELLS))
    grid = _joined(grids) if grids else Grid([], [], range(0))
    table = _table(_without(grid, _filler_columns(grid)), source, place)
    if not len(table) and not allow_empty:
        raise table.fault(None, None, "has no rows below its header" if grid.header else "has no rows")
    return table


def read_batches(source: TableSource, files: Files, place: str) -> Iterator[InputTable]:
    """Yield a table as runs of consecutive rows, of a few million cells at most, all with the same columns.

    Only the current batch is in memory, and errors count rows from the top of the file. A 0/1 table is read by:

        for batch in read_batches(source, files, place):
            packed.append(np.packbits(batch.flags(batch.columns), axis=1))
    """
    source = _source(source, place)
    fillers = None
    for grid in _grids(source, files, place, MAX_STREAMED_CELLS):
        if len(grid.rows):
            fillers = _filler_columns(grid) if fillers is None else fillers
            yield _table(_without(grid, fillers), source, place)
    if fillers is None:
        raise _table(Grid([], [], range(0)), source, place).fault(None, None, "has no rows")


def _source(source: object, place: str) -> Any:
    try:
        found = normalised(source)
    except ValueError as error:
        raise InputError(str(error), place=place) from error
    return TableFile(file=found) if isinstance(found, str) else found


def _table(grid: Grid, source: object, place: str) -> InputTable:
    if isinstance(source, TableFile):
        return InputTable(grid, f"{source.file}#{grid.sheet}" if grid.sheet else str(source.file), None)
    return InputTable(grid, None, place)


def _grids(source: Any, files: Files, place: str, most_cells: int) -> Iterator[Grid]:
    path = files.find(source.file) if isinstance(source, TableFile) else None
    rows = 0
    try:
        for grid in _file_grids(path, source, place, most_cells) if path else _inline_grids(source):
            rows += len(grid.rows)
            check_shape(rows, len(grid.header), most_cells)
            yield grid
    except InputError as error:
        file = str(source.file) if path else None
        raise InputError(error.cause, file, error.line, error.place if path else place) from error
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror or error}", str(source.file)) from error


def _file_grids(path: Path, options: TableFile, place: str, most_cells: int) -> Iterator[Grid]:
    if not path.is_file():
        raise InputError("is a folder, where a table is needed" if path.is_dir() else "is not a regular file")
    with path.open("rb") as stream:
        start = stream.read(8)
        if start.startswith(b"PK\x03\x04"):
            from cutstream_problems.io.tables.workbook import sheet_grid

            yield sheet_grid(stream, options, place.rpartition(".")[2])
            return
    if start.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("is an old or password-protected Excel workbook. Save it as xlsx or CSV")
    if options.sheet is not None:
        raise InputError("is not an xlsx workbook, so it has no sheets")
    if start.startswith(b"PAR1") and not start[4:].decode("latin-1").isprintable():
        from cutstream_problems.io.tables.arrow import parquet_grids

        yield from parquet_grids(path, options.decimal, most_cells)
    else:
        yield from delimited_grids(path, options)


def _inline_grids(source: Any) -> Iterator[Grid]:
    if isinstance(source, list):
        header = list(dict.fromkeys(column for row in source for column in row))
        check_shape(len(source), len(header), MAX_SHEET_CELLS)
        columns = [PythonCells([row.get(column) for row in source]) for column in header]
        yield Grid(header, columns, range(1, len(source) + 1), has_names_per_row=True)
    elif isinstance(source, dict):
        count = max(map(len, source.values()), default=0)
        yield Grid(list(source), [PythonCells(column) for column in source.values()], range(1, count + 1))
    else:
        from cutstream_problems.io.tables.arrow import arrow_grids

        yield from arrow_grids(source)


def _joined(grids: list[Grid]) -> Grid:
    if len(grids) == 1:
        return grids[0]
    return replace(
        grids[0],
        columns=[JoinedCells(parts) for parts in zip(*(grid.columns for grid in grids), strict=True)],
        rows=np.concatenate([_numbers(grid) for grid in grids]),
    )


def _numbers(grid: Grid) -> Any:
    return np.arange(grid.rows.start, grid.rows.stop) if isinstance(grid.rows, range) else grid.rows


def _filler_columns(grid: Grid) -> set[int]:
    """Return the unnamed columns that are blank, and a first one that only numbers the rows, as pandas and R write."""
    unnamed = [index for index, name in enumerate(grid.header) if _UNNAMED.fullmatch(tidy(name))]
    fillers = {index for index in unnamed if all(map(is_blank, grid.columns[index].encoded()[1]))}
    return fillers | {0} if unnamed[:1] == [0] and _counts_rows(grid.columns[0]) else fillers


def _counts_rows(column: Cells) -> bool:
    codes, distinct = column.encoded()
    cells = [str(distinct[code]) for code in codes[:1000]]
    return any(cells == [str(number) for number in range(first, first + len(cells))] for first in (0, 1))


def _without(grid: Grid, dropped: set[int]) -> Grid:
    kept = [index for index in range(len(grid.header)) if index not in dropped]
    return replace(grid, header=[grid.header[index] for index in kept], columns=[grid.columns[index] for index in kept])
