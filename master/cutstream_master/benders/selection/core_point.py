"""A point well inside the feasible decisions, with its values and cuts."""

import numpy as np
from scipy import sparse

from cutstream_core.arrays import SparseMatrix, Vector
from cutstream_core.cuts import FEASIBILITY, CutBatch
from cutstream_core.lp.highs import Highs, Verdict
from cutstream_core.model import LinearModel, ModelBuilder
from cutstream_core.monitor import Monitor
from cutstream_master.bundle.evaluator import Evaluator, Round

ATTEMPTS = 10


class CoreFinder:
    """Takes the family's core point, or else one halfway between the master's interior and the first point asked.

    While the oracles reject it, their feasibility cuts shrink the interior. Should that not help, the first
    feasible point of the search serves.
    """

    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator = evaluator
        self._core: Round | None = None
        self._searched = not evaluator.decomposition.fractional

    def find(self, latest: Round) -> Round | None:
        if not self._searched:
            self._searched, self._core = True, self._search(latest)
        if self._core is None and is_complete(latest):
            self._core = latest
        return self._core

    def _search(self, latest: Round) -> Round | None:
        evaluator = self._evaluator
        point, region = evaluator.decomposition.core_point, ModelBuilder(evaluator.decomposition.model.relaxed())
        for attempt in range(ATTEMPTS):
            if point is None or attempt:
                point = relative_interior(region.build(), evaluator.monitor)
                if point is None:
                    return None
                if not attempt or is_complete(latest):
                    point = (point + latest.point) / 2
            outcome = evaluator.evaluate(point)
            if is_complete(outcome):
                return outcome
            cuts = outcome.cuts[outcome.cuts.owners == FEASIBILITY]
            region.add_matrix(cuts.slopes, upper=-cuts.constants)
        return None


def is_complete(outcome: Round) -> bool:
    return bool(np.isfinite(outcome.values).all())


def highest_cuts(outcome: Round) -> CutBatch:
    """Return one cut of a complete round for each group, in their order."""
    cuts = outcome.cuts[outcome.cuts.owners != FEASIBILITY]
    order = np.argsort(-cuts.heights(outcome.point), kind="stable")
    return cuts[order[np.unique(cuts.owners[order], return_index=True)[1]]]


def relative_interior(model: LinearModel, monitor: Monitor) -> Vector | None:
    """Return a point that leaves slack, up to a distance of 1, in every row and bound that can have any.

    A first LP finds which can, after Freund, Roundy and Todd: in the cone over the model, all of them reach a slack
    of 1 together. A second LP makes the least of those slacks as large as it can.
    """
    matrix, limits = _inequalities(model)
    rows = np.arange(len(limits))
    cone = _over_free_columns(matrix, np.zeros(len(limits)))
    cone.add_entries(rows, cone.add_columns(1, lower=1.0), -limits)
    slacks = cone.add_columns(len(rows), cost=-1.0, upper=1.0)
    cone.add_entries(rows, slacks, -1.0)
    highs = Highs(cone.build())
    if highs.solve(monitor) is not Verdict.OPTIMAL:
        return None
    centring = _over_free_columns(matrix, limits)
    centring.add_entries(rows[highs.values[slacks] > 0.5], centring.add_columns(1, cost=-1.0, upper=1.0), -1.0)
    highs = Highs(centring.build())
    if highs.solve(monitor) is not Verdict.OPTIMAL:
        return None
    return np.clip(highs.values[: model.column_count], model.lower, model.upper)


def _inequalities(model: LinearModel) -> tuple[SparseMatrix, Vector]:
    """Return all rows and bounds as `matrix @ x ≥ limits`, with rows of length 1."""
    both = sparse.vstack([model.matrix, sparse.eye_array(model.column_count)], format="csr")
    limits = np.concatenate([model.row_lower, model.lower, -model.row_upper, -model.upper])
    kept = np.isfinite(limits)
    matrix = sparse.vstack([both, -both], format="csr")[kept]
    lengths = np.sqrt(matrix.power(2).sum(axis=1))
    lengths[lengths == 0] = 1.0
    return sparse.csr_array(sparse.diags_array(1 / lengths) @ matrix), limits[kept] / lengths


def _over_free_columns(matrix: SparseMatrix, limits: Vector) -> ModelBuilder:
    builder = ModelBuilder()
    builder.add_columns(matrix.shape[1], lower=-np.inf)
    builder.add_matrix(matrix, lower=limits)
    return builder
