"""A basis of the master whose size does not depend on the number of groups.

Each group has a *key*: a row that sets its estimate. Any other row of the group says that its difference to the key is
at most 0. The rows that bound no estimate form a last group, whose key is the empty row 0. What remains of a basis
is k *tight* differences and k *basic* columns, where k is at most the number of fractional columns and degenerate
ones. The inverse of that k × k matrix is kept dense.
"""

from dataclasses import dataclass

import numpy as np

from cutstream_core.arrays import Indices, Matrix, Vector
from cutstream_core.lines import Lines, add_line, fill
from cutstream_core.numerics.tolerances import ROUNDING
from cutstream_master.benders.native_tree.rows import Rows
from cutstream_master.benders.native_tree.state import Scratch

DUST = ROUNDING
"""Entries below this size are rounding errors, and skipping them keeps the work sparse."""


@dataclass(frozen=True, eq=False)
class Basis:
    size: Indices
    """Holds k."""
    keys: Indices
    tight: Indices
    basic: Indices
    positions: Indices
    """Each column's place in `basic`, or -1."""
    inverse: Matrix
    """How far basic column j moves when tight difference t rises by 1, at [j, t]."""
    pivots: Indices
    """Holds the number of pivots since `inverse` was computed afresh."""


def express(basis: Basis, slopes: Vector, shares: Vector) -> None:
    """Find the multiples of the tight differences that add up to `slopes` on the basic columns."""
    size = basis.size[0]
    fill(shares[:size], 0.0)
    for position in range(size):
        slope, line = slopes[basis.basic[position]], basis.inverse[position]
        if abs(slope) > DUST:
            for place in range(size):
                shares[place] += slope * line[place]


def restore(rows: Rows, basis: Basis, changes: Vector, work: Scratch) -> None:
    """Find the `moves` of the basic columns that undo what `changes` of the rows do to the tight differences."""
    count, places, amounts = 0, work.members, work.spare
    for place in range(basis.size[0]):
        row = basis.tight[place]
        places[count], amounts[count] = place, changes[basis.keys[rows.owners[row]]] - changes[row]
        count += abs(amounts[count]) > DUST
    for position in range(basis.size[0]):
        move, line = 0.0, basis.inverse[position]
        for index in range(count):
            move += amounts[index] * line[np.uint64(places[index])]
        work.moves[position] = move


def grow(basis: Basis, column: int, moves: Vector) -> None:
    """Make a column basic, with its bound as the last tight row. `moves` follow a rise of the column by 1."""
    size = basis.size[0]
    for position in range(size):
        basis.inverse[position, size], basis.inverse[size, position] = moves[position], 0.0
    basis.inverse[size, size], basis.basic[size], basis.positions[column] = 1.0, column, size
    basis.size[0] += 1


def exchange(basis: Basis, place: int, shares: Vector) -> None:
    """Replace a tight difference by the one that these `shares` express."""
    size = basis.size[0]
    for position in range(size):
        line = basis.inverse[position]
        move = line[place] / shares[place]
        if abs(move) > DUST:
            for other in range(size):
                line[other] -= move * shares[other]
        line[place] = move


def shrink(basis: Basis, place: int, column: int) -> None:
    """Remove a basic column, and the tight row at `place`, which is that column's bound."""
    last, position = basis.size[0] - 1, basis.positions[column]
    for index in range(last + 1):
        basis.inverse[position, index] = basis.inverse[last, index]
    for index in range(last):
        basis.inverse[index, place] = basis.inverse[index, last]
    basis.tight[place], basis.basic[position] = basis.tight[last], basis.basic[last]
    basis.positions[basis.basic[position]] = position
    basis.positions[column], basis.size[0] = -1, last


def make_tight(rows: Rows, basis: Basis, row: int, members: Indices) -> int:
    """Return a row's place in `tight`. A key first trades roles with a tight row of its group; without one, -1."""
    count, group = 0, rows.owners[row]
    for place in range(basis.size[0]):
        if basis.tight[place] == row:
            return place
        if rows.owners[basis.tight[place]] == group:
            members[count] = place
            count += 1
    if not count:
        return -1
    place = int(members[0])
    for position in range(basis.size[0]):
        total = 0.0
        for member in range(count):
            total -= basis.inverse[position, members[member]]
        basis.inverse[position, place] = total
    basis.keys[group], basis.tight[place] = basis.tight[place], basis.keys[group]
    return place


def add_moves(columns: Lines, basis: Basis, moves: Vector, heights: Vector) -> None:
    for position in range(basis.size[0]):
        if abs(moves[position]) > DUST:
            add_line(columns, basis.basic[position], moves[position], heights)
