"""CSV, TSV and their kin. Small files are read without pyarrow, and large ones in chunks with it."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, groupby, islice
from pathlib import Path
from typing import BinaryIO

import numpy as np

from cutstream_core.errors import InputError
from cutstream_problems.io.tables.cells import DigitCells, Grid, PythonCells
from cutstream_problems.io.tables.decoding import open_utf8, read_lines
from cutstream_problems.io.tables.layout import Body, body, filled, header_position
from cutstream_problems.io.tables.limits import MAX_SHEET_CELLS, check_blank_rows, check_shape
from cutstream_problems.io.tables.notation import Notation
from cutstream_problems.io.tables.source import TableFile
from cutstream_problems.io.tables.spelling import is_number

HEAD_BYTES = 128 * 2**10
"""The start of a file, which decides its layout and notation. A file no longer than this is small."""
CHUNK_BYTES = 8 * 2**20
_DELIMITERS = "\t;|,"
_DECLARED_DELIMITER = re.compile(r'"?sep=(.)"?[ \t,;]*\n', re.IGNORECASE)


def delimited_grids(path: Path, options: TableFile) -> Iterator[Grid]:
    with open_utf8(path, options.encoding) as stream:
        head = _chunk(stream, HEAD_BYTES)
        while head.count(b"\n") < 4 and len(head) < CHUNK_BYTES and (more := _chunk(stream, HEAD_BYTES)):
            head += more
        delimiter, rows = _head_rows(head.decode(), "\t" if options.delimiter == "tab" else options.delimiter)
        position = header_position(rows)
        header = [rows[position][0].removeprefix("# "), *rows[position][1:]]
        top = body(rows[position + 1 :], position + 2, len(header), MAX_SHEET_CELLS)
        notation = Notation.of(chain.from_iterable(top.columns), delimiter, options.decimal)
        if not (chunk := _chunk(stream, CHUNK_BYTES)):
            yield Grid(header, [PythonCells(column) for column in top.columns], top.rows, notation)
            return
        rest = _Rest(header, delimiter, notation, len(rows) + 1)
        yield rest.in_arrow(top)
        while chunk:
            yield rest.grid(chunk)
            chunk = _chunk(stream, CHUNK_BYTES)


def _chunk(stream: BinaryIO, size: int) -> bytes:
    """Return whole lines, and go on for a while if they seem to end inside quotes."""
    parts = [read_lines(stream, size)]
    quotes = parts[0].count(b'"') if b'"' in parts[0] else 0
    while quotes % 2 and len(parts) < 1000 and (line := read_lines(stream, 1)):
        parts.append(line)
        quotes += line.count(b'"')
    chunk = b"".join(parts)
    chunk = chunk.replace(b"\r\n", b"\n") if b"\r" in chunk else chunk
    return chunk + b"\n" if chunk and not chunk.endswith(b"\n") else chunk


def _head_rows(text: str, delimiter: str | None) -> tuple[str, list[list[str]]]:
    if (declared := _DECLARED_DELIMITER.match(text)) and declared[1] in _DELIMITERS:
        delimiter, text = delimiter or declared[1], text[declared.end() - 1 :]
    if delimiter:
        return delimiter, _rows(text, delimiter, 1)
    delimiter = max(_DELIMITERS, key=lambda candidate: _fitness(text, candidate))
    lines = [line for line in text.split("\n") if line.strip()]
    if delimiter not in text:
        delimiter = ","
    elif delimiter == "," and "," not in lines[0] and all(map(is_number, lines[1:])):
        delimiter = ";"  # One column of numbers with decimal commas.
    return delimiter, _rows(text, delimiter, 1)


def _fitness(text: str, delimiter: str) -> tuple[int, int, bool]:
    """Return the longest run of rows that a delimiter splits, and how many of the rows agree in their width."""
    try:
        rows = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        widths = [len(row) for row in islice(filter(filled, rows), 100)]
    except csv.Error:
        widths = []
    runs = [len(list(run)) for is_split, run in groupby(widths, lambda width: width > 1) if is_split]
    agreeing = max(Counter(width for width in widths if width > 1).values(), default=0)
    return max(runs, default=0), agreeing, not runs and delimiter == ","


def _rows(text: str, delimiter: str, first_number: int) -> list[list[str]]:
    try:
        return _strict_rows(text, delimiter, first_number)
    except InputError:
        return _strict_rows(re.sub(f'" +(?=[{delimiter}\n])', '"', text), delimiter, first_number)


def _strict_rows(text: str, delimiter: str, first_number: int) -> list[list[str]]:
    rows: list[list[str]] = []
    try:
        for row in csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True):
            check_shape(1, len(row))
            rows.append(row)
    except csv.Error as error:
        cause = 'a quote is not closed, or text follows it; inside quotes, write a quote as ""'
        if "field limit" in str(error):
            cause = f"a cell is longer than {csv.field_size_limit():,} characters, or a quote is not closed"
        raise InputError(cause, place=f"row {first_number + len(rows)}") from error
    return rows


@dataclass
class _Rest:
    """Reads the chunks after a file's head, each in the fastest way that it allows."""

    header: list[str]
    delimiter: str
    notation: Notation
    next_number: int
    kept: int = 0

    def grid(self, chunk: bytes) -> Grid:
        grid = self._digits(chunk) or self._regular(chunk) or self._irregular(chunk)
        self.kept += len(grid.rows)
        check_blank_rows(self.next_number - 2 * self.kept)
        return grid

    def in_arrow(self, found: Body) -> Grid:
        from cutstream_problems.io.tables.arrow import text_cells

        columns = [text_cells(column) for column in found.columns]
        return Grid(self.header, columns, found.rows, self.notation)

    def _digits(self, chunk: bytes) -> Grid | None:
        width = len(self.header)
        if len(chunk) % (2 * width):
            return None
        characters = np.frombuffer(chunk, np.uint8).reshape(-1, width, 2)
        separators = np.frombuffer(f"{self.delimiter * (width - 1)}\n".encode(), np.uint8)
        digits = characters[:, :, 0] - np.uint8(ord("0"))
        if digits.max() > 9 or (characters[:, :, 1] != separators).any():
            return None
        columns = [DigitCells(column) for column in np.ascontiguousarray(digits.T)]
        return Grid(self.header, columns, self._advance(len(digits)), self.notation)

    def _regular(self, chunk: bytes) -> Grid | None:
        from cutstream_problems.io.tables.arrow import are_blank, text_cells, text_columns

        has_quotes = b'"' in chunk
        if has_quotes and (len(self.header) == 1 or chunk.count(b'"') % 2 or f'{self.delimiter} "'.encode() in chunk):
            return None
        lines = chunk.count(b"\n")
        texts = (
            text_columns(chunk, self.delimiter, len(self.header))
            if lines * len(self.header) <= len(chunk) * 2
            else None
        )
        if texts is None or len(texts[0]) != lines:
            return None
        is_blank = np.ones(lines, dtype=bool)
        for column in texts:
            if is_blank.any():
                is_blank &= are_blank(column)
        rows = self._advance(lines)
        if not is_blank.any():
            return Grid(self.header, [text_cells(column) for column in texts], rows, self.notation)
        keep = np.flatnonzero(~is_blank)
        return Grid(self.header, [text_cells(column, keep) for column in texts], keep + rows.start, self.notation)

    def _irregular(self, chunk: bytes) -> Grid:
        check_blank_rows(3 * chunk.count(b"\n\n\n"))
        rows = _rows(chunk.decode(), self.delimiter, self.next_number)
        return self.in_arrow(body(rows, self._advance(len(rows)).start, len(self.header), MAX_SHEET_CELLS))

    def _advance(self, count: int) -> range:
        self.next_number += count
        return range(self.next_number - count, self.next_number)
