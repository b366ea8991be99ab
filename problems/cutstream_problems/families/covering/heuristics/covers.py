"""The covering problem that is left once the waivers are chosen."""

import numpy as np

from cutstream_core.arrays import Indices, Mask, SparseMatrix, Vector
from cutstream_core.numerics.scaling import typical_size
from cutstream_problems.families.covering.data.columns import Columns
from cutstream_problems.families.covering.data.instance import Instance
from cutstream_problems.families.covering.heuristics.local_search import cheaper_cover

LEAST_NEED = 1e-6
"""The need of an element that a free set covers, as a share of a typical charge. A need of 0 would waive it."""


class Covers:
    """A row per demanded element, the optional ones first, and a column per set that has one in the master."""

    def __init__(self, instance: Instance, columns: Columns) -> None:
        self.matrix = instance.covers[columns.demanded][:, columns.sets]
        self.by_set = self.matrix.T.tocsr()
        self.costs = instance.costs[columns.sets].astype(float)
        self.coverable = instance.coverable[columns.demanded]
        self._lists = _lists(self.by_set), _lists(self.matrix)
        self._needs = self._least_charges() * self.coverable

    def cheaper(self, waived: Indices, start: Mask, ceiling: float, luck: Vector) -> tuple[Mask, float]:
        """Search for a cover of all but some rows. See `cheaper_cover`."""
        needs = self._needs.copy()
        needs[waived] = 0.0
        return cheaper_cover(*self._lists, self.costs, needs, start, ceiling, luck)

    def _least_charges(self) -> Vector:
        """Return for each element the least that a set charges per element."""
        matrix, least = self.matrix, np.ones(len(self.coverable))
        charges = self.costs / np.maximum(np.diff(self.by_set.indptr), 1)
        least[self.coverable] = np.minimum.reduceat(charges[matrix.indices], matrix.indptr[:-1][self.coverable])
        return least.clip(min=LEAST_NEED * typical_size(charges) or 1.0)


def _lists(matrix: SparseMatrix) -> tuple[Indices, Indices]:
    return matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64)
