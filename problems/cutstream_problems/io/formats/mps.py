"""Models in MPS format, free or fixed, and the choice between this reader and the one for LP format."""

import math
import re
from collections.abc import Callable
from pathlib import Path

from cutstream_core.result import Sense
from cutstream_problems.io.formats.cards import Deck, Section, read_deck
from cutstream_problems.io.formats.lp import is_lp, parse_lp
from cutstream_problems.io.formats.model_file import OBJECTIVE, ModelDraft, ModelFile
from cutstream_problems.io.formats.text import quoted, read_text, to_number

_REFUSED = {
    **dict.fromkeys(["QUADOBJ", "QMATRIX", "QSECTION", "QCMATRIX"], "quadratic terms"),
    **dict.fromkeys(["SOS", "SETS"], "special ordered sets (SOS)"),
    "INDICATORS": "indicator constraints",
    "CSECTION": "cones",
    "GENCONS": "general constraints",
    "PWLOBJ": "piecewise-linear objectives",
    "USERCUTS": "user cuts",
}
_READ = ("OBJSENSE", "OBJSENS", "OBJNAME", "ROWS", "LAZYCONS", "COLUMNS", "RHS", "RANGES", "BOUNDS")
KEYWORDS = (*_READ, *_REFUSED)

_SENSES = {
    **dict.fromkeys(["MIN", "MINIMIZE", "MINIMISE"], Sense.MINIMIZE),
    **dict.fromkeys(["MAX", "MAXIMIZE", "MAXIMISE"], Sense.MAXIMIZE),
}
_PULP_MAXIMIZES = re.compile(r"\*SENSE:Maximize\b")
_BOUNDS_WITH_VALUE = ("LO", "UP", "FX", "LI", "UI")
_BOUNDS_WITHOUT_VALUE = {
    "FR": (-math.inf, math.inf),
    "MI": (-math.inf, None),
    "PL": (None, math.inf),
    "BV": (0.0, 1.0),
}


def read_model(path: Path, warn: Callable[[str], None]) -> ModelFile:
    """Read an MPS or LP file, told apart by content."""
    text = read_text(path)
    if is_lp(text):
        return parse_lp(text, path.name, warn)
    commented_sense = Sense.MAXIMIZE if _PULP_MAXIMIZES.match(text) else None
    return read_deck(text, path.name, lambda deck: _MpsReader(deck).read(commented_sense), warn)


