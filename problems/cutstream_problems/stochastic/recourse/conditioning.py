"""A two-stage program as its solvers see it: with tight big-M links, and scaled once for both stages."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import sparse

from cutstream_core.arrays import Indices, Matrix, Vector
from cutstream_core.model import LinearModel
from cutstream_core.numerics.ranges import entry_name
from cutstream_core.numerics.scaling import Scaling, dust, typical_size, with_far_bounds_as_rows, without_entries
from cutstream_core.numerics.tightening import Tightening
from cutstream_core.numerics.tolerances import QUANTITY, SMALLEST_COEFFICIENT, TERM
from cutstream_problems.stochastic.program import Target, TwoStageProgram

ABOVE_FIRST_STAGE = 2.0**8


@dataclass(frozen=True, eq=False)
class Conditioned:
    """`program` is tightened and scaled, but its distribution still gives the user's numbers, which `values` converts.

    For any decision that the user's first stage admits, each scenario keeps its optimum. The first stage itself may
    lose decisions that cannot be optimal.
    """

    program: TwoStageProgram
    scaling: Scaling
    largest: LinearModel
    """The tightened and scaled core, with each random entry at its largest."""
    factors: Vector
    changes: Matrix | None
    """For each random entry, the size to which it is cut, and what is then taken from it and given to it."""

    @classmethod
    def of(cls, program: TwoStageProgram, scaling: Scaling | None = None) -> Self:
        extremes = Extremes(program, scaling)
        entries, changes = program.entries, None
        core, typical = (
            without_entries(each, extremes.dust) for each in (extremes.filled(entries.bases), extremes.largest)
        )
        if core.integer.any():
            tightening = extremes.tightening()
            core, typical, changes = tightening.apply(core), tightening.apply(typical), extremes.changes(tightening)
        scaling = scaling or _fitted(typical, program.first_columns)
        rows, columns = np.append(scaling.rows, 1.0)[entries.rows], np.append(scaling.columns, 1.0)[entries.columns]
        is_bound = np.isin(entries.targets, [Target.LOWER, Target.UPPER])
        is_money = np.isin(entries.targets, [Target.COST, Target.OFFSET])
        factors = np.select([is_bound, is_money], [1 / columns, columns / scaling.objective], columns / rows)
        conditioned = cls(program, scaling, scaling.apply(typical), factors, changes)
        entries = replace(entries, bases=conditioned.values(entries.bases))
        eligible = np.arange(core.column_count) >= program.first_columns
        eligible[entries.columns[is_bound]] = False
        core = with_far_bounds_as_rows(scaling.apply(core), eligible)
        return replace(conditioned, program=replace(program, core=core, entries=entries))

    @property
    def first_scaling(self) -> Scaling:
        return self.scaling.part(slice(self.program.first_rows), slice(self.program.first_columns))

    def values(self, written: Matrix) -> Matrix:
        if self.changes is not None:
            sizes, taken, given = self.changes
            written = written.clip(-sizes, sizes) - taken + given
        return written * self.factors

    def lost_coefficients(self, written: TwoStageProgram) -> list[str]:
        """Name the coefficients that are dust, or too small for HiGHS even in the best units."""
        smallest = (extremes := Extremes(written)).filled(written.distribution.by_size()[0])
        sizes = np.abs(self.scaling.apply(smallest).matrix.data)
        lost = extremes.dust | ((sizes > 0) & (sizes <= SMALLEST_COEFFICIENT))
        return [entry_name(smallest, position) for position in np.flatnonzero(lost).tolist()]

    def over_decisions(self, model: LinearModel) -> LinearModel:
        """Put the leading columns and the objective of some scaled scenarios back into the user's units."""
        columns = np.ones(model.column_count)
        columns[: self.program.first_columns] = self.first_scaling.columns
        return Scaling(np.ones(model.row_count), columns, self.scaling.objective).inverse().apply(model)


