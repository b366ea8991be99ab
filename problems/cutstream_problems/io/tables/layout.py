"""Finds the table in the rows of a text file or a sheet: below titles, between blank rows, beside margins."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

import numpy as np

from cutstream_core.arrays import Indices
from cutstream_core.errors import InputError
from cutstream_problems.io.tables.limits import MAX_CELLS, check_shape
from cutstream_problems.io.tables.spelling import as_text, is_number, shown

Row = Sequence[object]
SEARCHED_ROWS = 40
"""The header is among this many rows from the top, blank ones aside."""
_VALUES = {"na", "n/a", "nan", "true", "false", "yes"}
"""Words that mark a row as data, as numbers do."""


def filled(row: Row) -> list[int]:
    return [index for index, cell in enumerate(row) if not is_blank(cell)]


def is_blank(cell: object) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())


@dataclass(frozen=True)
class _Line:
    """A row near the top, without its blank cells."""

    position: int
    cells: Row

    @cached_property
    def has_numbers(self) -> bool:
        return any(map(_is_numeric, self.cells))

    @property
    def is_remark(self) -> bool:
        first = str(self.cells[0]).strip()
        return first.startswith(("# ", "//")) or first.endswith(":")


def header_position(rows: Sequence[Row]) -> int:
    """Return the position of the first row that is neither blank nor a title."""
    lines = (_Line(position, [row[index] for index in filled(row)]) for position, row in enumerate(rows))
    top = list(islice((line for line in lines if line.cells), SEARCHED_ROWS))
    if not top:
        raise InputError("is empty")
    header = top[0]
    for above, line, below in zip(top, top[1:], top[2:], strict=False):
        if _is_better_header(line, header, above, below):
            header = line
        elif line.has_numbers and not line.is_remark and len(line.cells) >= len(header.cells) > 2:
            break
    return header.position


def _is_better_header(line: _Line, header: _Line, above: _Line, below: _Line) -> bool:
    """Tell whether what has passed for the header so far is only a title of `line`."""
    growth = len(line.cells) - len(header.cells)
    is_set_apart = line.position > above.position + 1 and below.position == line.position + 1
    is_lone = len(header.cells) == len(above.cells) == 1
    is_near = line.position - header.position <= 4
    if line.has_numbers:
        # Columns may be named 1, 2, 3.
        return is_lone and growth > 1 and not line.is_remark and (is_set_apart or not _is_numeric(line.cells[0]))
    if header.is_remark or header.has_numbers:
        is_pair = growth == 0 and len(header.cells) <= 2 and below.has_numbers and is_near
        return growth > 0 or is_pair or (header.is_remark and (above is header or is_set_apart))
    if growth > 0:
        return len(header.cells) == 1 or below.has_numbers or is_set_apart
    is_phrase = is_lone and above is header and " " in str(header.cells[0]).strip()
    return growth == 0 and is_set_apart and is_near and (below.has_numbers or is_phrase)


def _is_numeric(cell: object) -> bool:
    return isinstance(cell, int | float) or is_number(str(cell)) or str(cell).strip().casefold() in _VALUES


@dataclass(frozen=True)
class Body:
    columns: list[Row]
    rows: Indices


def body(rows: Iterable[Row], first_number: int, width: int, most_cells: int = MAX_CELLS) -> Body:
    """Return rows as `width` columns, without blank rows and comment lines."""
    kept: list[Row] = []
    numbers: list[int] = []
    for number, row in enumerate(rows, first_number):
        is_quoted_blank = width == len(row) == 1 and row[0] == ""
        is_comment = width > len(row) == 1 and str(row[0]).startswith("# ")
        if is_comment or (all(map(is_blank, row)) and not is_quoted_blank):
            continue
        if len(row) > width and (beyond := filled(row[width:])):
            cause = (
                f"{shown(as_text(row[width + beyond[0]]))} lies beyond the header's {width} columns. "
                "Name its column, or put quotes around a cell that holds the delimiter"
            )
            raise InputError(cause, place=f"row {number}")
        check_shape(len(kept) + 1, width, most_cells)
        kept.append(row if len(row) == width else [*row[:width], *[""] * (width - len(row))])
        numbers.append(number)
    return Body(list(zip(*kept, strict=True)) or [()] * width, np.array(numbers, dtype=np.int64))
