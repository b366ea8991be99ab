"""The capacitated warehouse location files of Beasley's OR-Library.

A file holds the numbers of sites and customers; each site's capacity and fixed cost; and each customer's demand,
followed by the cost of serving all of it from each site. Line breaks mean nothing.
"""

import itertools
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from cutstream_core.arrays import Mask, Matrix, Vector
from cutstream_core.errors import InputError
from cutstream_problems.io.formats.text import parse_number, read_text, split_lines, to_number

PLACEHOLDER = "capacity"


@dataclass(frozen=True, eq=False)
class WarehouseFile:
    capacities: Vector
    fixed_costs: Vector
    demand: Vector
    unit_costs: Matrix
    """Customers × sites."""


def read_orlib_facility(path: Path, capacity: float | None, warn: Callable[[str], None]) -> WarehouseFile:
    """Read a file in which `capacity` stands for the word of that name."""
    words = _Words(read_text(path), path.name)
    sites, customers = words.count(0, "sites"), words.count(1, "customers")
    start = 2 + 2 * sites
    words.require_length(start + customers * (sites + 1), f"{sites:,} sites and {customers:,} customers")
    open_places = [place for place in range(2, start, 2) if words.all[place].casefold() == PLACEHOLDER]
    if open_places and capacity is None:
        raise words.fault(open_places[0], "the file leaves the capacity open. Set `capacity` in the job's `problem`")
    if capacity is not None and not open_places:
        warn(f"`capacity` was not used, since {path.name} gives every site its own.")
    for place in open_places:
        words.all[place] = repr(capacity)
    numbers = words.numbers()
    capacities, rows = numbers[2:start:2], numbers[start:].reshape(customers, sites + 1)
    demand, costs = rows[:, 0], rows[:, 1:]
    words.refuse(capacities < 0, 2, 2, "a capacity must not be negative")
    words.refuse(demand < 0, start, sites + 1, "a demand must not be negative")
    words.refuse((demand == 0) & costs.any(axis=1), start, sites + 1, "a customer with service costs needs a demand")
    unit_costs = costs / np.where(demand > 0, demand, 1.0)[:, None]
    return WarehouseFile(capacities.copy(), numbers[3:start:2].copy(), demand.copy(), unit_costs)


class _Words:
    """A file's words by position. Their lines are looked up only for an error."""

    def __init__(self, text: str, file: str) -> None:
        self.all = text.split()
        self._text = text
        self._file = file

    def count(self, place: int, what: str) -> int:
        value = to_number(self.all[place]) if place < len(self.all) else None
        if value is None or value < 1 or not value.is_integer():
            raise self.fault(place, f"the file must start with two counts, but the number of {what} is not there")
        return int(value)

    def require_length(self, length: int, content: str) -> None:
        if len(self.all) != length:
            cause = f"{content} take {length:,} numbers, but the file has {len(self.all):,}"
            raise self.fault(min(length, len(self.all) - 1), cause)

    def numbers(self) -> Vector:
        if self._text.isascii() and "_" not in self._text:
            with suppress(ValueError):
                if np.isfinite(numbers := np.array(self.all, dtype=float)).all():
                    return numbers
        lines = (number for number, line in enumerate(split_lines(self._text), 1) for _ in line.split())
        return np.array([parse_number(word, self._file, line) for word, line in zip(self.all, lines, strict=True)])

    def refuse(self, is_wrong: Mask, first: int, step: int, cause: str) -> None:
        if is_wrong.any():
            raise self.fault(first + step * int(np.argmax(is_wrong)), cause)

    def fault(self, place: int, cause: str) -> InputError:
        totals = itertools.accumulate(len(line.split()) for line in split_lines(self._text))
        line = next((number for number, total in enumerate(totals, 1) if total > place), None)
        return InputError(cause, self._file, line)
