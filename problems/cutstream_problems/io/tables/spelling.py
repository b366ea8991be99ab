"""How people spell one cell or header: numbers in any locale, yes and no, names."""

import math
import re
import unicodedata
from dataclasses import dataclass
from typing import Literal

from cutstream_problems.io.formats.text import quoted

Mark = Literal[".", ","]
OTHER_MARK: dict[str, Mark] = {".": ",", ",": "."}
NO_NUMBER = frozenset({"", "na", "n/a", "nan", "<na>", "null", "none"})

_TRUTH = {
    **dict.fromkeys(["1", "true", "t", "yes", "y", "on", "x", "✓", "✔"], True),
    **dict.fromkeys(["ja", "wahr", "oui", "vrai", "si", "sí", "sì", "sim", "vero", "verdadero", "waar"], True),
    **dict.fromkeys(["0", "false", "f", "no", "n", "off"], False),
    **dict.fromkeys(["nein", "falsch", "non", "faux", "não", "falso", "nee", "onwaar"], False),
}
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\u00ad"))
_SIGNS = str.maketrans("−–－＋’．，％", "---+'.,%")
_CURRENCY = "[$€£¥₹₩₽₺]"
_AMOUNT = re.compile(
    rf"(?:{_CURRENCY} ?(?=[+-]))?(?P<sign>[+-]?)(?:{_CURRENCY} ?)?(?P<digits>[0-9.,](?:[0-9.,'_ ]*[0-9.,])?)"
    rf"(?:e(?P<exponent>[+-]?[0-9]{{1,4}}))?(?: ?(?P<percent>%)| ?{_CURRENCY})?"
)
_INFINITY = re.compile(r"[+-]?(\.?inf|infinity|∞)")
_PLAIN = re.compile(r"-?[0-9]+(\.([0-9]{1,2}|[0-9]{4,}))?")
_LONGEST_NUMBER = 400


def _digit_pattern(mark: str) -> re.Pattern[str]:
    group = f"[{OTHER_MARK[mark]}'_ ]"
    western, indian = rf"[1-9][0-9]{{0,2}}({group})[0-9]{{3}}(?:\1[0-9]{{3}})*", r"[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}"
    whole = f"{western}|{indian}" if mark == "." else western
    return re.compile(rf"(?=.*[0-9])(?:[0-9]*|{whole})(?:[{mark}][0-9]*)?")


_DIGITS = {mark: _digit_pattern(mark) for mark in OTHER_MARK.values()}


@dataclass(frozen=True)
class Readings:
    """What a text is worth with a decimal point and with a decimal comma; None where it is no number."""

    point: float | None
    comma: float | None

    def under(self, mark: Mark) -> float | None:
        return self.point if mark == "." else self.comma

    @property
    def proven_mark(self) -> Mark | None:
        """The decimal mark, if only one of the two makes the text a number."""
        if (self.point is None) == (self.comma is None):
            return None
        return "," if self.point is None else "."

    @property
    def is_ambiguous(self) -> bool:
        return self.point is not None and self.comma is not None and self.point != self.comma

    @property
    def value(self) -> float | None:
        """The number, if the text has exactly one reading."""
        return None if self.is_ambiguous else self.under(self.proven_mark or ".")


def read_number(text: str) -> Readings:
    """Read text such as 1e-4, 1.234,5, 1 000, −3, (3), 5% or €12."""
    if _PLAIN.fullmatch(text):
        return Readings(float(text), None if "." in text else float(text))
    text = tidy(text).translate(_SIGNS).lower()
    text = re.sub(r"\d", lambda digit: str(int(digit[0])), text) if not text.isascii() else text
    if _INFINITY.fullmatch(text):
        infinity = -math.inf if text.startswith("-") else math.inf
        return Readings(infinity, infinity)
    if text.startswith("(") and text.endswith(")"):
        text = f"-{text[1:-1]}"
    elif text.endswith("-"):
        text = f"-{text[:-1]}"
    amount = _AMOUNT.fullmatch(text) if len(text) <= _LONGEST_NUMBER else None
    return Readings(_value(amount, "."), _value(amount, ",")) if amount else Readings(None, None)


def _value(amount: re.Match[str], mark: Mark) -> float | None:
    if not _DIGITS[mark].fullmatch(amount["digits"]):
        return None
    digits = re.sub(f"[^0-9{mark}]", "", amount["digits"]).replace(mark, ".")
    exponent = int(amount["exponent"] or 0) - (2 if amount["percent"] else 0)
    return float(f"{amount['sign']}{digits}e{exponent}")


def is_number(text: str) -> bool:
    return read_number(text) != Readings(None, None)


def read_truth(text: str) -> bool | None:
    """Read yes or no, as typed or as spreadsheets in several languages export it; None for any other text."""
    return _TRUTH.get(re.sub(r"^([01])[.,]0{1,2}$", r"\1", tidy(text).casefold()))


def tidy(text: str) -> str:
    """Drop the differences that nobody can see: outer and special spaces, and the ways to compose an accent."""
    if text.isascii():
        return text.strip()
    return re.sub("[\u00a0\u2007\u2009\u202f]", " ", unicodedata.normalize("NFC", text.translate(_INVISIBLE))).strip()


def as_text(cell: object) -> str:
    """Return a cell as a name, so that 7, 7.0 and "7" are the same key in every format."""
    if isinstance(cell, float):
        return "" if math.isnan(cell) else str(int(cell)) if cell.is_integer() and abs(cell) < 1e16 else repr(cell)
    return "" if cell is None else tidy(str(cell))


def folded(header: str) -> str:
    """Return the form in which headers and field names are compared."""
    return re.sub(r"[\s_.\-‐‑–]+", "", unicodedata.normalize("NFKC", tidy(header)).casefold())


def shown(cell: object) -> str:
    """Return a value as a message quotes it."""
    return quoted(str(cell)) if isinstance(cell, str) else as_text(cell)[:80]
