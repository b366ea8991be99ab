"""What every format is read into: a header, and columns of cells that are not yet typed."""

import numbers
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from cutstream_core.arrays import Indices
from cutstream_problems.io.tables.notation import Notation

BATCH_CELLS = 8_000_000


NESTED = object()
"""Stands for a cell that holds a list or a mapping, which is an error only in a column that is read."""


class Cells(Protocol):
    """One column. Whatever needs Python runs once per distinct value."""

    def encoded(self) -> tuple[Indices, list[object]]:
        """Return each row's position among the distinct values (text, numbers, None), which may repeat."""

    def plain_numbers(self, notation: Notation) -> NDArray[Any] | None:
        """Return the numbers, with NaN for blanks, if that is possible without a look at each distinct value."""


@dataclass(frozen=True)
class Grid:
    header: Sequence[str]
    columns: Sequence[Cells]
    rows: Indices | range
    """The number by which a user finds each row."""
    notation: Notation = field(default_factory=Notation)
    sheet: str | None = None
    has_names_per_row: bool = False
    """Whether each row spells the columns' names afresh, so that one row alone may misspell one."""

    @property
    def first_gap(self) -> int | None:
        """The number of the first row that was skipped between two others."""
        if not len(self.rows) or self.rows[-1] - self.rows[0] < len(self.rows):
            return None
        return int(self.rows[int(np.argmax(np.diff(self.rows) > 1))]) + 1


@dataclass(frozen=True)
class PythonCells:
    cells: Iterable[object]

    def encoded(self) -> tuple[Indices, list[object]]:
        positions: dict[object, int] = {}
        codes = [positions.setdefault(simplified(cell), len(positions)) for cell in self.cells]
        return np.array(codes, dtype=np.int64), list(positions)

    def plain_numbers(self, notation: Notation) -> None:
        return None


@dataclass(frozen=True)
class DigitCells:
    """A column of a text file in which every cell is one digit."""

    digits: NDArray[np.uint8]

    def encoded(self) -> tuple[Indices, list[object]]:
        distinct, codes = np.unique(self.digits, return_inverse=True)
        return codes.astype(np.int64), distinct.tolist()

    def plain_numbers(self, notation: Notation) -> NDArray[np.uint8]:
        return self.digits


@dataclass(frozen=True)
class JoinedCells:
    """A column that was read in batches."""

    parts: Sequence[Cells]

    def encoded(self) -> tuple[Indices, list[object]]:
        positions: dict[object, int] = {}
        codes = []
        for part in self.parts:
            own_codes, distinct = part.encoded()
            codes.append(np.array([positions.setdefault(cell, len(positions)) for cell in distinct], int)[own_codes])
        return np.concatenate(codes), list(positions)

    def plain_numbers(self, notation: Notation) -> NDArray[Any] | None:
        parts = [numbers for part in self.parts if (numbers := part.plain_numbers(notation)) is not None]
        return np.concatenate(parts) if len(parts) == len(self.parts) else None


def simplified(cell: object) -> object:
    """Return any value as text, a number, None or `NESTED`."""
    if cell is None or type(cell) in (str, int, float):
        return cell
    if isinstance(cell, bool | np.bool_):
        return "true" if cell else "false"
    if isinstance(cell, numbers.Integral):
        return int(cell)
    if isinstance(cell, numbers.Real | Decimal):
        return float(cell)
    if isinstance(cell, bytes):
        return cell.decode(errors="backslashreplace")
    if isinstance(cell, list | tuple | dict | set | np.ndarray):
        return NESTED
    return str(cell).removesuffix(" 00:00:00") if hasattr(cell, "isoformat") else str(cell)
