"""Models in CPLEX LP format, as CPLEX, Gurobi, HiGHS, SCIP, Pyomo and PuLP write it."""

import math
import re
from collections.abc import Callable, Container, Iterator
from enum import Enum, auto
from typing import NamedTuple

from cutstream_core.errors import InputError
from cutstream_core.result import Sense
from cutstream_problems.io.formats.model_file import OBJECTIVE, ModelDraft, ModelFile
from cutstream_problems.io.formats.source import Source
from cutstream_problems.io.formats.text import quoted, split_lines

_SENSE = r"(?:min|max)(?:imi[sz]e|imum)?"
_START = re.compile(rf"\s*+(?:\\|{_SENSE}(?![^\s:\\])|subject\s+to\b)", re.IGNORECASE)
_HEADER = re.compile(
    rf"""\s*+(?:(?P<objective>{_SENSE})
    |(?P<constraints>subject\s+to:?|such\s+that:?|s\.t\.|st\.?|lazy\s+constraints)
    |(?P<bounds>bounds?)|(?P<integers>generals?|gen|integers?)|(?P<binaries>binary|binaries|bin)
    |(?P<semi>semi-continuous|semis?)|(?P<sos>sos)|(?P<other>general\s+constraints|user\s+cuts|pwlobj)|(?P<end>end))
    (?!\S)(?!\s*+(?:[:<>=]|free\s*+$|constraints\s*+$))""",
    re.IGNORECASE | re.VERBOSE,
)
_NAME = r"[^\s+\-<>=:*^\[\]\d.](?:[^\s+\-<>=:*^\[\]]|\[[^\s\[\]]*+\])*+"
_TOKEN = re.compile(
    rf"""(?P<LABEL>(?<![^\s])\d[\w.]*+\s*+:)
    |(?P<NUMBER>(?:\d++\.\d*+|\.\d++)[dD][+-]\d++(?!\S)|(?:\d++\.?\d*+|\.\d++)(?:[eE][+-]?\d++)?
        |(?i:inf(?:inity)?)(?![^\s+\-<>=]))
    |(?P<NAME>{_NAME}(?:\s*+:)?)|(?P<OTHER>->|[*^\[\]:.])|(?P<SIGN>[+-])|(?P<RELATION>[<>]=?|=[<>=]?)""",
    re.VERBOSE,
)
_REFUSED = {
    "semi": "semi-continuous columns",
    "sos": "special ordered sets (SOS)",
    "other": "general constraints, user cuts and piecewise-linear objectives",
}
_MIRRORED = {"L": "G", "G": "L", "E": "E"}


class _Kind(Enum):
    HEADER = auto()
    LABEL = auto()
    NAME = auto()
    NUMBER = auto()
    SIGN = auto()
    RELATION = auto()
    OTHER = auto()
    END_OF_FILE = auto()


class _Token(NamedTuple):
    kind: _Kind
    text: str
    line: int


def is_lp(text: str) -> bool:
    return bool(_START.match(text))


def parse_lp(text: str, file: str, warn: Callable[[str], None]) -> ModelFile:
    source = Source(file)
    model = _LpReader(text, source).read()
    source.report(warn)
    return model


def _tokens(text: str, variables: Container[str]) -> Iterator[_Token]:
    """Yield the tokens. A keyword counts at the start of a line, unless it is indented and one of `variables`."""
    kinds, line, started = dict(_Kind.__members__), 0, False
    for line, content in enumerate(split_lines(text), 1):
        content = content.partition("\\")[0].replace("\N{MINUS SIGN}", "-")
        header = _HEADER.match(content)
        is_variable = header and content[0].isspace() and header[0].strip() in variables
        if header and not is_variable and not (started and header["objective"]):
            started = True
            sense = (header["objective"] or "")[:3].lower()
            yield _Token(_Kind.HEADER, sense or str(header.lastgroup), line)
            content = content[header.end() :]
        for match in _TOKEN.finditer(content):
            word = match[0]
            if word[-1] == ":" and len(word) > 1:
                yield _Token(_Kind.LABEL, word[:-1].rstrip(), line)
            else:
                yield _Token(kinds[str(match.lastgroup)], word, line)
    while True:
        yield _Token(_Kind.END_OF_FILE, "", line)


