"""Set covering files of Beasley's OR-Library, in both of its layouts.

Both begin with the numbers of elements and sets, and count from 1. The scp layout goes on with every set's cost, and
then for each element a count and the sets that cover it. The rail layout gives for each set its cost, a count and the
elements that it covers. Line ends mean nothing.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np
from scipy import sparse

from cutstream_core.arrays import Indices, SparseMatrix, Vector
from cutstream_core.errors import InputError
from cutstream_problems.io.formats.text import to_number
from cutstream_problems.io.formats.words import Words

Layout = Literal["scp", "rail"]
MOST_ELEMENTS = 10_000_000


@dataclass(frozen=True, eq=False)
class SetSystem:
    costs: Vector
    covers: SparseMatrix
    """Elements × sets, with a 1 where the set covers the element."""


class _Misfit(Exception):
    """The number at a position does not fit a layout."""

    def __init__(self, position: int, cause: str) -> None:
        self.position = position
        self.cause = cause


def read_covering(path: Path, layout: Layout | None = None) -> SetSystem:
    """Read a file in the given layout, or else in the one that it fits."""
    words = Words(path)
    numbers = _numbers(words)
    systems, misfits = [], {}
    for name, read in (("scp", _scp), ("rail", _rail)):
        if layout in (None, name):
            try:
                systems.append(read(numbers))
            except _Misfit as misfit:
                misfits[name] = misfit
    if not systems:
        name, furthest = max(misfits.items(), key=lambda item: item[1].position)
        raise words.fault(min(furthest.position, len(numbers) - 1), f"{furthest.cause} (read in the {name} layout)")
    first, last = systems[0], systems[-1]
    if not np.array_equal(first.costs, last.costs) or (first.covers != last.covers).nnz:
        raise InputError("fits both the scp and the rail layout. Set problem.layout to one of them", path.name)
    return first


def _numbers(words: Words) -> Vector:
    if (first := next(iter(words), None)) is None:
        raise InputError("is empty", words.file)
    if to_number(first) is None:
        cause = "is not an OR-Library file, which begins with two counts. A table of sets needs problem.covers too"
        raise InputError(cause, words.file)
    return words.numbers()


def _scp(numbers: Vector) -> SetSystem:
    elements, sets = _sizes(numbers)
    if len(numbers) < 2 + sets:
        raise _Misfit(len(numbers), f"the file ends within the costs of its {sets:,} sets")
    costs = _costs(numbers, np.arange(2, 2 + sets))
    _, covers = _lists(numbers, 2 + sets, 0, (elements, sets), ("element", "set"))
    return SetSystem(costs, covers)


def _rail(numbers: Vector) -> SetSystem:
    elements, sets = _sizes(numbers)
    heads, covered = _lists(numbers, 2, 1, (sets, elements), ("set", "element"))
    return SetSystem(_costs(numbers, heads - 1), sparse.csr_array(covered.T))


def _sizes(numbers: Vector) -> tuple[int, int]:
    if len(numbers) < 2 or not all(size.is_integer() and size >= 1 for size in numbers[:2]):
        raise _Misfit(0, "the file must begin with the numbers of elements and sets, both at least 1")
    if numbers[0] > MOST_ELEMENTS:
        raise _Misfit(0, f"there may be at most {MOST_ELEMENTS:,} elements")
    return int(numbers[0]), int(numbers[1])


def _costs(numbers: Vector, positions: Indices) -> Vector:
    costs = numbers[positions]
    if (negative := np.flatnonzero(costs < 0)).size:
        raise _Misfit(int(positions[negative[0]]), f"the cost of set {negative[0] + 1} is negative")
    return costs


def _lists(
    numbers: Vector, position: int, skipped: int, shape: tuple[int, int], words: tuple[str, str]
) -> tuple[Indices, SparseMatrix]:
    """Read counted lists, each after `skipped` other numbers. Return where the counts stand, and a row per list."""
    (owner, member), found = words, []
    misfit = None
    for index in range(1, shape[0] + 1):
        position += skipped
        count = float(numbers[position]) if position < len(numbers) else 0.0
        if not (count.is_integer() and 0 <= count <= shape[1]):
            misfit = _Misfit(position, f"{owner} {index} cannot have {count:g} of the {shape[1]:,} {member}s")
            break
        if position + count >= len(numbers):
            misfit = _Misfit(len(numbers), f"the file ends at {owner} {index} of {shape[0]:,}")
            break
        found.append(position)
        position += 1 + int(count)
    heads = np.array(found, dtype=np.int64)
    counts = numbers[heads].astype(np.int64)
    owners = np.repeat(np.arange(len(heads)), counts)
    positions = np.arange(len(owners)) + (heads + 1 - np.cumsum(counts) + counts)[owners]
    members = numbers[positions]
    if (wrong := np.flatnonzero((members < 1) | (members > shape[1]) | (members % 1 != 0))).size:
        listed = f"{owner} {owners[wrong[0]] + 1} lists {member} {members[wrong[0]]:g}"
        raise _Misfit(int(positions[wrong[0]]), f"{listed}, but they are numbered from 1 to {shape[1]}")
    if misfit:
        raise misfit
    if position < len(numbers):
        raise _Misfit(position, f"more numbers follow the last {owner}")
    entries = np.ones(len(owners), dtype=bool), (owners, members.astype(np.int64) - 1)
    return heads, sparse.csr_array(entries, shape=shape).astype(float)
