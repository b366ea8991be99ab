"""How the random entries of a program reach its second stage."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from cutstream_core.arrays import Indices, Matrix, Vector
from cutstream_problems.stochastic.blocks import Blocks
from cutstream_problems.stochastic.program import Target


class RecourseStructure:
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
        linked, random = np.flatnonzero(np.diff(self.technology.indptr)), self.technology_entries
        self.priced_rows = np.concatenate([linked, self.rows[random]])
        """The rows of T's fixed part, and then the row of each of its random entries."""
        units = sparse.eye_array(split, format="csr")[self.first_columns[random]]
        self.price_effects = sparse.csr_array(-sparse.vstack([self.technology[linked], units]).T)
        """Turns prices of `priced_rows`, those of random entries times their values, into a slope."""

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
