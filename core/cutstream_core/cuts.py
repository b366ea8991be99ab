"""Cuts, and what an oracle says about a point."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from cutstream_core.arrays import Indices, Mask, Matrix, SparseMatrix, Vector

FEASIBILITY = -1
"""The owner of a cut that bounds no value and only rules points out."""


@dataclass(frozen=True, eq=False)
class CutBatch:
    """Cut i states `value[owners[i]] ≥ constants[i] + slopes[i] @ x` for every feasible x.

    An oracle's owners are parts, numbered across the whole problem; inside the master they are groups of parts.
    The owner `FEASIBILITY` has the value 0.
    """

    owners: Indices
    constants: Vector
    slopes: SparseMatrix

    @classmethod
    def of(cls, owners: ArrayLike, constants: ArrayLike, slopes: Matrix | SparseMatrix) -> Self:
        """Make a batch from dense or sparse slopes; one owner stands for all."""
        values = np.asarray(constants, dtype=float)
        return cls(np.full(len(values), owners, dtype=np.int64), values, compressed(slopes))

    @classmethod
    def empty(cls, column_count: int) -> Self:
        return cls.of(FEASIBILITY, [], sparse.csr_array((0, column_count)))

    @classmethod
    def join(cls, batches: Sequence[Self]) -> Self:
        if len(batches) == 1:
            return batches[0]
        return cls(
            np.concatenate([batch.owners for batch in batches]),
            np.concatenate([batch.constants for batch in batches]),
            sparse.vstack([batch.slopes for batch in batches], format="csr"),
        )

    def __len__(self) -> int:
        return len(self.owners)

    def __getitem__(self, chosen: Mask | Indices) -> Self:
        return type(self)(self.owners[chosen], self.constants[chosen], self.slopes[chosen])

    def heights(self, point: Vector) -> Vector:
        """Return each cut's right-hand side at a point."""
        heights: Vector = self.constants + self.slopes @ point
        return heights

    def envelope(self, point: Vector, floors: Vector) -> Vector:
        """Return for each owner the highest of its cuts at a point, or its entry in `floors` if that is higher."""
        highest = np.append(floors, 0.0)
        np.maximum.at(highest, self.owners, self.heights(point))
        return highest[:-1]

    def violations(self, point: Vector, values: Vector) -> Vector:
        """Return by how much each cut exceeds its owner's entry in `values`."""
        violations: Vector = self.heights(point) - np.append(values, 0.0)[self.owners]
        return violations


@dataclass(frozen=True, eq=False)
class Evaluation:
    """The value of each part of a shard at one point, with cuts that are tight there.

    Values carry their scenarios' weights, so the problem's total is their plain sum. A value of +inf says that the
    point is infeasible, and comes with a violated feasibility cut; the oracle may then give +inf for the shard's
    other parts without solving them. A value of -inf says that the part is unbounded. Every finite value comes
    with at least one cut. At a point that is fractional in integer columns, values may be mere lower bounds.
    """

    values: Vector
    cuts: CutBatch


def compressed(slopes: Matrix | SparseMatrix) -> SparseMatrix:
    """scipy converts a dense matrix by way of its coordinates, which takes several times as long as this."""
    if not isinstance(slopes, np.ndarray) or slopes.ndim != 2 or slopes.size >= 2**31:
        return sparse.csr_array(slopes, dtype=float)
    kept = np.ascontiguousarray(slopes != 0)
    columns = np.broadcast_to(np.arange(slopes.shape[1], dtype=np.int32), slopes.shape)[kept]
    starts = np.zeros(len(slopes) + 1, dtype=np.int32)
    np.cumsum(np.count_nonzero(kept, axis=1), out=starts[1:])
    return sparse.csr_array((slopes[kept].astype(float, copy=False), columns, starts), shape=slopes.shape)
