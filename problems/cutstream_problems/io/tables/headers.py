"""Finds a column by its name, however that is spelt."""

import difflib
import re
from collections import defaultdict
from collections.abc import Sequence

from cutstream_problems.io.tables.spelling import folded, tidy

_UNIT = re.compile(r"\s*[(\[].*|\s*[*:#%]+$")


class Headers:
    def __init__(self, header: Sequence[str]) -> None:
        self.names = tuple(tidy(name) for name in header)
        self._exact: dict[str, list[int]] = defaultdict(list)
        self._alike: dict[str, list[int]] = defaultdict(list)
        for index, name in enumerate(self.names):
            self._exact[name].append(index)
            self._alike[folded(name)].append(index)

    def alike(self, name: str) -> list[int]:
        """Return the columns that differ from `name` only in case, spaces, hyphens and underscores."""
        return self._alike.get(folded(name), [])

    def nearest(self, name: str) -> list[int]:
        """Return the columns spelt exactly as `name`, or else those that are alike."""
        return self._exact.get(name) or self.alike(name)

    def misspelling_of(self, name: str) -> str | None:
        """Return a header that was probably meant to be `name`: one slip away, or with a unit after it."""
        wanted = folded(name)
        for key, (index, *_) in self._alike.items():
            header = self.names[index]
            if key != wanted and (_is_slip(key, wanted) or folded(_UNIT.sub("", header)) == wanted):
                return header
        return None


def _is_slip(written: str, wanted: str) -> bool:
    if min(len(written), len(wanted)) < 3 or len(wanted) < 4 or abs(len(written) - len(wanted)) > 2:
        return False
    if re.sub(r"\d", "", written) == re.sub(r"\d", "", wanted):
        return False  # price1 and price2 are two columns.
    if sorted(written) == sorted(wanted):
        return True
    if written[0] != wanted[0]:
        return (len(wanted) > 6 and written[1:] == wanted[1:]) or written == wanted[1:]
    matcher = difflib.SequenceMatcher(None, written, wanted)
    edits = sum(max(i2 - i1, j2 - j1) for tag, i1, i2, j1, j2 in matcher.get_opcodes() if tag != "equal")
    return (
        edits == 1 or written == f"{wanted[:-1]}ies" or (edits == 2 and len(wanted) > 7 and written[:3] == wanted[:3])
    )
