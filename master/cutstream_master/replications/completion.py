"""The best values of a model's other columns, once its leading columns are fixed."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import sparse

from cutstream_core.arrays import Indices, SparseMatrix, Vector
from cutstream_core.lp.highs import Highs, Verdict
from cutstream_core.model import LinearModel
from cutstream_core.monitor import Monitor

SMALLEST_PIECE = 32
"""Independent blocks are solved together until they have this many columns, since every solve has a fixed cost."""


def leading_part(model: LinearModel, split: int) -> LinearModel:
    """Return the first `split` columns, with the rows that hold no others."""
    rows = np.flatnonzero(model.matrix[:, split:].count_nonzero(axis=1) == 0)
    return model.part(rows, np.arange(split))


def complete(model: LinearModel, leading: Vector, monitor: Monitor) -> tuple[float, Vector]:
    """Return the least objective and its point. What is left falls apart by scenario, and is solved in pieces."""
    split = len(leading)
    point = np.concatenate([leading, np.zeros(model.column_count - split)])
    free, taken = model.matrix[:, split:], model.matrix @ point
    free.eliminate_zeros()
    shifted = replace(model, row_lower=model.row_lower - taken, row_upper=model.row_upper - taken, offset=0.0)
    if not leading_part(model, split).admits(leading):
        return math.inf, point
    is_unbounded = False
    for rows, columns in _pieces(free):
        monitor.check()
        own = columns + split
        piece = shifted.part(rows, own)
        # Costs that carry small probabilities would vanish within the solver's absolute tolerances.
        scaled = replace(piece, cost=piece.cost / (np.abs(piece.cost).max() or 1.0))
        highs = Highs(scaled, mip_rel_gap=0.0, mip_abs_gap=1e-9, mip_heuristic_run_feasibility_jump=False)
        verdict = highs.solve(monitor)
        if verdict is Verdict.INFEASIBLE:
            return math.inf, point
        if verdict is Verdict.OPTIMAL:
            point[own] = piece.snapped(highs.values)
        else:
            is_unbounded = True
    return -math.inf if is_unbounded else model.objective(point), point


def _pieces(matrix: SparseMatrix) -> Iterator[tuple[Indices, Indices]]:
    """Yield the rows and columns of blocks that share no row. Empty rows belong to none."""
    from scipy.sparse.csgraph import connected_components

    column_count = matrix.shape[1]
    count, labels = connected_components(sparse.block_array([[None, matrix.T], [matrix, None]]), directed=False)
    sizes = np.bincount(labels[:column_count], minlength=count)
    pieces = np.where(sizes > 0, (np.cumsum(sizes) - sizes) // SMALLEST_PIECE, -1)[labels]
    order = np.argsort(pieces, kind="stable")
    for members in np.split(order, np.flatnonzero(np.diff(pieces[order])) + 1):
        if (columns := members[members < column_count]).size:
            yield members[members >= column_count] - column_count, columns
