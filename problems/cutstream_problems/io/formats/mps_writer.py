"""Models written as free MPS."""

import gzip
import re
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from cutstream_core.arrays import Mask, Vector
from cutstream_core.errors import InputError
from cutstream_core.model import LinearModel
from cutstream_core.result import Sense
from cutstream_problems.io.files import writing_to
from cutstream_problems.io.formats.mps import KEYWORDS
from cutstream_problems.io.formats.text import quoted

_Words: TypeAlias = NDArray[Any]

_CARDS_PER_WRITE = 2**16
_INFINITY = 1e30
"""Stands in the right-hand side of a free row, since readers drop N rows."""

_UNSAFE = re.compile(r"[\s\x00-\x1f'\"]|^[*$]")
_RESERVED = frozenset([*KEYWORDS, "NAME", "ENDATA", "MARKER", "RNG", "BND"])
"""Words that a reader could take for a section or for one of the sets written here."""


def write_mps(model: LinearModel, path: Path, sense: Sense) -> None:
    """Write a model with its objective in the user's sense, as gzip if the path ends in .gz."""
    columns = _safe_names(model.column_names, model.column_count, "C")
    rows = _safe_names(model.row_names, model.row_count, "R", last="OBJ")
    if (crossed := np.flatnonzero(model.row_lower > model.row_upper)).size:
        raise InputError(f"row {quoted(rows[crossed[0]])} has crossed limits, which MPS cannot express", path.name)
    opened: Callable[..., Any] = partial(gzip.open, compresslevel=1) if path.suffix.lower() == ".gz" else open
    with writing_to(path.name), opened(path, "wt", encoding="utf-8", newline="\n") as file:
        file.writelines(_text(model, sense, rows, columns))


def _text(model: LinearModel, sense: Sense, rows: _Words, columns: _Words) -> Iterator[str]:
    lower, upper = model.row_lower, model.row_upper
    # A range hangs from the limit nearer to zero, which rounding would otherwise spoil.
    kinds = np.select([lower == upper, np.abs(lower) <= np.abs(upper)], ["E", "G"], "L").astype(object)
    rhs = np.append(np.where(kinds == "L", upper, np.maximum(lower, -_INFINITY)), -sense.sign * model.offset)
    ranged = np.isfinite(lower) & np.isfinite(upper) & (lower < upper)
    yield "NAME cutstream\n"
    if sense is Sense.MAXIMIZE:
        yield "OBJSENSE\n    MAX\n"
    yield f"ROWS\n N {rows[-1]}\n"
    yield from _cards(kinds, rows[:-1])
    yield "COLUMNS\n"
    yield from _column_cards(model, sense, rows, columns)
    yield "RHS\n"
    yield from _cards("RHS", rows[rhs != 0], _numbers(rhs[rhs != 0]))
    if ranged.any():
        yield "RANGES\n"
        yield from _cards("RNG", rows[:-1][ranged], _numbers(upper[ranged] - lower[ranged]))
    yield "BOUNDS\n"
    yield from _bound_cards(model, columns)
    yield "ENDATA\n"


def _column_cards(model: LinearModel, sense: Sense, rows: _Words, columns: _Words) -> Iterator[str]:
    matrix = model.matrix.tocsc()
    matrix.sum_duplicates()
    # A column exists only through its cards, so an empty one gets a cost of zero.
    costed = (model.cost != 0) | (np.diff(matrix.indptr) == 0)
    entry_rows = np.insert(matrix.indices, matrix.indptr[:-1][costed], model.row_count)
    values = np.insert(matrix.data.astype(float), matrix.indptr[:-1][costed], sense.sign * model.cost[costed] + 0.0)
    owners = np.repeat(np.arange(model.column_count), np.diff(matrix.indptr) + costed)
    words = columns[owners], rows[entry_rows], _numbers(values)
    switches = np.flatnonzero(np.diff(model.integer, prepend=False, append=False))
    markers = np.searchsorted(owners, switches)
    fields = ["MARKER"], ["'MARKER'"], ["'INTORG'", "'INTEND'"] * (len(markers) // 2)
    return _cards(*(np.insert(word, markers, field) for word, field in zip(words, fields, strict=True)))


def _bound_cards(model: LinearModel, columns: _Words) -> Iterator[str]:
    lower, upper = model.lower, model.upper
    fixed, free = lower == upper, np.isinf(lower) & np.isinf(upper)
    # Readers disagree on an integer column without bounds and on a lone negative upper bound, so both are spelled out.
    bounds: list[tuple[str, Mask, Vector | None]] = [
        ("FX", fixed, lower),
        ("FR", free, None),
        ("MI", np.isinf(lower) & ~free, None),
        ("LO", np.isfinite(lower) & ~fixed & ((lower != 0) | (upper < 0)), lower),
        ("UP", np.isfinite(upper) & ~fixed, upper),
        ("PL", np.isinf(upper) & ~free & model.integer, None),
    ]
    for kind, chosen, values in bounds:
        yield from _cards(f"{kind} BND", columns[chosen], *([] if values is None else [_numbers(values[chosen])]))


def _cards(*fields: _Words | str) -> Iterator[str]:
    """Yield lines with one word from each field; a string stands for the same word on every line."""
    words = np.broadcast_arrays(*(np.asarray(field, dtype=object) for field in fields))
    for start in range(0, len(words[0]), _CARDS_PER_WRITE):
        lines = zip(*(word[start : start + _CARDS_PER_WRITE].tolist() for word in words), strict=True)
        yield " " + "\n ".join(map(" ".join, lines)) + "\n"


def _numbers(values: Vector) -> _Words:
    """Spell each distinct value once, with the fewest digits that read back exactly."""
    distinct, positions = np.unique(values, return_inverse=True)
    return np.array(list(map(repr, distinct.tolist())), dtype=object)[positions]


def _safe_names(given: Sequence[str], count: int, prefix: str, last: str | None = None) -> _Words:
    """Return distinct names without blanks. A given name that needs no change keeps it, the first time it occurs."""
    wanted = [*given, *[""] * (count - len(given)), *([last] if last else [])]
    owners: dict[str, int] = {}
    for index, name in enumerate(wanted):
        if name and not _UNSAFE.search(name) and name.upper() not in _RESERVED:
            owners.setdefault(name, index)
    for index, name in enumerate(wanted):
        if owners.get(name) != index:
            name = _UNSAFE.sub("_", name) or f"{prefix}{index + 1}"
            while name in owners or name.upper() in _RESERVED:
                name = f"{name}_{index + 1}"
            owners[name], wanted[index] = index, name
    return np.array(wanted, dtype=object)
