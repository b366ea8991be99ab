"""The second stage as one HiGHS model that is changed in place from scenario to scenario."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from cutstream_core.arrays import Indices, Matrix, Vector
from cutstream_core.highs import Highs, Option
from cutstream_core.model import LinearModel
from cutstream_problems.two_stage.blocks import Blocks
from cutstream_problems.two_stage.program import Target


class Anatomy:
    """Sorts the random entries by how they reach the recourse problem min q·y, W y ∈ h − T x.

    *Shifts* (random h and T) only move row limits, so one basis can serve many scenarios. *Reshaping* entries
    (q, W and bounds) change the problem itself. *Direct* entries (first-stage costs and the constant) bypass it.
    """

    def __init__(self, blocks: Blocks) -> None:
        program = blocks.program
        core, entries, split, first_rows = program.core, program.entries, program.first_columns, program.first_rows
        fixed = sparse.csr_array(blocks.fixed)
        second = core.part(np.arange(first_rows, core.row_count), np.arange(split, core.column_count))
        self.model = replace(second, matrix=fixed[:, split:], offset=0.0)
        self.targets, self.bases = entries.targets, entries.bases
        self.rows, self.columns = entries.rows - first_rows, entries.columns - split
        self.first_columns = entries.columns
        in_first_stage = (entries.columns >= 0) & (entries.columns < split)
        self.right_sides = entries.aimed_at(Target.RHS)
        self.technology_entries = np.flatnonzero((entries.targets == Target.COEFFICIENT) & in_first_stage)
        self.first_costs = np.flatnonzero((entries.targets == Target.COST) & in_first_stage)
        self.offsets = entries.aimed_at(Target.OFFSET)
        shifting = np.concatenate([self.right_sides, self.technology_entries])
        self.reshaping = np.setdiff1d(
            np.arange(len(entries)), np.concatenate([shifting, self.first_costs, self.offsets])
        )
        self.shifted_rows = np.unique(self.rows[shifting])
        self.technology = fixed[:, :split]
        self.linked_rows = np.union1d(
            np.flatnonzero(np.diff(self.technology.indptr)), self.rows[self.technology_entries]
        )
        self.linked_transpose = sparse.csr_array(self.technology[self.linked_rows].T)

    def shifts(self, values: Matrix, point: Vector) -> Matrix:
        """Return how far each scenario (a column) moves each of the shifted rows."""
        shifts = np.zeros((len(self.shifted_rows), len(values)))
        shifts[self.slots(self.right_sides)] = (values[:, self.right_sides] - self.bases[self.right_sides]).T
        for entry, slot in zip(self.technology_entries, self.slots(self.technology_entries), strict=True):
            shifts[slot] -= values[:, entry] * point[self.first_columns[entry]]
        return shifts

    def slots(self, entries: Indices) -> Indices:
        return np.searchsorted(self.shifted_rows, self.rows[entries])

    def direct_costs(self, values: Matrix, point: Vector) -> Vector:
        """Return what each scenario's direct entries add to the core's objective."""
        entries = np.concatenate([self.first_costs, self.offsets])
        factors = np.concatenate([point[self.first_columns[self.first_costs]], np.ones(len(self.offsets))])
        costs: Vector = (values[:, entries] - self.bases[entries]) @ factors
        return costs


class Recourse:
    """Call `place` for each point, `reshape` for each shape of scenario and `shift` for each scenario."""

    def __init__(self, anatomy: Anatomy, model: LinearModel, **options: Option) -> None:
        self.highs = Highs(model, **options)
        self._anatomy = anatomy
        self._arrays = {
            Target.COST: model.cost.copy(),
            Target.LOWER: model.lower.copy(),
            Target.UPPER: model.upper.copy(),
            Target.ROW_LOWER: model.row_lower.copy(),
            Target.ROW_UPPER: model.row_upper.copy(),
        }
        reshaping = anatomy.reshaping
        self._entries = {
            Target(target): reshaping[anatomy.targets[reshaping] == target]
            for target in set(anatomy.targets[reshaping])
        }
        self._shifted_rows = anatomy.shifted_rows.astype(np.int32)
        self._used = np.zeros(model.row_count)
        self._model = model
        self._set_rows()

    def place(self, point: Vector) -> None:
        self._used = self._anatomy.technology @ point
        self._set_rows()

    def reshape(self, values: Vector) -> None:
        anatomy, arrays = self._anatomy, self._arrays
        for target, entries in self._entries.items():
            rows, columns = anatomy.rows[entries], anatomy.columns[entries]
            if target is Target.COEFFICIENT:
                self.highs.set_coefficients(rows, columns, values[entries])
            else:
                arrays[target][rows if target in (Target.ROW_LOWER, Target.ROW_UPPER) else columns] = values[entries]
        every_column = np.arange(self._model.column_count)
        if Target.COST in self._entries:
            self.highs.set_costs(every_column, arrays[Target.COST])
        if Target.LOWER in self._entries or Target.UPPER in self._entries:
            self.highs.set_bounds(every_column, arrays[Target.LOWER], arrays[Target.UPPER])
        if Target.ROW_LOWER in self._entries or Target.ROW_UPPER in self._entries:
            self._set_rows()

    def shift(self, shifts: Vector) -> None:
        self.highs.set_row_bounds(self._shifted_rows, self._shifted_lower + shifts, self._shifted_upper + shifts)

    def bounds(self, shifts: Vector) -> LinearModel:
        """Return a model whose bounds and limits are those of the scenario with these shifts."""
        moved = -self._used
        moved[self._shifted_rows] += shifts
        lower, upper, row_lower, row_upper = (
            self._arrays[target] for target in (Target.LOWER, Target.UPPER, Target.ROW_LOWER, Target.ROW_UPPER)
        )
        return replace(self._model, lower=lower, upper=upper, row_lower=row_lower + moved, row_upper=row_upper + moved)

    def _set_rows(self) -> None:
        lower, upper = self._arrays[Target.ROW_LOWER] - self._used, self._arrays[Target.ROW_UPPER] - self._used
        self._shifted_lower, self._shifted_upper = lower[self._shifted_rows], upper[self._shifted_rows]
        self.highs.set_row_bounds(np.arange(len(lower)), lower, upper)
