"""The Australia Post hub files of Ernst and Krishnamoorthy."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from cutstream_core.arrays import Indices, Matrix, Vector
from cutstream_core.errors import InputError
from cutstream_problems.io.formats.text import parse_number, read_text, split_lines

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
    values, lines = _numbers(path)
    if not len(values):
        raise InputError("is empty", path.name)
    if values[0] < 1 or not values[0].is_integer():
        cause = f"must start with the number of nodes, but starts with {values[0]:g}"
        raise InputError(cause, path.name, int(lines[0]))
    count = int(values[0])
    first_flow = 1 + 2 * count
    layout = f"{count:,} nodes need their count, coordinates and flows, a hub count and three cost factors"
    _require_count(path, lines, first_flow + count**2 + TRAILER, layout)
    _refuse_negative(path, values[first_flow:], lines[first_flow:], "a flow or cost factor")
    positions = values[1:first_flow].reshape(count, 2) / COORDINATES_PER_DISTANCE
    return ApInstance(positions, values[first_flow:-TRAILER].reshape(count, count), *values[-3:].tolist())


def read_node_values(path: Path, count: int, what: str) -> Vector:
    """Read one number per node. `what` is the word for one of them, such as "capacity"."""
    values, lines = _numbers(path)
    _require_count(path, lines, count, f"each node needs one {what}")
    _refuse_negative(path, values, lines, f"a {what}")
    return values


def _numbers(path: Path) -> tuple[Vector, Indices]:
    """Return every number in a file, and the line of each."""
    values: list[float] = []
    lines: list[int] = []
    for number, line in enumerate(split_lines(read_text(path)), 1):
        words = line.split()
        values.extend(parse_number(word, path.name, number) for word in words)
        lines.extend([number] * len(words))
    return np.array(values, dtype=float), np.array(lines, dtype=np.int64)


def _require_count(path: Path, lines: Indices, expected: int, reason: str) -> None:
    if len(lines) != expected:
        line = int(lines[min(expected, len(lines) - 1)]) if len(lines) else None
        raise InputError(f"holds {len(lines):,} numbers instead of {expected:,}: {reason}", path.name, line)


def _refuse_negative(path: Path, values: Vector, lines: Indices, what: str) -> None:
    if (negative := np.flatnonzero(values < 0)).size:
        cause = f"{what} must not be negative, but is {values[negative[0]]:g}"
        raise InputError(cause, path.name, int(lines[negative[0]]))
