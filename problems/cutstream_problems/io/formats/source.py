"""A position in a model file, which errors and warnings name."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from itertools import islice

from cutstream_core.errors import InputError, suggestion
from cutstream_problems.io.formats.text import parse_number, quoted, to_number

INFINITY = 1e20
"""The size from which a bound or a right-hand side is infinite, as it is for HiGHS and SCIP."""

LARGEST_COEFFICIENT = 1e15
"""The size from which HiGHS refuses an entry of the matrix."""

_MOST_SUGGESTED = 20_000


class Source:
    """A file being read. Warnings are held back until it has been read in full, and each kind is given once."""

    def __init__(self, file: str) -> None:
        self.file = file
        self.line = 0
        self._warnings: dict[str, str] = {}
        self._repeats: Counter[str] = Counter()

    def error(self, cause: str, line: int | None = None) -> InputError:
        return InputError(cause, self.file, int(line or self.line) or None)

    def unknown(self, what: str, name: str, known: Iterable[str], advice: str = "") -> InputError:
        hint = suggestion(name[:80], islice(known, _MOST_SUGGESTED))
        return self.error(f"unknown {what} {quoted(name)}.{hint}{advice}")

    def index(self, what: str, name: str, known: Mapping[str, int]) -> int:
        try:
            return known[name]
        except KeyError:
            raise self.unknown(what, name, known) from None

    def warn(self, message: str, *names: str, line: int | None = None) -> None:
        """Note a warning, in which each {} stands for one of `names`."""
        if message in self._warnings:
            self._repeats[message] += 1
        else:
            self._warnings[message] = str(self.error(message.format(*map(quoted, names)), line))

    def report(self, warn: Callable[[str], None]) -> None:
        for message, first in self._warnings.items():
            repeats = self._repeats[message]
            warn(f"{first} (and {repeats:,} more like this)" if repeats else first)

    def number(self, token: str) -> float:
        return parse_number(token, self.file, self.line)

    def limit(self, token: str) -> float:
        """Return a number that may be infinite."""
        value = to_number(token)
        if value is None:
            return self.number(token)
        return value if -INFINITY < value < INFINITY else math.copysign(math.inf, value)
