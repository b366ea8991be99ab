"""Finds the table in the rows of a text file or a sheet: below titles, between blank rows, beside margins."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from cutstream_core.arrays import Indices
from cutstream_core.errors import InputError
from cutstream_problems.tables.limits import MAX_CELLS, check_shape
from cutstream_problems.tables.spelling import as_text, is_number, shown

Row = Sequence[object]
SEARCHED_ROWS = 40
"""The header is among this many rows from the top, blank ones aside."""


def filled(row: Row) -> list[int]:
    return [index for index, cell in enumerate(row) if not is_blank(cell)]


def is_blank(cell: object) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())


def header_position(rows: Sequence[Row]) -> int:
    """Return the position of the first row that is neither blank nor a title."""
    top: list[tuple[int, list[object]]] = []
    for position, row in enumerate(rows):
        if len(top) < SEARCHED_ROWS and (cells := [row[index] for index in filled(row)]):
            top.append((position, cells))
    if not top:
        raise InputError("is empty")
    first = 0
    while (later := _header_below(top, first)) is not None:
        first = later
    return top[first][0]


def _header_below(top: list[tuple[int, list[object]]], current: int) -> int | None:
    """Return a row that has a better claim to be the header than the current one, if only titles lie between."""
    cells = top[current][1]
    for index in range(current + 1, len(top) - 1):
        (above_position, above), (position, candidate), (next_position, below) = top[index - 1 : index + 2]
        is_set_apart = position > above_position + 1 and next_position == position + 1
        is_wider = len(candidate) > len(cells)
        if _are_labels(candidate):
            heads_numbers = any(map(_is_numeric, below))
            if is_wider and (len(cells) == 1 or heads_numbers or is_set_apart or _is_remark(cells)):
                return index
            if (heads_numbers and is_set_apart and len(above) <= len(candidate)) or _is_remark(above):
                return None if _is_remark(candidate) and not is_wider and index == len(top) - 2 else index
        elif is_wider and len(cells) == len(above) == 1 and (is_set_apart or not _is_numeric(candidate[0])):
            return index if len(candidate) > 2 and not _is_remark(candidate) else None
        if len(candidate) >= len(cells) > 1 and any(map(_is_numeric, candidate)) and not _is_remark(candidate):
            break
    return None


def _is_numeric(cell: object) -> bool:
    return isinstance(cell, int | float) or is_number(str(cell))


def _are_labels(cells: Row) -> bool:
    return not any(map(_is_numeric, cells))


def _is_remark(cells: Row) -> bool:
    first = str(cells[0]).strip()
    return first.startswith(("# ", "//")) or first.endswith(":")


@dataclass(frozen=True)
class Body:
    columns: list[Row]
    rows: Indices
    gap: int | None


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
    found = np.array(numbers, dtype=np.int64)
    return Body(list(zip(*kept, strict=True)) or [()] * width, found, first_gap(found) if width == 1 else None)


def first_gap(rows: Indices) -> int | None:
    jumps = np.flatnonzero(np.diff(rows) > 1)
    return int(rows[jumps[0]]) + 1 if len(jumps) else None
