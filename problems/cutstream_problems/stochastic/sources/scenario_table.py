"""One model, and a table with a row per scenario and a column per number that varies."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from cutstream_core.arrays import Matrix, Vector
from cutstream_core.errors import suggestion
from cutstream_problems.io.formats.model_file import OBJECTIVE, ModelFile
from cutstream_problems.io.tables import InputTable
from cutstream_problems.stochastic.distribution import Discrete, Distribution
from cutstream_problems.stochastic.program import RandomEntries, Target, TwoStageProgram
from cutstream_problems.stochastic.sources.naming import FirstStage, checked_probabilities

LARGEST_VALUE = 1e15
HEADERS = "ROW or rhs:ROW, cost:COLUMN, lower:COLUMN, upper:COLUMN and coefficient:ROW:COLUMN"


@dataclass(frozen=True)
class _Place:
    target: Target
    row: int = -1
    column: int = -1


def from_table(
    core: ModelFile, first_stage: FirstStage, table: InputTable, warn: Callable[[str], None]
) -> TwoStageProgram:
    model = core.model
    is_first = np.isin(
        np.arange(model.column_count), [core.columns[name] for name in first_stage.among(model.column_names)]
    )
    headers = _Headers(core, table).places(warn)
    for place, header in headers.items():
        if place.target in (Target.LOWER, Target.UPPER) and is_first[place.column]:
            raise table.fault(None, header, "a bound of the first stage cannot vary by scenario")
    targets, rows, columns = np.array([[each.target, each.row, each.column] for each in headers], dtype=np.int64).T
    signs = np.where(targets == Target.COST, core.sense.sign, 1)
    bases = np.array([_base(core, place) for place in headers])
    values = _values(table, dict(zip(headers.values(), signs * bases, strict=True)), warn)
    is_second = (abs(model.matrix) @ ~is_first > 0) | np.isin(np.arange(model.row_count), rows)
    row_order, column_order = np.argsort(is_second, kind="stable"), np.argsort(~is_first, kind="stable")
    # The place -1 stays -1.
    row_places, column_places = (np.append(np.argsort(order), -1) for order in (row_order, column_order))
    entries = RandomEntries(targets, row_places[rows], column_places[columns], bases)
    names = table.names("scenario", unique=True) if table.has("scenario") else ()
    scenarios = Discrete(np.arange(len(entries)), signs * values, _probabilities(table, warn), names)
    staged = model.part(row_order, column_order)
    return TwoStageProgram(
        staged, core.sense, int(is_first.sum()), int((~is_second).sum()), entries, Distribution([scenarios])
    )


def _probabilities(table: InputTable, warn: Callable[[str], None]) -> Vector:
    if table.has("weight"):
        weights = table.numbers("weight", minimum=0)
        if table.has("probability") or not weights.any():
            raise table.fault(None, "weight", "give either probabilities or weights, and not all zero")
        return weights
    given = table.numbers("probability", minimum=0) if table.has("probability") else None
    return checked_probabilities(given, len(table), warn, lambda cause: table.fault(None, "probability", cause))


def _base(core: ModelFile, place: _Place) -> float:
    model = core.model
    if place.target is Target.COEFFICIENT:
        return float(model.matrix[place.row, place.column])
    if place.target is Target.RHS:
        return float(core.rhs[place.row])
    return float(
        {Target.COST: model.cost, Target.LOWER: model.lower, Target.UPPER: model.upper}[place.target][place.column]
    )


def _values(table: InputTable, written: Mapping[str, float], warn: Callable[[str], None]) -> Matrix:
    """A blank cell keeps the model's own number, which is `written` under its header."""
    given = np.column_stack([_given(table, header, number) for header, number in written.items()])
    is_blank = np.isnan(given)
    if (empty := np.flatnonzero(is_blank.all(axis=1))).size and not (table.has("probability") or table.has("weight")):
        cause = "changes no number, so it counts as a scenario with the model's own. Remove it if it is a note"
        warn(str(table.fault(empty[0], None, cause)))
    return np.where(is_blank, list(written.values()), given)


def _given(table: InputTable, header: str, written: float) -> Vector:
    """Return NaN for a blank cell, and for one that repeats the model's infinite bound."""
    values = table.numbers(header, default=written if np.isinf(written) else np.nan)
    is_too_large = (np.abs(values) >= LARGEST_VALUE) & (values != written)
    table.require(~is_too_large, header, "the number is too large to solve with")
    return np.where(np.isinf(values), np.nan, values)


class _Headers:
    def __init__(self, core: ModelFile, table: InputTable) -> None:
        self._core = core
        self._table = table
        self._rows = {name: row for name, row in core.rows.items() if row != OBJECTIVE}

    def places(self, warn: Callable[[str], None]) -> dict[_Place, str]:
        table, found = self._table, dict[_Place, str]()
        for header in table.other_columns("scenario", "probability", "weight"):
            if (place := self._place(header)) is None:
                warn(str(table.fault(None, header, "names nothing in the model, so it is not used")))
            elif found.setdefault(place, header) != header:
                raise table.fault(None, header, f"sets the same number as {found[place]!r}")
        if not found:
            raise table.fault(None, None, f"no column names a number of the model; the headers are {HEADERS}")
        return found

    def _place(self, header: str) -> _Place | None:
        word, colon, rest = (piece.strip() for piece in header.partition(":"))
        word = word.casefold()
        if header in self._core.columns and header not in self._rows:
            raise self._table.fault(None, header, "names a column; put cost:, lower: or upper: before it")
        if header in self._rows or not colon:
            is_meant = header in self._rows or suggestion(header, self._rows)
            return self._right_side(header, header) if is_meant else None
        if word == "rhs":
            return self._right_side(rest, header)
        if word in ("cost", "lower", "upper"):
            return _Place(Target[word.upper()], column=self._index(rest, self._core.columns, "column", header))
        if word != "coefficient":
            raise self._table.fault(None, header, f"is not one of {HEADERS}")
        # Names may hold colons themselves.
        splits = [(rest[:at].strip(), rest[at + 1 :].strip()) for at, char in enumerate(rest) if char == ":"]
        row, column = next((split for split in splits if split[0] in self._rows), splits[0] if splits else (rest, ""))
        indices = self._index(row, self._rows, "row", header), self._index(column, self._core.columns, "column", header)
        return _Place(Target.COEFFICIENT, *indices)

    def _right_side(self, name: str, header: str) -> _Place:
        row = self._index(name, self._rows, "row", header)
        if self._core.row_kinds[row] == "N" or not np.isfinite(self._core.rhs[row]):
            raise self._table.fault(None, header, "this row has no finite right-hand side in the model")
        return _Place(Target.RHS, row)

    def _index(self, name: str, known: Mapping[str, int], what: str, header: str) -> int:
        if name in known:
            return known[name]
        alike = [index for other, index in known.items() if other.casefold() == name.casefold()]
        if len(alike) != 1:
            raise self._table.fault(None, header, f"{self._core.file} has no {what} {name!r}.{suggestion(name, known)}")
        return alike[0]
