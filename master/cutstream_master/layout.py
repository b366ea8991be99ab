"""How the master's estimates and cuts become columns and rows of a solver."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import sparse

from cutstream_core.arrays import Indices, SparseMatrix, Vector
from cutstream_core.cuts import FEASIBILITY, CutBatch
from cutstream_core.decomposition import Decomposition
from cutstream_core.model import LinearModel, ModelBuilder
from cutstream_master.evaluator import Round

COMFORTABLE = (1e2, 1e6)
"""Values of this size keep a solver's absolute tolerances both meaningful and attainable."""


@dataclass(frozen=True, eq=False)
class Layout:
    """The decisions, then one column per group that holds its estimate in multiples of `unit`, then a minorant's.

    The solver's objective counts in multiples of `objective_unit` and leaves out the model's offset.
    """

    decomposition: Decomposition
    floors: Vector
    unit: float
    objective_unit: float

    @classmethod
    def fitted(cls, decomposition: Decomposition, floors: Vector, first: Round) -> Self:
        """Choose the units from the size of the numbers in a first round."""
        reach = np.maximum(np.abs(first.point), 1.0)
        cuts = first.cuts[first.cuts.owners != FEASIBILITY]
        sizes = np.abs(cuts.heights(first.point)) + abs(cuts.slopes) @ reach
        recourse = float(sizes.mean()) * len(floors) if len(cuts) else 0.0
        direct = float(np.abs(decomposition.model.cost) @ reach)
        if decomposition.limit is None:
            scale = objective_unit = _scale(direct + recourse)
        else:
            scale, objective_unit = _scale(abs(decomposition.limit) or recourse), _scale(direct)
        return cls(decomposition, floors, scale / 2 ** int(math.log2(max(len(floors), 1))), objective_unit)

    @property
    def column_count(self) -> int:
        return self.decomposition.model.column_count

    def model(self, cuts: CutBatch) -> LinearModel:
        """Return the master with some cuts as its last rows."""
        decisions, limit = self.decomposition.model, self.decomposition.limit
        builder = ModelBuilder(replace(decisions, cost=decisions.cost / self.objective_unit, offset=0.0))
        cost = self.unit / self.objective_unit if limit is None else 0.0
        estimates = builder.add_columns(len(self.floors), cost, lower=self.floors / self.unit)
        if limit is not None:
            builder.add_entries(builder.add_rows(1, upper=limit / self.unit), estimates)
        if self.decomposition.minorant is not None:
            self._add_minorant(builder, self.decomposition.minorant, estimates)
        builder.add_matrix(*self.rows(cuts))
        return builder.build()

    def rows(self, cuts: CutBatch) -> tuple[SparseMatrix, Vector]:
        """Return cuts as `matrix @ columns ≥ lower`. A shallow feasibility cut is scaled up to a coefficient of 1."""
        slopes, bounding = cuts.slopes, cuts.owners != FEASIBILITY
        lengths = np.diff(slopes.indptr)
        scales = np.full(len(cuts), self.unit)
        if not bounding.all():
            largest = np.zeros(len(cuts))
            np.maximum.at(largest, np.repeat(np.arange(len(cuts)), lengths), np.abs(slopes.data))
            scales[~bounding] = np.where(largest > 0, np.minimum(largest, 1.0), 1.0)[~bounding]
        ends = slopes.indptr[1:][bounding]
        values = np.insert(-slopes.data / np.repeat(scales, lengths), ends, 1.0)
        columns = np.insert(slopes.indices, ends, self.column_count + cuts.owners[bounding])
        starts = slopes.indptr + np.concatenate([[0], np.cumsum(bounding)])
        shape = len(cuts), self.column_count + len(self.floors)
        return sparse.csr_array((values, columns, starts), shape=shape), cuts.constants / scales

    def split(self, columns: Vector) -> tuple[Vector, Vector]:
        """Return the point and the estimates in a solver's solution."""
        return columns[: self.column_count], columns[self.column_count :][: len(self.floors)] * self.unit

    def objective(self, solver_objective: float) -> float:
        return solver_objective * self.objective_unit + self.decomposition.model.offset

    def solver_objective(self, objective: float) -> float:
        return (objective - self.decomposition.model.offset) / self.objective_unit

    def violated(self, cuts: CutBatch, point: Vector, estimates: Vector, tolerance: float) -> CutBatch:
        """Return the cuts whose rows would be violated by more than a solver's tolerance."""
        units = np.where(cuts.owners == FEASIBILITY, 0.1, self.unit)
        noise = 1e-13 * np.abs(cuts.constants)
        return cuts[cuts.violations(point, estimates) > tolerance * units + noise]

    def _add_minorant(self, builder: ModelBuilder, minorant: LinearModel, estimates: Indices) -> None:
        split = self.column_count
        own = builder.add_columns(minorant.column_count - split, 0.0, minorant.lower[split:], minorant.upper[split:])
        columns, entries = np.concatenate([np.arange(split), own]), minorant.matrix.tocoo()
        rows = builder.add_rows(minorant.row_count, minorant.row_lower, minorant.row_upper)
        builder.add_entries(rows[entries.row], columns[entries.col], entries.data)
        total = builder.add_rows(1, lower=minorant.offset / self.unit / len(estimates))
        builder.add_entries(total, estimates, 1 / len(estimates))
        builder.add_entries(total, columns, -minorant.cost / self.unit / len(estimates))


def _scale(size: float) -> float:
    """Return the power of two that brings a size into the comfortable range."""
    if not 0 < size < math.inf:
        return 1.0
    return float(2.0 ** np.clip(round(math.log2(size / np.clip(size, *COMFORTABLE))), -30, 30))