def _placeholder(row: int) -> str:
    """Return a name that no label can have, to stand until all labels are known."""
    return f":{row}"


class _LpReader:
    def __init__(self, text: str, source: Source) -> None:
        self._source = source
        self._draft = ModelDraft(source)
        self._tokens = _tokens(text, self._draft.columns)
        self._next = next(self._tokens)
        self._binaries: set[int] = set()

    def read(self) -> ModelFile:
        self._read_objective()
        statements: dict[str, Callable[[], None]] = {
            "constraints": self._read_constraint,
            "bounds": self._read_bound,
            "integers": lambda: self._draft.integer.add(self._draft.columns[self._declared_column()]),
            "binaries": lambda: self._binaries.add(self._draft.columns[self._declared_column()]),
        }
        while (section := self._expect(_Kind.HEADER, "+, - or the next section")) != "end":
            while self._next.kind not in (_Kind.HEADER, _Kind.END_OF_FILE):
                if section in _REFUSED:
                    raise self._source.error(f"{_REFUSED[section]} are not supported")
                statements[section]()
        self._expect(_Kind.END_OF_FILE, "nothing after END")
        self._source.line = 0
        self._finish_bounds()
        self._name_rows()
        return self._draft.finish()

    def _read_objective(self) -> None:
        if self._next.kind is not _Kind.HEADER or self._next.text not in ("min", "max"):
            raise self._source.error("an LP file starts with MINIMIZE or MAXIMIZE", self._next.line)
        self._draft.sense = Sense.MAXIMIZE if self._accept(_Kind.HEADER) == "max" else Sense.MINIMIZE
        self._draft.add_objective(self._accept(_Kind.LABEL) or _placeholder(OBJECTIVE))
        terms, self._draft.offset = self._expression()
        if not math.isfinite(self._draft.offset):
            raise self._source.error("the objective's constant is infinite")
        for column, value in terms.items():
            self._draft.add_entry(OBJECTIVE, column, value)

    def _read_constraint(self) -> None:
        """Read `terms ≤ number` with any relation, or `number ≤ terms ≤ number`."""
        draft = self._draft
        row = draft.add_row(self._accept(_Kind.LABEL) or _placeholder(len(draft.row_kinds)), "N")
        terms, constant = self._expression()
        kind = self._relation()
        if terms:
            limit = self._signed_number()
        else:
            terms, constant, kind, limit = self._rest_after_number(row, constant, kind)
        if self._next.line == self._source.line and self._next.kind not in (_Kind.LABEL, _Kind.END_OF_FILE):
            raise self._unexpected("the line to end after the right-hand side, which is one number")
        if not math.isfinite(constant):
            raise self._source.error("a constant beside the variables is infinite")
        draft.row_kinds[row] = kind
        draft.set_rhs(row, limit - constant)
        for column, value in terms.items():
            draft.add_entry(row, column, value)

    def _rest_after_number(self, row: int, first: float, kind: str) -> tuple[dict[int, float], float, str, float]:
        """Return terms, constant, kind and limit of a constraint whose left side holds no variable."""
        terms, constant = self._expression(within_line=True)
        if self._next.kind is not _Kind.RELATION:
            return (terms, constant, _MIRRORED[kind], first) if terms else (terms, first, kind, constant)
        if self._relation() != kind or kind == "E":
            raise self._source.error("the two relations of a range must both be <= or both be >=")
        second = self._signed_number()
        lower, upper = (first, second) if kind == "L" else (second, first)
        if lower > upper or upper == -math.inf:
            raise self._source.error("no value lies between the range's limits")
        if math.isfinite(upper - lower):
            self._draft.ranges[row] = upper - lower
        return (terms, constant, "G", lower) if abs(lower) <= abs(upper) else (terms, constant, "L", upper)

    def _read_bound(self) -> None:
        """Read `x free`, `x ≤ number`, `number ≤ x` or `number ≤ x ≤ number`, with any relations."""
        limits = []
        if self._next.kind is not _Kind.NAME:
            value = self._signed_number()
            limits.append((_MIRRORED[self._relation()], value))
        name = self._declared_column()
        if not limits and self._next.text.lower() == "free" and self._accept(_Kind.NAME):
            limits = [("G", -math.inf), ("L", math.inf)]
        elif not limits or self._next.kind is _Kind.RELATION:
            limits.append((self._relation(), self._signed_number()))
        for kind, value in limits:
            self._draft.set_bounds(name, None if kind == "L" else value, None if kind == "G" else value)

    def _declared_column(self) -> str:
        name = self._expect(_Kind.NAME, "a variable")
        if name not in self._draft.columns:
            self._source.warn("the variable {} is neither in the objective nor in a constraint", name)
            self._draft.column(name)
        return name

    def _expression(self, within_line: bool = False) -> tuple[dict[int, float], float]:
        """Return the coefficients by column, and the constant.

        With `within_line`, a number that ends its line ends the expression, unless a variable came before it.
        """
        terms: dict[int, float] = {}
        constant = 0.0
        more = self._next.kind in (_Kind.SIGN, _Kind.NUMBER, _Kind.NAME)
        while more:
            sign = self._sign()
            number = self._accept(_Kind.NUMBER)
            value = sign * self._source.limit(number) if number else sign
            if within_line and number and not terms and self._next.line > self._source.line:
                return terms, constant + value
            if self._next.kind is _Kind.NAME or not number:
                column = self._draft.column(self._expect(_Kind.NAME, "a number or a variable"))
                if math.isinf(value):
                    raise self._source.error(f"the coefficient {quoted(number or '')} is too large to solve with")
                terms[column] = terms.get(column, 0.0) + value
            else:
                constant += value
            more = self._next.kind is _Kind.SIGN
        return terms, constant

    def _sign(self) -> float:
        sign = 1.0
        while symbol := self._accept(_Kind.SIGN):
            sign = -sign if symbol == "-" else sign
        return sign

    def _signed_number(self) -> float:
        return self._sign() * self._source.limit(self._expect(_Kind.NUMBER, "a number"))

    def _relation(self) -> str:
        symbol = self._expect(_Kind.RELATION, "+, -, <=, >= or =")
        return "L" if "<" in symbol else "G" if ">" in symbol else "E"

    def _accept(self, kind: _Kind) -> str | None:
        token = self._next
        if token.kind is not kind:
            return None
        self._source.line, self._next = token.line, next(self._tokens)
        return token.text

    def _expect(self, kind: _Kind, expected: str) -> str:
        text = self._accept(kind)
        if text is None:
            raise self._unexpected(expected)
        return text

    def _unexpected(self, expected: str) -> InputError:
        kind, text, line = self._next
        if kind is _Kind.END_OF_FILE:
            return self._source.error("END is missing: the file may be cut short", line)
        if text in ("[", "^"):
            return self._source.error("quadratic terms are not supported", line)
        if text == "->":
            return self._source.error("indicator constraints are not supported", line)
        found = "a new section" if kind is _Kind.HEADER else quoted(text)
        return self._source.error(f"expected {expected}, but found {found}", line)

    def _name_rows(self) -> None:
        """Call an unnamed objective obj, and an unnamed row c followed by its number."""
        labelled, self._draft.rows = self._draft.rows, {}
        for name, row in labelled.items():
            if name == _placeholder(row):
                name = "obj" if row == OBJECTIVE else f"c{row + 1}"
                while name in labelled:
                    name += "_"
            self._draft.rows[name] = row

    def _finish_bounds(self) -> None:
        draft, names = self._draft, list(self._draft.columns)
        draft.integer |= self._binaries
        for column in self._binaries:
            draft.lower[column] = max(draft.lower.get(column, 0.0), 0.0)
            draft.upper[column] = min(draft.upper.get(column, 1.0), 1.0)
        for column, upper in draft.upper.items():
            if upper < 0 and column not in draft.lower:
                self._source.warn("the variable {} has a negative upper bound, but its lower bound is 0", names[column])
