"""A table as a family sees it: typed, checked columns."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cutstream_core.arrays import Indices, Mask, Matrix, Vector
from cutstream_core.errors import InputError, suggestion
from cutstream_problems.io.tables.cells import NESTED, Grid
from cutstream_problems.io.tables.headers import Headers
from cutstream_problems.io.tables.notation import CellFault
from cutstream_problems.io.tables.spelling import NO_NUMBER, as_text, is_number, read_truth, shown, tidy

_MISSING = "a value is missing"
_TOTAL = re.compile(r"(grand |sub)?totals?:?|sum|summe|gesamt|totaal|totale|somme|suma", re.IGNORECASE)


@dataclass(frozen=True)
class Groups:
    """The distinct values of a column, in order of first appearance."""

    codes: Indices
    """Each row's position in `names`."""
    names: list[str]
    first_rows: Indices
    """The first row of each group."""

    def __len__(self) -> int:
        return len(self.names)


class InputTable:
    """Columns by name, regardless of case, spaces, hyphens and underscores. Rows count from 0.

    Every accessor raises `InputError` naming file, row and column. A `default` stands for blank cells and for a
    column that is absent; without one, both are errors.
    """

    def __init__(self, grid: Grid, file: str | None, place: str | None) -> None:
        self._grid = grid
        self._headers = Headers(grid.header)
        self._place = place
        self.file = file

    def __len__(self) -> int:
        return len(self._grid.rows)

    @property
    def columns(self) -> tuple[str, ...]:
        """The headers as written, in their order."""
        return self._headers.names

    def other_columns(self, *known: str) -> list[str]:
        """Return the headers of a wide table, without those of `known` optional columns such as "weight"."""
        taken = {index for name in known if self.has(name) for index in self._headers.alike(name)}
        return [name for index, name in enumerate(self.columns) if index not in taken]

    def has(self, column: str) -> bool:
        """Tell whether an optional column is there. Raise if only what looks like a misspelling of it is."""
        found = self._headers.alike(column)
        if not found or self._grid.has_names_per_row:
            self._refuse_misspelling(column)
        return bool(found)

    def names(self, column: str, *, unique: bool = False) -> list[str]:
        """Return text that is never blank, as written: 007 and NA are names."""
        groups = self.groups(column)
        if unique:
            self._refuse_repeats(groups.codes, [column])
            self._refuse_total(groups.names, column)
        return [groups.names[code] for code in groups.codes.tolist()]

    def texts(self, column: str, default: str | None = None) -> list[str]:
        groups = self.groups(column, default)
        return [groups.names[code] for code in groups.codes.tolist()]

    def groups(self, column: str, default: str | None = None) -> Groups:
        """Return a column of repeated keys, such as scenarios, without a Python object per row."""
        if default is not None and not self.has(column):
            return Groups(np.zeros(len(self), np.int64), [default][: len(self)], np.arange(min(len(self), 1)))
        index = self._index(column)
        codes, distinct = self._encoded(index)
        positions: dict[str, int] = {}
        merged = [positions.setdefault(as_text(cell) or default or "", len(positions)) for cell in distinct]
        codes = np.array(merged, dtype=np.int64)[codes]
        if default is None and "" in positions:
            raise self._fault_at(codes == positions[""], index, _MISSING)
        if default is not None and len(self.columns) == 1:
            self._refuse_blank_rows('Write "" for a row without a value')
        first_rows = np.full(len(positions), len(self))
        np.minimum.at(first_rows, codes, np.arange(len(self)))
        order, names = np.argsort(first_rows), list(positions)
        return Groups(np.argsort(order)[codes], [names[code] for code in order.tolist()], first_rows[order])

    def lookup(self, column: str, known: Sequence[str], what: str, default: int | None = None) -> Indices:
        """Return each row's position in `known`. `what` is the word for one of them, such as "site"."""
        groups = self.groups(column, None if default is None else "")
        positions = {tidy(name): index for index, name in enumerate(known)} | ({} if default is None else {"": default})
        for name, row in zip(groups.names, groups.first_rows, strict=True):
            if name not in positions:
                raise self.fault(row, column, f"unknown {what} {shown(name)}.{suggestion(name[:80], known[:20_000])}")
        return np.array([positions[name] for name in groups.names], dtype=np.int64)[groups.codes]

    def numbers(
        self,
        column: str,
        default: float | None = None,
        *,
        minimum: float | None = None,
        maximum: float | None = None,
        positive: bool = False,
        whole: bool = False,
    ) -> Vector:
        """Return finite numbers. The default is exempt: it may be NaN, or an infinity that cells may spell."""
        if default is not None and not self.has(column):
            return np.full(len(self), default, dtype=np.float64)
        return self._checked(self._index(column), default, minimum, maximum, positive, whole)

    def integers(
        self, column: str, default: int | None = None, *, minimum: int = -(2**53), maximum: int = 2**53
    ) -> Indices:
        return self.numbers(column, default, minimum=minimum, maximum=maximum, whole=True).astype(np.int64)

    def matrix(
        self,
        columns: Sequence[str],
        default: float | None = None,
        *,
        minimum: float | None = None,
        maximum: float | None = None,
    ) -> Matrix:
        """Return `numbers` of columns that must all be there, as rows × columns. `a` and `A` may be two columns."""
        values = np.empty((len(self), len(columns)))
        for position, index in enumerate(self._wide(columns, default)):
            values[:, position] = self._checked(index, default, minimum, maximum)
        return values

    def booleans(self, column: str, default: bool | None = None) -> Mask:
        """Return yes/no, true/false or 1/0."""
        if default is not None and not self.has(column):
            return np.full(len(self), default)
        return self._truths(self._index(column), default)

    def flags(self, columns: Sequence[str], default: bool | None = None) -> Mask:
        """Return `booleans` of columns that must all be there, as rows × columns, at one byte a cell."""
        values = np.empty((len(columns), len(self)), dtype=bool)
        for position, index in enumerate(self._wide(columns, default)):
            values[position] = self._truths(index, default)
        return np.ascontiguousarray(values.T)

    def require_unique(self, *columns: str) -> None:
        """Refuse two rows that agree in all of these columns. Those that are absent are left out."""
        present = [column for column in columns if self.has(column)]
        keys = np.zeros(len(self), dtype=np.int64)
        for column in present:
            groups = self.groups(column, "")
            keys = np.unique(keys, return_inverse=True)[1] if keys.max(initial=0) >= 2**31 else keys
            keys = keys * len(groups) + groups.codes
        self._refuse_repeats(keys, present or columns)

    def require(self, holds: Mask, column: str | None, cause: str) -> None:
        """Raise `fault` at the first row where `holds` is false."""
        if not holds.all():
            raise self.fault(int(np.argmin(holds)), column, cause)

    def fault(self, row: int | np.integer[Any] | None, column: str | None, cause: str) -> InputError:
        """Return the error for a cell; or with None, for a whole row, a whole column or the table."""
        if column is not None and (found := self._headers.nearest(column)):
            column = self.columns[found[0]] or f"number {found[0] + 1}"
        steps = [self._place, row is not None and f"row {self._grid.rows[row]}", column and f"column {column[:60]}"]
        return InputError(cause, self.file, place=", ".join(step for step in steps if step) or None)

    def _index(self, column: str) -> int:
        return self._only(self._headers.alike(column), column)

    def _only(self, found: list[int], column: str) -> int:
        if len(found) == 1:
            return found[0]
        if found:
            cause = f"columns {found[0] + 1} and {found[1] + 1} are both called {shown(column)}"
        else:
            listed = ", ".join(map(shown, self.columns[:12])) + (", ..." if len(self.columns) > 12 else "")
            near = self._headers.misspelling_of(column)
            cause = f"has no column {column!r}.{suggestion(near or column, self.columns)} Its columns are {listed}"
        if all(map(is_number, self.columns)):
            cause += ". The first row must name the columns"
        raise self.fault(None, None, cause)

    def _refuse_misspelling(self, column: str) -> None:
        if (header := self._headers.misspelling_of(column)) is not None:
            cause = f"looks like {column!r}. Spell it so, or give it a clearly different name if it is something else"
            raise self.fault(None, header, cause)

    def _encoded(self, index: int) -> tuple[Indices, list[object]]:
        codes, distinct = self._grid.columns[index].encoded()
        if NESTED in distinct:
            raise self._fault_at(codes == distinct.index(NESTED), index, "must be one number or text, not a list")
        return codes, distinct

    def _fault_at(self, is_wrong: Mask, index: int, cause: str) -> InputError:
        return self.fault(int(np.argmax(is_wrong)), self.columns[index], cause)

    def _numbers(self, index: int) -> Vector:
        plain = self._grid.columns[index].plain_numbers(self._grid.notation)
        if plain is not None:
            return plain.astype(np.float64)
        codes, distinct = self._encoded(index)
        try:
            return self._grid.notation.numbers(distinct)[codes]
        except CellFault as fault:
            raise self._fault_at(codes == fault.index, index, fault.cause) from None

    def _checked(
        self,
        index: int,
        default: float | None,
        minimum: float | None,
        maximum: float | None,
        positive: bool = False,
        whole: bool = False,
    ) -> Vector:
        values = self._numbers(index)
        rules = [
            (np.isinf(values) & (values != default), "be finite"),
            (positive and values <= 0, "be positive"),
            (
                minimum is not None and values < minimum,
                f"be at least {shown(minimum)}" if minimum else "not be negative",
            ),
            (maximum is not None and values > maximum, f"be at most {shown(maximum)}"),
            (whole and np.floor(values) < values, "be a whole number"),
        ]
        for is_wrong, rule in rules:
            if isinstance(is_wrong, np.ndarray) and is_wrong.any():
                raise self._fault_at(is_wrong, index, f"must {rule}, but is {shown(float(values[is_wrong][0]))}")
        return self._filled(values, np.isnan(values), index, default)

    def _truths(self, index: int, default: bool | None) -> Mask:
        plain = self._grid.columns[index].plain_numbers(self._grid.notation)
        if plain is not None and ((is_one := plain == 1) | (plain == 0)).all():
            return np.asarray(is_one)
        codes, distinct = self._encoded(index)
        texts = [as_text(cell) for cell in distinct]
        truths = [read_truth(text) for text in texts]
        for code, (text, truth) in enumerate(zip(texts, truths, strict=True)):
            if truth is None and text.casefold() not in NO_NUMBER:
                raise self._fault_at(codes == code, index, f"must be yes or no (1 or 0), but is {shown(text)}")
        is_blank = np.array([truth is None for truth in truths], dtype=bool)[codes]
        return self._filled(np.array(truths, dtype=bool)[codes], is_blank, index, default)

    def _filled(self, values: NDArray[Any], is_blank: Mask, index: int, default: float | None) -> NDArray[Any]:
        if is_blank.any():
            if default is None:
                raise self._fault_at(is_blank, index, _MISSING)
            values[is_blank] = default
        return values

    def _refuse_blank_rows(self, fix: str) -> None:
        """Where a row may be blank throughout, skipping one would silently drop a scenario."""
        if number := self._grid.first_gap:
            cause = f"the blank line may be a row or a spacer. {fix}, or remove the line"
            raise InputError(cause, self.file, place=f"row {number}")

    def _wide(self, columns: Sequence[str], default: float | None) -> list[int]:
        indices = [self._only(self._headers.nearest(column), column) for column in columns]
        is_whole_row = default is not None and len(indices) == len(self.columns)
        cells = (cell for index in indices for cell in self._encoded(index)[1])
        if is_whole_row and self._grid.first_gap and not all(map(as_text, cells)):
            self._refuse_blank_rows("Write NA in one cell of a row without values")
        return indices

    def _refuse_repeats(self, keys: Indices, columns: Sequence[str]) -> None:
        _, first_rows, codes = np.unique(keys, return_index=True, return_inverse=True)
        if len(first_rows) < len(self):
            row = int(np.argmax(first_rows[codes] != np.arange(len(self))))
            values = ", ".join(f"{column} {shown(self.texts(column, '')[row])}" for column in columns)
            cause = f"duplicate {values}: it is already in row {self._grid.rows[first_rows[codes[row]]]}"
            raise self.fault(row, columns[0] if len(columns) == 1 else None, cause)

    def _refuse_total(self, names: list[str], column: str) -> None:
        if len(names) < 3 or not _TOTAL.fullmatch(names[-1]):
            return
        for index in range(len(self.columns)):
            try:
                values = self._numbers(index)
            except InputError:
                continue
            if values[-1] and np.isclose(values[-1], np.nansum(values[:-1]), rtol=1e-3):
                raise self.fault(len(self) - 1, column, "this row is the sum of those above it. Remove it")