class Extremes:
    """The core with each random entry at its least, its greatest, or its largest size. All have the same entries."""

    def __init__(self, program: TwoStageProgram, scaling: Scaling | None = None) -> None:
        self._program = program
        core, entries = program.core, program.entries
        self._coefficients = random = entries.aimed_at(Target.COEFFICIENT)
        self._pattern, self._positions = with_places(core.matrix, entries.rows[random], entries.columns[random])
        self.least, self.greatest = least, greatest = program.distribution.extremes()
        self.largest = self.filled(np.where(np.abs(least) > np.abs(greatest), least, greatest))
        self.dust = dust(self.largest, scaling)
        self.dust[self._positions] = False

    def filled(self, values: Vector) -> LinearModel:
        core, entries = self._program.core, self._program.entries
        arrays = {}
        for target in (Target.COST, Target.LOWER, Target.UPPER, Target.ROW_LOWER, Target.ROW_UPPER):
            name, chosen = target.name.lower(), entries.aimed_at(target)
            arrays[name] = getattr(core, name).copy()
            arrays[name][np.maximum(entries.rows, entries.columns)[chosen]] = values[chosen]
        moved = entries.aimed_at(Target.RHS)
        moved = moved[values[moved] != entries.bases[moved]]
        for limits in (arrays["row_lower"], arrays["row_upper"]):
            limits[entries.rows[moved]] = limits[entries.rows[moved]] - entries.bases[moved] + values[moved]
        matrix = self._pattern.copy()
        matrix.data[self._positions] = values[self._coefficients]
        return replace(core, matrix=matrix, **arrays)

    def tightening(self) -> Tightening:
        """The second stage is tightened for every decision, since users may have any of them scored."""
        program = self._program
        low, high = (without_entries(self.filled(values), self.dust) for values in (self.least, self.greatest))
        is_later = np.arange(low.column_count) >= program.first_columns
        second = Tightening.of(low, high, is_later)
        if not program.first_rows:
            return second
        both, is_later_row = Tightening.of(low, high), np.arange(low.row_count) >= program.first_rows
        return Tightening(
            np.where(is_later, second.lower, both.lower),
            np.where(is_later, second.upper, both.upper),
            np.where(is_later_row.repeat(np.diff(low.matrix.indptr)), second.sizes, both.sizes),
            np.where(is_later_row, second.taken, both.taken),
            np.where(is_later_row, second.given, both.given),
        )

    def changes(self, tightening: Tightening) -> Matrix | None:
        entries = self._program.entries
        changes = np.zeros((3, len(entries)))
        changes[0] = np.inf
        changes[0, self._coefficients] = tightening.sizes[self._positions]
        limits = entries.aimed_at(Target.RHS, Target.ROW_LOWER, Target.ROW_UPPER)
        changes[1:, limits] = tightening.taken[entries.rows[limits]], tightening.given[entries.rows[limits]]
        return changes if np.isfinite(changes[0]).any() or changes[1:].any() else None


def with_places(matrix: sparse.csr_array, rows: Indices, columns: Indices) -> tuple[sparse.csr_array, Indices]:
    """Return a matrix with an entry, if only a zero, at each of some places, and the positions of those entries."""
    entries, (height, width) = sparse.coo_array(matrix), matrix.shape
    keys = np.append(entries.row.astype(np.int64) * width + entries.col, rows * width + columns)
    keys, positions = np.unique(keys, return_inverse=True)
    values = np.bincount(positions[: entries.nnz], entries.data, len(keys)).astype(float)
    starts = np.searchsorted(keys, np.arange(height + 1) * width)
    return sparse.csr_array((values, keys % max(width, 1), starts), shape=matrix.shape), positions[entries.nnz :]


def _fitted(typical: LinearModel, first_columns: int) -> Scaling:
    """The first stage's costs keep the unit of money down where most sizes of cost are penalties."""
    scaling = Scaling.fitted(typical)
    amounts = scaling.columns * np.where(typical.integer, 1.0, QUANTITY)
    highest = ABOVE_FIRST_STAGE * typical_size(typical.cost[:first_columns], amounts[:first_columns]) / TERM
    return replace(scaling, objective=min(scaling.objective, highest)) if highest else scaling
