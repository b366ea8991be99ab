"""The network, trips and node files of the Transportation Networks for Research collection."""

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from cutstream_core.arrays import Indices, Matrix, Vector
from cutstream_core.errors import InputError
from cutstream_problems.io.formats.text import parse_number, quoted, read_text, to_number

_TAG = re.compile(r"<([^<>]*)>(.*)")
_ORIGIN = re.compile(r"origin\s*(\S*)(.*)", re.IGNORECASE)
_TRIP = re.compile(r"\s*([^\s:;]+)\s*:\s*([^\s:;]+)[\s;]*")
_LINK_FIELDS = "from, to, capacity, length, free-flow time, b and power"


@dataclass(frozen=True, eq=False)
class TntpNetwork:
    """One entry per link. No route passes through a node numbered below `first_through_node`."""

    tails: Indices
    heads: Indices
    capacities: Vector
    free_flow_times: Vector
    factors: Vector
    powers: Vector
    tolls: Vector
    lines: Indices
    first_through_node: int


@dataclass(frozen=True, eq=False)
class TntpTrips:
    origins: Indices
    destinations: Indices
    trips: Vector
    lines: Indices


class _File:
    """The tags such as <NUMBER OF LINKS>, and the lines of data without their comments."""

    def __init__(self, path: Path) -> None:
        self.name = path.name
        self.lines: list[tuple[int, str]] = []
        self._tags: dict[str, tuple[int, str]] = {}
        for number, line in enumerate(read_text(path).split("\n"), 1):
            line = line.partition("~")[0].strip()
            if tag := _TAG.match(line):
                self._tags[" ".join(tag[1].upper().split())] = number, tag[2].strip(" \t;")
            elif line.strip("; \t"):
                self.lines.append((number, line))

    def tag(self, name: str) -> float | None:
        if name not in self._tags:
            return None
        number, text = self._tags[name]
        return parse_number(text, self.name, number)

    def records(self) -> Iterator[tuple[int, list[str]]]:
        """Yield the lines' fields, without a first line that names them."""
        for position, (number, line) in enumerate(self.lines):
            fields = line.replace(";", " ").split()
            if position or any(to_number(field) is not None for field in fields):
                yield number, fields

    def node(self, token: str, line: int) -> int:
        value = parse_number(token, self.name, line)
        if not (value.is_integer() and 0 <= value < 2**53):
            raise InputError(f"{quoted(token)} is not a node's number", self.name, line)
        return int(value)


def read_network(path: Path) -> TntpNetwork:
    file, rows = _File(path), []
    for line, fields in file.records():
        if len(fields) < 7:
            raise InputError(f"a link needs {_LINK_FIELDS}, but has {len(fields)} fields", file.name, line)
        if len(fields) >= 14:
            raise InputError(f"has {len(fields)} fields. Put each link on a line of its own", file.name, line)
        capacity, _, time, factor, power = (parse_number(field, file.name, line) for field in fields[2:7])
        toll = to_number(fields[8]) if len(fields) > 8 else None
        rows.append((*(file.node(field, line) for field in fields[:2]), line, capacity, time, factor, power, toll or 0))
    if not rows:
        raise InputError("has no links", file.name)
    if (stated := file.tag("NUMBER OF LINKS")) not in (None, len(rows)):
        raise InputError(f"has {len(rows):,} links, but <NUMBER OF LINKS> says {stated:,.0f}", file.name)
    columns = np.array(rows, dtype=float).T
    tails, heads, lines = columns[:3].astype(np.int64)
    capacities, times, factors, powers, tolls = columns[3:]
    first = math.ceil(file.tag("FIRST THRU NODE") or 0)
    return TntpNetwork(tails, heads, capacities, times, factors, powers, tolls, lines, first)


def read_trips(path: Path, warn: Callable[[str], None]) -> TntpTrips:
    file = _File(path)
    entries: dict[tuple[int, int], tuple[float, int]] = {}
    origin = None
    for line, text in file.lines:
        if heading := _ORIGIN.fullmatch(text):
            origin, text = file.node(heading[1].rstrip(":;"), line), heading[2]
        if origin is None:
            raise InputError(f"a line such as 'Origin 1' must come before {quoted(text)}", file.name, line)
        for destination, trips in _destinations(file, text, line):
            if (origin, destination) in entries:
                raise InputError(f"the trips from {origin} to {destination} are given twice", file.name, line)
            entries[origin, destination] = trips, line
    if not entries:
        raise InputError("has no trips", file.name)
    pairs, (amounts, lines) = np.array(list(entries), dtype=np.int64), np.array(list(entries.values())).T
    stated = file.tag("TOTAL OD FLOW")
    if stated is not None and not math.isclose(stated, amounts.sum(), rel_tol=1e-4):
        warn(f"The trips in {file.name} add up to {amounts.sum():,.10g}, but <TOTAL OD FLOW> says {stated:,.10g}.")
    return TntpTrips(pairs[:, 0], pairs[:, 1], amounts, lines.astype(np.int64))


def read_nodes(path: Path) -> tuple[list[int], Matrix]:
    """Return the nodes' numbers, and a row of x and y for each."""
    file = _File(path)
    positions: dict[int, list[float]] = {}
    for line, fields in file.records():
        if len(fields) < 3:
            raise InputError("a node needs its number, x and y", file.name, line)
        if (node := file.node(fields[0], line)) in positions:
            raise InputError(f"node {node} is given twice", file.name, line)
        positions[node] = [parse_number(field, file.name, line) for field in fields[1:3]]
    if not positions:
        raise InputError("has no nodes", file.name)
    return list(positions), np.array(list(positions.values()))


def _destinations(file: _File, text: str, line: int) -> Iterator[tuple[int, float]]:
    position, text = 0, text.strip(" \t;")
    while position < len(text):
        if not (entry := _TRIP.match(text, position)):
            raise InputError(f"{quoted(text[position:])} is not of the form 'destination : trips;'", file.name, line)
        if (trips := parse_number(entry[2], file.name, line)) < 0:
            raise InputError(f"trips must not be negative, but are {entry[2]}", file.name, line)
        yield file.node(entry[1], line), trips
        position = entry.end()
