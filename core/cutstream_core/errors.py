"""What can go wrong, split by whose fault it is."""

import difflib
from collections.abc import Iterable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from cutstream_core.model import LinearModel


class CutstreamError(Exception):
    """The base of every error that Cutstream raises on purpose."""


class InputError(CutstreamError):
    """The user's input cannot be solved as given.

    `place` narrows down the spot where a line number does not, such as "row 7, column demand" or "problem.risk".
    """

    def __init__(self, cause: str, file: str | None = None, line: int | None = None, place: str | None = None) -> None:
        super().__init__(cause, file, line, place)
        self.cause = cause
        self.file = file
        self.line = line
        self.place = place

    def __str__(self) -> str:
        where = ", ".join(filter(None, [self.file, f"line {self.line}" if self.line else None, self.place]))
        return f"{where}: {self.cause}" if where else self.cause


class SolverError(CutstreamError):
    """A solver or a worker failed on input that looked sound."""


class NumericalError(SolverError):
    """No way of solving a model gave a sound answer. `model` is that model, where there is one to keep."""

    def __init__(self, cause: str, model: "LinearModel | None" = None) -> None:
        super().__init__(cause, model)
        self.cause = cause
        self.model = model

    def __str__(self) -> str:
        return self.cause


class Contradiction(NumericalError):
    """A bound or a cut lies above a value that was reached, so no bound of that solve can be trusted."""


class NotDecomposable(CutstreamError):
    """Cuts cannot solve this problem exactly, for the reason given; its extensive form can."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """Return " Did you mean 'x'?" for the known word nearest to a mistyped one, or nothing."""
    by_folded = {name.casefold(): name for name in known}
    nearest = difflib.get_close_matches(word.casefold(), by_folded, n=1)
    return f" Did you mean {by_folded[nearest[0]]!r}?" if nearest else ""
