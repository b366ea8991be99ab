"""What the simplex method works on."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from cutstream_core.arrays import Indices, Vector
from cutstream_core.lines import Lines
from cutstream_master.benders.native_tree.rows import Rows


@dataclass(frozen=True, eq=False)
class NodeProblem:
    """Minimise `cost @ point` plus the groups' estimates, with the point between `lower` and `upper`."""

    rows: Rows
    columns: Lines
    cost: Vector
    lower: Vector
    upper: Vector


@dataclass(frozen=True, eq=False)
class Iterate:
    point: Vector
    reduced: Vector
    weights: Vector
    heights: Vector
    """Each row's right-hand side at the point."""
    levels: Vector
    """Each group's estimate: the height of its key."""


@dataclass(frozen=True, eq=False)
class Scratch:
    """Vectors with room for all rows and columns."""

    norms: Vector
    """The members' Devex weights."""
    row_rates: Vector
    column_rates: Vector
    changes: Vector
    shares: Vector
    moves: Vector
    spare: Vector
    slacks: Vector
    rates: Vector
    members: Indices

    @classmethod
    def blank(cls, length: int) -> Self:
        norms, row_rates, column_rates, changes, shares, moves, spare, slacks, rates = np.empty((9, length))
        members = np.empty(length, np.int64)
        return cls(norms, row_rates, column_rates, changes, shares, moves, spare, slacks, rates, members)
