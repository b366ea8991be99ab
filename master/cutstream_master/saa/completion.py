"""The best values of a model's other columns, once its leading columns are fixed."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import sparse

from cutstream_core.arrays import Indices, SparseMatrix, Vector
from cutstream_core.lp.highs import Verdict
from cutstream_core.lp.whole import solve_whole
from cutstream_core.model import LinearModel
from cutstream_core.monitor import Monitor
from cutstream_core.numerics.tolerances import CHECKED
from cutstream_core.numerics.violations import worst_violation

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
    rest = replace(model.after_fixing(leading), offset=0.0)
    rest.matrix.eliminate_zeros()
    if worst_violation(leading_part(model, split), leading).share > CHECKED:
        return math.inf, point
    is_unbounded = False
    for rows, columns in _pieces(rest.matrix):
        monitor.check()
        piece = rest.part(rows, columns)
        solution = solve_whole(piece, monitor=monitor.quiet(), options={"mip_heuristic_run_feasibility_jump": False})
        if solution.verdict is Verdict.INFEASIBLE:
            return math.inf, point
        if solution.verdict is Verdict.OPTIMAL:
            point[split + columns] = solution.values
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
