"""The capacitated warehouse location files of Beasley's OR-Library.

A file holds the numbers of sites and customers; each site's capacity and fixed cost; and each customer's demand,
followed by the cost of serving all of it from each site. Line breaks mean nothing.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np

from cutstream_core.arrays import Mask, Matrix, Vector
from cutstream_problems.io.formats.text import to_number
from cutstream_problems.io.formats.words import Words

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
    words = Words(path)
    listed = words.text.split()
    sites, customers = _count(words, 0, "sites"), _count(words, 1, "customers")
    start = 2 + 2 * sites
    if len(listed) != (length := start + customers * (sites + 1)):
        cause = f"{sites:,} sites and {customers:,} customers take {length:,} numbers, but the file has {len(listed):,}"
        raise words.fault(min(length, len(listed) - 1), cause)
    open_places = [place for place in range(2, start, 2) if listed[place].casefold() == PLACEHOLDER]
    if open_places and capacity is None:
        raise words.fault(open_places[0], "the file leaves the capacity open. Set `capacity` in the job's `problem`")
    if capacity is not None and not open_places:
        warn(f"`capacity` was not used, since {path.name} gives every site its own.")
    for place in open_places:
        listed[place] = repr(capacity)
    numbers = words.numbers(listed)
    capacities, rows = numbers[2:start:2], numbers[start:].reshape(customers, sites + 1)
    demand, costs = rows[:, 0], rows[:, 1:]
    _refuse(words, capacities < 0, 2, 2, "a capacity must not be negative")
    _refuse(words, demand < 0, start, sites + 1, "a demand must not be negative")
    _refuse(words, (demand == 0) & costs.any(axis=1), start, sites + 1, "a customer with service costs needs a demand")
    unit_costs = costs / np.where(demand > 0, demand, 1.0)[:, None]
    return WarehouseFile(capacities.copy(), numbers[3:start:2].copy(), demand.copy(), unit_costs)


def _count(words: Words, place: int, what: str) -> int:
    value = to_number(next(islice(words, place, None), ""))
    if value is None or value < 1 or not value.is_integer():
        raise words.fault(place, f"the file must start with two counts, but the number of {what} is not there")
    return int(value)


def _refuse(words: Words, is_wrong: Mask, first: int, step: int, cause: str) -> None:
    if is_wrong.any():
        raise words.fault(first + step * int(np.argmax(is_wrong)), cause)
