"""Groups of parts, each with one estimate in the master."""

import numpy as np
from scipy import sparse

from cutstream_core.arrays import Indices, Mask, Vector, even_edges
from cutstream_core.cuts import FEASIBILITY, CutBatch
from cutstream_core.decomposition import Decomposition
from cutstream_core.settings import Groups

AUTOMATIC_GROUPS = 250


def best_of_each_owner(cuts: CutBatch, scores: Vector, eligible: Mask) -> Indices:
    """Return, in the order of the owners, the first of each one's eligible cuts that has its highest score."""
    candidates = np.flatnonzero(eligible)
    best_first = candidates[np.argsort(-scores[candidates], kind="stable")]
    return best_first[np.unique(cuts.owners[best_first], return_index=True)[1]]


class Grouping:
    """Splits the parts into `count` even runs."""

    def __init__(self, part_count: int, count: int) -> None:
        self.part_count = part_count
        self.count = min(count, part_count)
        self.edges = even_edges(part_count, self.count)
        self.sizes = np.diff(self.edges)
        self.group_of = np.repeat(np.arange(self.count), self.sizes)

    @classmethod
    def chosen(cls, decomposition: Decomposition, setting: Groups) -> "Grouping":
        named = {
            "single": 1,
            "multi": decomposition.part_count,
            "auto": decomposition.tuning.groups or AUTOMATIC_GROUPS,
        }
        return cls(decomposition.part_count, named[setting] if isinstance(setting, str) else setting)

    def totals(self, values: Vector) -> Vector:
        return np.bincount(self.group_of, values, self.count).astype(float)

    def merge(self, cuts: CutBatch, point: Vector) -> CutBatch:
        """Turn cuts on parts into cuts on groups.

        A group's cut is the sum of its parts' highest cuts at the point, and exists only if each part has one.
        """
        if self.count == self.part_count:
            return cuts
        highest = best_of_each_owner(cuts, cuts.heights(point), cuts.owners != FEASIBILITY)
        parts = cuts.owners[highest]
        complete = np.bincount(self.group_of[parts], minlength=self.count) == self.sizes
        members = highest[complete[self.group_of[parts]]]
        ruling_out = np.flatnonzero(cuts.owners == FEASIBILITY)
        sizes = np.concatenate([self.sizes[complete], np.ones(len(ruling_out), dtype=np.int64)])
        columns = np.concatenate([members, ruling_out])
        starts = np.concatenate([[0], np.cumsum(sizes)])
        sums = sparse.csr_array((np.ones(len(columns)), columns, starts), shape=(len(sizes), len(cuts)))
        owners = np.concatenate([np.flatnonzero(complete), cuts.owners[ruling_out]])
        return CutBatch(owners, sums @ cuts.constants, sums @ cuts.slopes)
