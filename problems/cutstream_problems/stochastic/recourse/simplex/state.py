"""The arrays on which the compiled method works."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from cutstream_core.arrays import Indices, Mask, Matrix, Vector
from cutstream_core.lines import Lines, Places
from cutstream_core.model import LinearModel

BASIC, AT_LOWER, AT_UPPER, AT_ZERO = 0, 1, -1, 2
MOST_UPDATES = 50


@dataclass(frozen=True, eq=False)
class StandardForm:
    """Minimise cost·x with A x = shifts and lower ≤ x ≤ upper. The last columns of A are the rows' slacks."""

    columns: Lines
    rows: Lines
    cost: Vector
    lower: Vector
    upper: Vector
    shifts: Vector


@dataclass(frozen=True, eq=False)
class Inverse:
    """B⁻¹ as a product of steps. Step k multiplies entry `rows[k]` of a vector by `scales[k]`, and then takes that
    entry times line k from the vector."""

    lines: Lines
    rows: Places
    scales: Vector
    counts: Indices
    """The number of steps, and how many of them the last factorisation made."""


@dataclass(frozen=True, eq=False)
class Basis:
    sides: NDArray[np.int8]
    """For each column, `BASIC` or where it rests."""
    heads: Places
    """For each row, its basic column."""
    values: Vector
    """For each row, the value of its basic column."""
    rest: Vector
    """A x and then cost·x, over the columns that are not basic."""
    prices: Vector
    reduced: Vector
    errors: Vector
    """The rounding error of a reduced cost, and what those with the wrong sign take off the bound."""


@dataclass(frozen=True, eq=False)
class Scratch:
    column: Vector
    row: Vector
    rates: Vector
    marks: Mask
    candidates: Places
    integers: NDArray[np.int64]
    bounds: Matrix
    upper_factor: Lines


@dataclass(frozen=True, eq=False)
class Simplex:
    program: StandardForm
    inverse: Inverse
    basis: Basis
    scratch: Scratch
    pivots: Indices
    """Their number so far, and when the prices were last computed."""


def with_slacks(model: LinearModel) -> StandardForm:
    matrix = sparse.hstack([model.matrix, sparse.eye_array(model.row_count)], format="csr")
    matrix.sort_indices()
    return StandardForm(
        Lines.of(matrix.tocsc()),
        Lines.of(matrix),
        np.append(model.cost, np.zeros(model.row_count)),
        np.append(model.lower, -model.row_upper),
        np.append(model.upper, -model.row_lower),
        np.zeros(model.row_count),
    )


def slack_start(program: StandardForm) -> Simplex:
    """Return a program with its slacks as the basis, which is not yet factorised."""
    height, width, entries = len(program.shifts), len(program.cost), len(program.rows.values)
    steps, room = 2 * height + MOST_UPDATES, 6 * entries + (3 * MOST_UPDATES + 2) * height
    inverse = Inverse(Lines.blank(steps, room), np.zeros(steps, np.uint32), np.zeros(steps), np.zeros(2, np.int64))
    sides = np.repeat(np.array([AT_LOWER, BASIC], np.int8), [width - height, height])
    heads = np.arange(width - height, width, dtype=np.uint32)
    basis = Basis(sides, heads, np.zeros(height), np.zeros(height + 1), np.zeros(height), np.zeros(width), np.zeros(2))
    scratch = Scratch(
        np.zeros(height),
        np.zeros(height),
        np.zeros(width),
        np.zeros(width, bool),
        np.zeros(width + 1, np.uint32),
        np.zeros((8, entries + 1), np.int64),
        np.zeros((3, width)),
        Lines.blank(height, room),
    )
    return Simplex(program, inverse, basis, scratch, np.zeros(2, np.int64))
