"""How the master's estimates and cuts become columns and rows of a solver."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse

from cutstream_core.arrays import Indices, SparseMatrix, Vector
from cutstream_core.cuts import FEASIBILITY, CutBatch
from cutstream_core.decomposition import Decomposition
from cutstream_core.model import LinearModel, ModelBuilder
from cutstream_core.numerics.scaling import largest_in_rows, power_of_two, rescaled
from cutstream_core.numerics.tolerances import QUANTITY, ROUNDING, TERMS_GAP
from cutstream_master.bundle.evaluator import Round

OBJECTIVE_SIZE = 2.0**15
"""The first round's terms are scaled to this, which keeps a solver's absolute tolerances meaningful and attainable."""
LARGEST_ROW = 2.0**22
"""A cut whose terms would exceed this is scaled down, since its rounding errors would come near the tolerances."""
MOST_SHRINKING = 2.0**26
"""The estimate's coefficient in such a cut stays above the least that SCIP keeps."""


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
        reach = np.maximum(np.abs(first.point), _typical_values(decomposition.model))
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
        """Return cuts as `matrix @ columns ≥ lower`."""
        cuts = self._without_dust(cuts)
        slopes, bounding = cuts.slopes, cuts.owners != FEASIBILITY
        lengths = np.diff(slopes.indptr)
        scales = self._row_units(cuts)
        ends = slopes.indptr[1:][bounding]
        values = np.insert(-slopes.data / np.repeat(scales, lengths), ends, self.unit / scales[bounding])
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
        units = self._row_units(cuts) * np.where(cuts.owners == FEASIBILITY, 0.1, 1.0)
        return cuts[cuts.violations(point, estimates) > tolerance * units + ROUNDING * np.abs(cuts.constants)]

    @cached_property
    def _typical(self) -> Vector:
        return _typical_values(self.decomposition.model)

    def _without_dust(self, cuts: CutBatch) -> CutBatch:
        """Replace each slope that is a mere rounding error by the least that it can add, since it upsets SCIP."""
        model, slopes = self.decomposition.model, cuts.slopes
        rows = np.repeat(np.arange(len(cuts)), np.diff(slopes.indptr))
        widths = np.minimum(model.upper - model.lower, 1 / ROUNDING**2)
        is_dust = np.abs(slopes.data) * widths[slopes.indices] < TERMS_GAP * np.abs(cuts.constants)[rows]
        if not is_dust.any():
            return cuts
        kept = sparse.csr_array(
            (np.where(is_dust, 0.0, slopes.data), slopes.indices, slopes.indptr), slopes.shape, copy=True
        )
        kept.eliminate_zeros()
        dust, columns = slopes.data[is_dust], slopes.indices[is_dust]
        least = np.bincount(
            rows[is_dust], dust * np.where(dust > 0, model.lower[columns], model.upper[columns]), len(cuts)
        )
        return CutBatch(cuts.owners, cuts.constants + least, kept)

    def _row_units(self, cuts: CutBatch) -> Vector:
        """A row counts in the estimates' unit, or a feasibility cut in its largest slope, unless it is too steep."""
        slopes, units = cuts.slopes, np.full(len(cuts), self.unit)
        if (ruling_out := cuts.owners == FEASIBILITY).any():
            largest = largest_in_rows(slopes)
            units[ruling_out] = power_of_two(np.minimum(np.where(largest > 0, largest, cuts.constants), 1.0))[
                ruling_out
            ]
        terms = np.abs(slopes.data) * self._typical[slopes.indices]
        if max(terms.max(initial=0.0), np.abs(cuts.constants).max(initial=0.0)) <= LARGEST_ROW * units.min(
            initial=np.inf
        ):
            return units
        sizes = np.maximum(largest_in_rows(rescaled(slopes, None, self._typical)), np.abs(cuts.constants))
        shrinking = power_of_two(np.maximum(sizes / units / LARGEST_ROW, 1.0))
        return np.asarray(units * np.where(ruling_out, shrinking, np.minimum(shrinking, MOST_SHRINKING)))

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
    return float(power_of_two(size / OBJECTIVE_SIZE))


def _typical_values(model: LinearModel) -> Vector:
    return np.where(model.integer, 1.0, QUANTITY)
