"""Decides what 1.234 and 1,234 mean in one table."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from cutstream_core.arrays import Vector
from cutstream_problems.io.tables.spelling import NO_NUMBER, OTHER_MARK, Mark, Readings, read_number, shown, tidy


class CellFault(Exception):
    """A fault in one of a column's distinct values."""

    def __init__(self, index: int, cause: str) -> None:
        super().__init__(index, cause)
        self.index = index
        self.cause = cause


@dataclass(frozen=True)
class Notation:
    """The decimal mark under which to read 1.234, and that for 1,234; None where the table does not tell."""

    for_point: Mark | None = "."
    for_comma: Mark | None = None
    stated: Mark | None = None
    """The job's own choice, which no cell may contradict."""

    @classmethod
    def of(cls, cells: Iterable[object], delimiter: str | None, stated: Mark | None) -> "Notation":
        """Infer the notation from cells that have one reading only.

        Taking a mark for a thousands separator by mistake is an error of a factor 1,000, so it needs both such cells
        and a delimiter that fits: semicolons go with decimal commas, and commas with decimal points.
        """
        if stated:
            return cls(stated, stated, stated)
        marked = {cell for cell in cells if isinstance(cell, str) and ("," in cell or "." in cell)}
        if delimiter != ";" and not any("," in cell for cell in marked):
            return cls(".", None)
        proven = {read_number(cell).proven_mark for cell in marked} - {None}
        if proven == {"."}:
            return cls(".", None if delimiter == ";" else ".")
        if proven == {","}:
            return cls(None if delimiter == "," else ",", ",")
        return cls("." if delimiter == "," or not (proven or delimiter == ";") else None, None)

    def numbers(self, distinct: Sequence[object]) -> Vector:
        """Return the number in each distinct cell of a column, with NaN for blanks, or raise `CellFault`."""
        values = np.full(len(distinct), np.nan)
        written: dict[int, Readings] = {}
        for index, cell in enumerate(distinct):
            if isinstance(cell, int | float):
                values[index] = cell if abs(cell) < 2**1023 or isinstance(cell, float) else math.inf
            elif cell is not None and tidy(str(cell)).casefold() not in NO_NUMBER:
                written[index] = read_number(str(cell))
        proofs = {readings.proven_mark: index for index, readings in reversed(written.items())}
        for index, readings in written.items():
            values[index] = self._number(distinct, index, readings, proofs)
        return values

    def _number(
        self, distinct: Sequence[object], index: int, readings: Readings, proofs: dict[Mark | None, int]
    ) -> float:
        text = tidy(str(distinct[index]))
        mark = self.stated or readings.proven_mark
        if mark is None and readings.is_ambiguous:
            own: Mark = "." if "." in text else ","
            mark = own if own in proofs else self.for_point if own == "." else self.for_comma
            if mark is None:
                raise CellFault(index, _ambiguity(text, readings))
        value = readings.under(mark or ".")
        if value is None:
            with_mark = f" with the decimal mark {self.stated!r}" if readings.proven_mark else ""
            raise CellFault(index, f"{shown(text)} is not a number{with_mark}")
        rival = proofs.get(OTHER_MARK[mark]) if mark and not self.stated else None
        if rival is not None and (rival < index or readings.is_ambiguous):
            cause = f"{shown(text)} and {shown(distinct[rival])} mix decimal points and decimal commas; use one of them"
            raise CellFault(index, cause)
        return value


def _ambiguity(text: str, readings: Readings) -> str:
    return (
        f"{shown(text)} is ambiguous: {shown(readings.point)} with a decimal point, {shown(readings.comma)} with a "
        'decimal comma. Name the table as {file: ..., decimal: "."} or {file: ..., decimal: ","}, '
        "or write the number without a thousands separator"
    )
