"""The numbers of the core that a STOCH file names."""

import re
from array import array
from enum import IntEnum

import numpy as np

from cutstream_core.arrays import Indices, Vector
from cutstream_problems.io.formats.cards import Deck
from cutstream_problems.io.formats.model_file import OBJECTIVE, ModelFile
from cutstream_problems.io.formats.text import quoted, to_number
from cutstream_problems.stochastic.program import Target


class Kind(IntEnum):
    """The targets that a STOCH file can name, and the range of a row, which becomes the row's limits."""

    RHS = Target.RHS
    COEFFICIENT = Target.COEFFICIENT
    COST = Target.COST
    LOWER = Target.LOWER
    UPPER = Target.UPPER
    OFFSET = Target.OFFSET
    RANGE = -1


_BOUND_KINDS = {
    **dict.fromkeys(["LO", "LI"], (Kind.LOWER,)),
    **dict.fromkeys(["UP", "UI"], (Kind.UPPER,)),
    "FX": (Kind.LOWER, Kind.UPPER),
}
_BOUND_TYPES = {*_BOUND_KINDS, "FR", "MI", "PL", "BV"}
_USUAL_SET_NAMES = {
    "RHS": re.compile(r"(?:rhs|right)(?:[\W_]?(?:\d+|v|set|side))?|b", re.IGNORECASE),
    "RANGES": re.compile(r"(?:ranges?|rngs?)[\W_]?\d*", re.IGNORECASE),
}
_DESCRIPTIONS = {
    Kind.RHS: "the right-hand side of row {row}",
    Kind.RANGE: "the range of row {row}",
    Kind.COEFFICIENT: "the coefficient of column {column} in row {row}",
    Kind.COST: "the cost of column {column}",
    Kind.LOWER: "the lower bound of column {column}",
    Kind.UPPER: "the upper bound of column {column}",
    Kind.OFFSET: "the objective's constant",
}


class Places:
    """Numbers each place in the order of first mention. Its row or column is -1 where it has none."""

    def __init__(self, deck: Deck, core: ModelFile) -> None:
        self._deck = deck
        self._core = core
        self._numbers: dict[tuple[Kind, int, int], int] = {}
        self.kinds, self.rows, self.columns, self.lines = array("q"), array("q"), array("q"), array("q")

    def __len__(self) -> int:
        return len(self.kinds)

    def is_coefficient(self, fields: list[str]) -> bool:
        """Tell whether a card starts with a column and a row, even if the column's name is a keyword."""
        return fields[0] in self._core.columns and len(fields) > 1 and fields[1] in self._core.rows

    def name_count(self, fields: list[str]) -> int:
        """Return how many fields name the card's place: 3 in `UP BND x`, 2 in `RHS row`, 1 in `row`."""
        if len(fields) < 2 or self.is_coefficient(fields):
            return 2
        if fields[0].upper() in _BOUND_TYPES and len(fields) > 3:
            numeric_name = fields[2] in self._core.columns and fields[1] not in self._core.columns
            if numeric_name or to_number(fields[2]) is None:
                return 3
        is_bare_row = fields[0] in self._core.rows and fields[1] not in self._core.rows
        return 1 if is_bare_row and to_number(fields[1]) is not None else 2

    def find(self, names: list[str]) -> list[int]:
        """Return the place that a card names, or both bounds for FX."""
        is_bound = len(names) == 2 and names[0].upper() in _BOUND_TYPES and not self.is_coefficient(names)
        if is_bound or len(names) == 3:
            return self._bounds(names[0].upper(), names[-1])
        owner, row_name = names if len(names) == 2 else ("", names[0])
        kind = self._owner_kind(owner) if owner else Kind.RHS
        row = self._deck.index("row", row_name, self._core.rows)
        column = self._core.columns[owner] if kind is Kind.COEFFICIENT else -1
        if kind is Kind.RANGE and (row == OBJECTIVE or self._core.row_kinds[row] == "N"):
            raise self._deck.error(f"row {quoted(row_name)} has no limit, so it cannot have a range")
        if row == OBJECTIVE:
            kind = Kind.COST if kind is Kind.COEFFICIENT else Kind.OFFSET
        return [self._number(kind, row, column)]

    def describe(self, place: int) -> str:
        model, row, column = self._core.model, self.rows[place], self.columns[place]
        return _DESCRIPTIONS[Kind(self.kinds[place])].format(
            row=quoted(model.row_names[row]) if row >= 0 else "",
            column=quoted(model.column_names[column]) if column >= 0 else "",
        )

    def arrays(self) -> tuple[Indices, Indices, Indices]:
        """Return the kinds, rows and columns."""
        return np.asarray(self.kinds), np.asarray(self.rows), np.asarray(self.columns)

    def written_values(self) -> Vector:
        """Return what the core file writes at each place. A row without a range has NaN for one."""
        core, model = self._core, self._core.model
        kinds, rows, columns = self.arrays()
        values = np.full(len(self), -core.sense.sign * model.offset)
        for kind, source, indices in (
            (Kind.RHS, core.rhs, rows),
            (Kind.RANGE, core.ranges, rows),
            (Kind.COST, core.sense.sign * model.cost, columns),
            (Kind.LOWER, model.lower, columns),
            (Kind.UPPER, model.upper, columns),
        ):
            values[kinds == kind] = source[indices[kinds == kind]]
        if (in_matrix := kinds == Kind.COEFFICIENT).any():
            values[in_matrix] = model.matrix[rows[in_matrix], columns[in_matrix]]
        return values

    def _owner_kind(self, name: str) -> Kind:
        if name in self._core.columns:
            if name in (self._core.set_names.get("RHS"), self._core.set_names.get("RANGES")):
                raise self._deck.error(f"{quoted(name)} names both a column and a set in {self._core.file}. Rename one")
            return Kind.COEFFICIENT
        kind = self._set_kind(name)
        if kind is None:
            advice = f" A right-hand side is named {quoted(self._core.set_names.get('RHS', 'RHS'))}."
            raise self._deck.unknown("column", name, self._core.columns, advice)
        return kind

    def _set_kind(self, name: str) -> Kind | None:
        """Know a set by the core's name for it or by a usual one; any other name may be a mistyped column."""
        kinds = {"RHS": Kind.RHS, "RANGES": Kind.RANGE}
        own = [section for section in kinds if name.casefold() == self._core.set_names.get(section, "").casefold()]
        usual = [section for section in kinds if _USUAL_SET_NAMES[section].fullmatch(name)]
        return kinds[(own + usual)[0]] if own or usual else None

    def _bounds(self, bound_type: str, name: str) -> list[int]:
        if bound_type not in _BOUND_KINDS:
            raise self._deck.error(f"a random bound has the type LO, UP or FX, not {bound_type}")
        column = self._deck.index("column", name, self._core.columns)
        return [self._number(kind, -1, column) for kind in _BOUND_KINDS[bound_type]]

    def _number(self, kind: Kind, row: int, column: int) -> int:
        place = self._numbers.setdefault((kind, row, column), len(self))
        if place == len(self):
            self.kinds.append(kind)
            self.rows.append(row)
            self.columns.append(column)
            self.lines.append(self._deck.line)
        return place
