"""The first stage and the scenarios' probabilities, as users give them."""

import math
import re
from collections.abc import Callable, Sequence

import numpy as np

from cutstream_core.arrays import Vector
from cutstream_core.errors import InputError, suggestion
from cutstream_core.numerics.tolerances import REFUSED_PROBABILITY_ERROR, WARNED_PROBABILITY_ERROR


class FirstStage:
    """Names or patterns: `*` is any text, `?` any character, and `x` also stands for `x[...]` and `x(...)`."""

    def __init__(self, patterns: str | Sequence[str], place: str) -> None:
        self._patterns = [patterns] if isinstance(patterns, str) else list(patterns)
        self._place = place
        if not self._patterns:
            raise InputError("names no column", place=place)

    def among(self, names: Sequence[str]) -> list[str]:
        """Return the matching names in their order. A pattern that matches nothing is a mistake."""
        known, chosen = set(names), set()
        for pattern in self._patterns:
            matches = [pattern] if pattern in known else list(filter(_matcher(pattern), names))
            if not matches:
                raise InputError(f"{pattern!r} matches no column.{suggestion(pattern, names)}", place=self._place)
            chosen.update(matches)
        return [name for name in names if name in chosen]


def checked_probabilities(
    given: Vector | None, count: int, warn: Callable[[str], None], fault: Callable[[str], InputError]
) -> Vector:
    """Return equal probabilities, or the given ones as they are written if their sum is near 1."""
    if given is None:
        return np.full(count, 1 / count)
    if given.shape != (count,):
        raise fault(f"there are {given.size:,} probabilities for {count:,} scenarios")
    if not (np.isfinite(given) & (given >= 0)).all():
        raise fault("a probability is negative or not a number")
    total = math.fsum(given)
    if abs(total - 1) > REFUSED_PROBABILITY_ERROR:
        raise fault(f"the probabilities sum to {total:g}, not to 1")
    if abs(total - 1) > WARNED_PROBABILITY_ERROR:
        warn(f"The probabilities sum to {total:.7g}; they count as written.")
    return given


def _matcher(pattern: str) -> Callable[[str], object]:
    """Each piece between stars takes its first match for good, so no pattern takes exponential time."""
    first, *others = (re.escape(piece).replace(r"\?", ".") for piece in pattern.split("*"))
    middle = "".join(f"(?>.*?{piece})" for piece in others[:-1])
    return re.compile(first + middle + (f".*{others[-1]}" if others else r"([\[(].*)?"), re.DOTALL).fullmatch