class _MpsReader:
    def __init__(self, deck: Deck) -> None:
        self._deck = deck
        self._draft = ModelDraft(deck)
        self._sense: Sense | None = None
        self._objective_name: str | None = None
        self._has_objective = False

    def read(self, commented_sense: Sense | None) -> ModelFile:
        readers = {
            **dict.fromkeys(["OBJSENSE", "OBJSENS"], self._read_sense),
            **dict.fromkeys(["ROWS", "LAZYCONS"], self._read_rows),
            **dict.fromkeys(["RHS", "RANGES"], self._read_row_values),
            "OBJNAME": self._read_objective_name,
            "COLUMNS": self._read_columns,
            "BOUNDS": self._read_bounds,
        }
        for section in self._deck.sections(KEYWORDS):
            if section.keyword in readers:
                readers[section.keyword](section)
            elif any(self._deck.cards(section)):
                cause = f"{_REFUSED[section.keyword]} are not supported (section {section.keyword})"
                raise self._deck.error(cause, section.line)
        if self._objective_name and self._draft.rows.get(self._objective_name) != OBJECTIVE:
            raise self._deck.error(f"OBJNAME names {quoted(self._objective_name)}, but no N row below it has that name")
        if not self._has_objective:
            self._deck.warn("there is no objective (N) row, so every cost is zero")
        if commented_sense and not self._sense:
            self._deck.warn("the objective is maximised, as the comment on line 1 says")
        self._draft.sense = self._sense or commented_sense or Sense.MINIMIZE
        self._draft.offset = -self._draft.rhs.pop(OBJECTIVE, 0.0)
        self._imply_bounds()
        return self._draft.finish()

    def _only_word(self, section: Section) -> str:
        cards = [" ".join(fields) for fields in (section.arguments, *self._deck.cards(section)) if fields]
        if len(cards) != 1:
            raise self._deck.error(f"{section.keyword} takes exactly one word", section.line)
        return cards[0]

    def _read_sense(self, section: Section) -> None:
        word = self._only_word(section)
        if word.upper() not in _SENSES:
            raise self._deck.error(f"the objective's sense is MIN or MAX, not {quoted(word)}", section.line)
        self._sense = _SENSES[word.upper()]

    def _read_objective_name(self, section: Section) -> None:
        self._objective_name = self._only_word(section)

    def _read_rows(self, section: Section) -> None:
        for fields in self._deck.cards(section):
            kind, name = fields[0].upper(), fields[-1]
            if len(fields) != 2 or kind not in ("N", "L", "G", "E"):
                raise self._deck.malformed(fields, "a row's type (N, L, G or E) and its name")
            if kind == "N" and not self._has_objective and self._objective_name in (None, name):
                self._draft.add_objective(name)
                self._has_objective = True
                continue
            self._draft.add_row(name, kind)
            if kind == "N":
                self._deck.warn("the N row {} is not the objective, and has no effect", name)

    def _read_columns(self, section: Section) -> None:
        draft, number, index = self._draft, self._deck.number, self._deck.index
        name, column, within_markers = "", -1, False
        for fields in self._deck.cards(section):
            if len(fields) > 1 and fields[-2] not in draft.rows and fields[-2].strip("'\"").upper() == "MARKER":
                within_markers = self._opens_integers(fields[-1])
                continue
            if len(fields) not in (3, 5):
                raise self._deck.malformed(fields, "a column followed by one or two pairs of row and value")
            if fields[0] != name:
                name, column = fields[0], draft.column(fields[0])
            if within_markers:
                draft.integer.add(column)
            draft.add_entry(index("row", fields[1], draft.rows), column, number(fields[2]))
            if len(fields) == 5:
                draft.add_entry(index("row", fields[3], draft.rows), column, number(fields[4]))
        if within_markers:
            self._deck.warn("the marker INTEND is missing, so all columns after the last INTORG are integer")

    def _opens_integers(self, marker: str) -> bool:
        word = marker.strip("'\"").upper()
        if word not in ("INTORG", "INTEND"):
            what = "special ordered sets (SOS) are" if word.startswith("SOS") else f"the marker {quoted(word)} is"
            raise self._deck.error(f"{what} not supported")
        return word == "INTORG"

    def _read_row_values(self, section: Section) -> None:
        given = self._draft.rhs if section.keyword == "RHS" else self._draft.ranges
        for fields in self._deck.cards(section):
            if not 2 <= len(fields) <= 5:
                raise self._deck.malformed(fields, "a set's name followed by one or two pairs of row and value")
            named = len(fields) % 2
            pairs = [(name, self._deck.index("row", name, self._draft.rows)) for name in fields[named::2]]
            if named and not self._is_first_set(section, fields[0]):
                continue
            for (name, row), token in zip(pairs, fields[named + 1 :: 2], strict=True):
                if row in given:
                    if given[row] != self._deck.limit(token):
                        raise self._deck.error(f"row {quoted(name)} has a second, different entry in {section.keyword}")
                    self._deck.warn(f"row {{}} has the same entry twice in {section.keyword}; it counts once", name)
                if section.keyword == "RHS":
                    self._set_rhs(row, token)
                else:
                    self._set_range(row, name, token)

    def _set_rhs(self, row: int, token: str) -> None:
        if row == OBJECTIVE:
            self._draft.rhs[row] = self._deck.number(token)
        else:
            self._draft.set_rhs(row, self._deck.limit(token))

    def _set_range(self, row: int, name: str, token: str) -> None:
        if row == OBJECTIVE or self._draft.row_kinds[row] == "N" or math.isinf(self._draft.rhs.get(row, 0.0)):
            raise self._deck.error(f"row {quoted(name)} has no limit, so it cannot have a range")
        self._draft.ranges[row] = self._deck.limit(token)

    def _read_bounds(self, section: Section) -> None:
        for fields in self._deck.cards(section):
            kind = fields[0].upper()
            names = self._bound_names(kind, fields)
            name = names[-1]
            column = self._deck.index("column", name, self._draft.columns)
            if len(names) == 2 and not self._is_first_set(section, names[0]):
                continue
            if kind in _BOUNDS_WITHOUT_VALUE:
                self._draft.set_bounds(name, *_BOUNDS_WITHOUT_VALUE[kind])
            else:
                value = self._deck.limit(fields[-1])
                self._draft.set_bounds(name, None if kind[0] == "U" else value, None if kind[0] == "L" else value)
            if kind in ("BV", "LI", "UI"):
                self._draft.integer.add(column)

    def _bound_names(self, kind: str, fields: list[str]) -> list[str]:
        """Return the set's name, if the card has one, and the column's."""
        if kind in ("SC", "SI"):
            raise self._deck.error(f"semi-continuous columns are not supported (bound type {kind})")
        if kind in _BOUNDS_WITH_VALUE and len(fields) in (3, 4) and to_number(fields[-1]) is not None:
            return fields[1:-1]
        if kind in _BOUNDS_WITHOUT_VALUE and len(fields) in (2, 3, 4):
            has_idle_value = len(fields) == 4 or (len(fields) == 3 and fields[2] not in self._draft.columns)
            if has_idle_value and to_number(fields[-1]) is not None:
                return fields[1:-1]
            if len(fields) < 4:
                return fields[1:]
        kinds = ", ".join([*_BOUNDS_WITH_VALUE, *_BOUNDS_WITHOUT_VALUE])
        raise self._deck.malformed(fields, f"a bound's type ({kinds}), a set's name, a column and a number")

    def _is_first_set(self, section: Section, name: str) -> bool:
        first = self._draft.set_names.setdefault(section.keyword, name)
        if name != first:
            self._deck.warn(f"only the first {section.keyword} set, {{}}, counts; {{}} is ignored", first, name)
        return name == first

    def _imply_bounds(self) -> None:
        draft, names = self._draft, list(self._draft.columns)
        for column in sorted(draft.integer - draft.lower.keys() - draft.upper.keys()):
            draft.upper[column] = 1.0
            self._deck.warn("the integer column {} has no bounds, which in MPS makes it binary", names[column])
        for column, upper in draft.upper.items():
            if upper < 0 and column not in draft.lower:
                draft.lower[column] = -math.inf
                self._deck.warn("column {} has a negative upper bound, so its lower bound is -inf", names[column])
