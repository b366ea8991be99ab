"""The layout that MPS, TIME and STOCH files share: sections of lines ("cards"), in free or fixed fields."""

import re
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from typing import TypeVar

from cutstream_core.errors import InputError
from cutstream_problems.io.formats.source import Source
from cutstream_problems.io.formats.text import quoted, split_lines, to_number

T = TypeVar("T")

_TITLES = ("NAME", "TIME", "STOCH")
_FIRST_CARD = re.compile(r"^([ \t]*+)[^\s*]", re.MULTILINE)


@dataclass(frozen=True)
class Section:
    keyword: str
    arguments: list[str]
    line: int
    start: int
    stop: int


class Deck(Source):
    """A file of cards. `line` follows the section or card that was handed out last."""

    def __init__(self, text: str, file: str, split: Callable[[str], list[str]]) -> None:
        super().__init__(file)
        self._text = "\n" + text
        self._split = split

    def sections(self, keywords: Collection[str]) -> Iterator[Section]:
        """Yield the sections between the optional title and ENDATA."""
        ended = False
        for section in self._all_sections(keywords):
            self.line = section.line
            if ended and section.keyword != "ENDATA":
                raise self.error(f"the section {section.keyword} follows ENDATA")
            ended = section.keyword == "ENDATA"
            if section.keyword in keywords:
                yield section
            elif fields := next(self.cards(section), None):
                if not ended:
                    raise self.error(f"{quoted(fields[0])} is not a section that belongs in this file")
                self.warn("the text after ENDATA is ignored")
        if not ended:
            self.line = self._text.rstrip().count("\n")
            raise self.error("ENDATA is missing: the file may be cut short" if self.line else "is empty")
        self.line = 0

    def cards(self, section: Section) -> Iterator[list[str]]:
        """Yield the fields of each line that is neither blank nor a comment."""
        split = self._split
        for line, card in enumerate(split_lines(self._text, section.start, section.stop), section.line):
            fields = split(card)
            if "$" in card and "$" in fields:
                del fields[fields.index("$") :]
            if fields and card[0] != "*" and fields[0] != "*":
                self.line = line
                yield fields

    def malformed(self, fields: list[str], expected: str) -> InputError:
        if len(fields) == 1 and fields[0].isalpha():
            return self.error(f"{quoted(fields[0])} is neither a known section nor {expected}")
        return self.error(f"expected {expected}, but found {quoted(' '.join(fields))}")

    def _all_sections(self, keywords: Collection[str]) -> Iterator[Section]:
        """Yield every section, starting with one without a keyword for the text above the first header."""
        keyword, arguments, line, start = "", list[str](), 0, 0
        for header in self._headers(keywords):
            yield Section(keyword, arguments, line, start, header.start())
            line += self._text.count("\n", start, header.end())
            keyword, arguments, start = header[2].upper(), header[3].split(), header.end()
        yield Section(keyword, arguments, line, start, len(self._text))

    def _headers(self, keywords: Collection[str]) -> Iterator[re.Match[str]]:
        """Tell headers from cards that begin with a keyword, such as those of a right-hand side named RHS."""
        first = _FIRST_CARD.search(self._text)
        if first is None:
            return
        pattern = rf"\n([ \t]*+)({'|'.join([*_TITLES, *keywords, 'ENDATA'])})(?!\S)(.*)"
        for match in re.finditer(pattern, self._text, re.ASCII | re.IGNORECASE):
            words = match[3].split()
            if match[2].upper() in _TITLES:
                is_header = match.start() < first.end()
            else:
                at_margin = len(match[1]) <= len(first[1])
                is_header = not words or (at_margin and (len(words) < 2 or to_number(words[-1]) is None))
            if is_header:
                yield match


def read_deck(text: str, file: str, parse: Callable[[Deck], T], warn: Callable[[str], None]) -> T:
    """Parse with free fields, or else with fixed ones, whose names may hold spaces.

    If both fail, the error is that of the reading that came further.
    """
    failures = []
    for split in (str.split, _fixed_fields):
        deck = Deck(text, file, split)
        try:
            parsed = parse(deck)
        except InputError as error:
            if not deck.line:
                raise
            failures.append((deck.line, error.with_traceback(None)))
        else:
            deck.report(warn)
            return parsed
    raise max(failures, key=lambda failure: failure[0])[1]


def _fixed_fields(card: str) -> list[str]:
    """Cut at columns 2, 5, 15, 25, 40 and 50, or at blanks if the card does not keep to these columns."""
    gaps = card[:1] + card[3:4] + card[12:14] + card[22:24] + card[36:39] + card[47:49]
    if gaps.strip() or "\t" in card:
        return card.split()
    fields = card[1:3], card[4:12], card[14:22], *card[24:36].split(), card[39:47], *card[49:].split()
    return [field.strip() for field in fields if field.strip()]
