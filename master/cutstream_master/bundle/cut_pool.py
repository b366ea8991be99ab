"""Which cuts are rows of the master, and which wait outside it."""

import numpy as np

from cutstream_core.arrays import Indices, Mask, Vector
from cutstream_core.cuts import FEASIBILITY, CutBatch
from cutstream_master.bundle.grouping import best_of_each_owner

RETIREMENT_AGE = 3
"""A cut leaves the master after it has been slack in this many solves in a row."""
ARCHIVE_ENTRIES = 5_000_000
"""The archive forgets its oldest cuts beyond this many coefficients."""


class CutPool:
    """The active cuts in the order of their rows, and an archive from which a violated cut comes back."""

    def __init__(self, column_count: int) -> None:
        self.active = CutBatch.empty(column_count)
        self._ages = np.empty(0, dtype=np.int64)
        self._archive = [self.active]
        self._archived_entries = 0

    def activate(self, cuts: CutBatch) -> None:
        self.active = CutBatch.join([self.active, cuts])
        self._ages = np.append(self._ages, np.zeros(len(cuts), dtype=np.int64))

    def archive(self, cuts: CutBatch) -> None:
        self._archive.append(cuts)
        self._archived_entries += cuts.slopes.nnz + len(cuts)
        if self._archived_entries > 1.25 * ARCHIVE_ENTRIES:
            archived = self._archived()
            entries_from_end = np.cumsum((np.diff(archived.slopes.indptr) + 1)[::-1])[::-1]
            self._replace_archive(archived[entries_from_end <= ARCHIVE_ENTRIES])

    def age(self, slack: Mask) -> None:
        self._ages = np.where(slack, self._ages + 1, 0)

    def retire(self, age: float) -> Indices:
        """Archive the cuts that have reached an age, and return the positions that they had."""
        old = self._ages >= age
        if old.any():
            self.archive(self.active[old])
            self.active, self._ages = self.active[~old], self._ages[~old]
        return np.flatnonzero(old)

    def recall(self, point: Vector, values: Vector, tolerance: float) -> CutBatch:
        """Take out of the archive each group's most violated cut, and all violated feasibility cuts."""
        archived = self._archived()
        violations = archived.violations(point, values)
        violated = violations > tolerance
        if not violated.any():
            return archived[violated]
        chosen = violated & (archived.owners == FEASIBILITY)
        chosen[best_of_each_owner(archived, violations, violated)] = True
        self._replace_archive(archived[~chosen])
        return archived[chosen]

    def estimates(self, point: Vector, floors: Vector) -> Vector:
        """Return the highest value that any cut or floor gives each group at a point."""
        return self.active.envelope(point, self._archived().envelope(point, floors))

    def everything(self) -> CutBatch:
        return CutBatch.join([self._archived(), self.active])

    def _archived(self) -> CutBatch:
        self._archive = [CutBatch.join(self._archive)]
        return self._archive[0]

    def _replace_archive(self, cuts: CutBatch) -> None:
        self._archive = [cuts]
        self._archived_entries = cuts.slopes.nnz + len(cuts)
