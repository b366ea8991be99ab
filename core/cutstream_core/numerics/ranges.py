"""The sizes of a model's numbers, by the user's names, and the links that stay too large for comfort."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from cutstream_core.arrays import Indices, Vector
from cutstream_core.model import LinearModel
from cutstream_core.numerics.tolerances import QUANTITY

BIG = 1e4
"""A link is a big M if it lets this many times a typical quantity through. `INTEGRALITY` then lets 1% through."""


@dataclass(frozen=True, order=True)
class Sized:
    size: float
    name: str


def ranges(models: Sequence[LinearModel]) -> dict[str, tuple[Sized, Sized]]:
    """Return the smallest and the largest of each sort of number in any of the models, zeros and infinities aside."""
    ends: dict[str, list[Sized]] = {}
    for model in models:
        for sort, values, name in _numbers(model):
            if (used := np.flatnonzero(np.isfinite(values) & (values != 0))).size:
                sizes = np.abs(values[used])
                ends.setdefault(sort, []).extend(
                    Sized(float(sizes[i]), name(used[i])) for i in (sizes.argmin(), sizes.argmax())
                )
    return {sort: (min(found), max(found)) for sort, found in ends.items()}


def big_links(scaled: LinearModel) -> Indices:
    """Return the positions of the matrix entries that let an integer column outweigh the rest of its row by far."""
    matrix = scaled.matrix
    rows, is_whole = np.repeat(np.arange(scaled.row_count), np.diff(matrix.indptr)), scaled.integer[matrix.indices]
    has_quantity = np.bincount(rows, ~is_whole, scaled.row_count) > 0
    is_big = is_whole & (np.abs(matrix.data) >= BIG * np.where(has_quantity, QUANTITY, 1.0)[rows])
    # A budget over whole columns can have large coefficients, but none that one column uses to make room for others.
    rises, falls = (np.bincount(rows, sign * matrix.data > 0, scaled.row_count) > 0 for sign in (1, -1))
    return np.flatnonzero(is_big & (has_quantity | (rises & falls))[rows])


def entry_name(model: LinearModel, position: int) -> str:
    row = int(np.searchsorted(model.matrix.indptr, position, "right")) - 1
    return f"{model.column_name(model.matrix.indices[position])} in {model.row_name(row)}"


def _numbers(model: LinearModel) -> Iterator[tuple[str, Vector, Callable[[int], str]]]:
    yield "costs", model.cost, model.column_name
    yield "coefficients", model.matrix.data, lambda position: entry_name(model, position)
    for bounds in (model.lower, model.upper):
        yield "bounds", bounds, model.column_name
    for limits in (model.row_lower, model.row_upper):
        yield "right-hand sides", limits, model.row_name
