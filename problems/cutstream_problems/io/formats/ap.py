"""The Australia Post hub files of Ernst and Krishnamoorthy."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from cutstream_core.arrays import Matrix, Vector
from cutstream_core.errors import InputError
from cutstream_problems.io.formats.words import Words

COORDINATES_PER_DISTANCE = 1000
TRAILER = 4
"""A hub count and three cost factors follow the flows."""


@dataclass(frozen=True, eq=False)
class ApInstance:
    positions: Matrix
    """A row per node, scaled so that distances are Euclidean."""
    flows: Matrix
    collection: float
    transfer: float
    distribution: float


def read_ap(path: Path) -> ApInstance:
    """Read a node count, coordinates, a flow matrix, a hub count (which is not used) and three cost factors."""
    words = Words(path)
    values = words.numbers()
    if not len(values):
        raise InputError("is empty", path.name)
    if values[0] < 1 or not values[0].is_integer():
        raise words.fault(0, f"must start with the number of nodes, but starts with {values[0]:g}")
    count = int(values[0])
    first_flow = 1 + 2 * count
    layout = f"{count:,} nodes need their count, coordinates and flows, a hub count and three cost factors"
    _require_count(words, len(values), first_flow + count**2 + TRAILER, layout)
    _refuse_negative(words, values, first_flow, "a flow or cost factor")
    positions = values[1:first_flow].reshape(count, 2) / COORDINATES_PER_DISTANCE
    return ApInstance(positions, values[first_flow:-TRAILER].reshape(count, count), *values[-3:].tolist())


def read_node_values(path: Path, count: int, what: str) -> Vector:
    """Read one number per node. `what` is the word for one of them, such as "capacity"."""
    words = Words(path)
    values = words.numbers()
    _require_count(words, len(values), count, f"each node needs one {what}")
    _refuse_negative(words, values, 0, f"a {what}")
    return values


def _require_count(words: Words, found: int, expected: int, reason: str) -> None:
    if found != expected:
        raise words.fault(min(expected, found - 1), f"holds {found:,} numbers instead of {expected:,}: {reason}")


def _refuse_negative(words: Words, values: Vector, first: int, what: str) -> None:
    if (negative := first + np.flatnonzero(values[first:] < 0)).size:
        raise words.fault(negative[0], f"{what} must not be negative, but is {values[negative[0]]:g}")
