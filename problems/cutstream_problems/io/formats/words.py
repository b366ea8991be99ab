"""Files of numbers between blanks, in which line ends mean nothing."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import accumulate, chain, repeat
from pathlib import Path

import numpy as np

from cutstream_core.arrays import Vector
from cutstream_core.errors import InputError
from cutstream_problems.io.formats.text import parse_number, read_text, split_lines


class Words:
    """A file's words by position. Their lines are looked up only for an error."""

    def __init__(self, path: Path) -> None:
        self.text = read_text(path)
        self.file = path.name

    def __iter__(self) -> Iterator[str]:
        return chain.from_iterable(map(str.split, split_lines(self.text)))

    def numbers(self, edited: Sequence[str] = ()) -> Vector:
        """Return the words as finite numbers, or those of an `edited` list of them."""
        if self.text.isascii() and "_" not in self.text:
            with suppress(ValueError):
                numbers = np.array(edited, dtype=float) if edited else np.fromiter(map(float, self), float)
                if np.isfinite(numbers).all():
                    return numbers
        lines = (number for number, line in enumerate(split_lines(self.text), 1) for _ in line.split())
        return np.fromiter(map(parse_number, edited or self, repeat(self.file), lines), float)

    def fault(self, position: int, cause: str) -> InputError:
        """Return the error for a word. It names no line if the file has no such word."""
        totals = accumulate(len(line.split()) for line in split_lines(self.text))
        line = next((number for number, total in enumerate(totals, 1) if total > position >= 0), None)
        return InputError(cause, self.file, line)
