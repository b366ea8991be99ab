"""The sets, their costs and the elements that they cover."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from cutstream_core.arrays import Indices, Mask, Matrix, SparseMatrix, Vector


@dataclass(frozen=True, eq=False)
class Instance:
    set_names: Sequence[str]
    element_names: Sequence[str]
    costs: Vector
    covers: SparseMatrix
    """Elements × sets, with a 1 where the set covers the element."""
    set_places: Matrix | None = None
    element_places: Matrix | None = None
    """Rows of x and y, for a map."""

    @property
    def coverable(self) -> Mask:
        return np.asarray(np.diff(self.covers.indptr) > 0)

    @cached_property
    def cheapest(self) -> Indices:
        """For each element the first of its cheapest sets, or -1."""
        entries = sparse.coo_array(self.covers)
        order = np.lexsort((entries.col, self.costs[entries.col], entries.row))
        cheapest = np.full(len(self.element_names), -1)
        cheapest[self.coverable] = entries.col[order[self.covers.indptr[:-1][self.coverable]]]
        return cheapest

    def covered_by(self, sets: Indices) -> Mask:
        return np.asarray(np.diff(self.covers[:, sets].indptr) > 0)

    def useful_sets(self, elements: Indices) -> Indices:
        """Return enough sets to cover any of these elements at least cost.

        A set is of no use if the cheapest sets of its elements together cost no more, and it is not one of them.
        """
        elements = elements[self.coverable[elements]]
        stand_ins = self.cheapest[elements]
        useful = self.costs < self.costs[stand_ins] @ self.covers[elements]
        useful[stand_ins] = True
        return np.flatnonzero(useful)
