"""Lays a shard's scenarios out for the compiled method."""

import copy
from dataclasses import replace

import numpy as np

from cutstream_core.arrays import Indices, Matrix, Vector
from cutstream_core.lines import Lines, Places
from cutstream_problems.stochastic.program import Target
from cutstream_problems.stochastic.recourse.conditioning import with_places
from cutstream_problems.stochastic.recourse.highs import BASIS_BYTES
from cutstream_problems.stochastic.recourse.simplex import scenarios
from cutstream_problems.stochastic.recourse.simplex.branching import Tree
from cutstream_problems.stochastic.recourse.simplex.bunches import unordered
from cutstream_problems.stochastic.recourse.simplex.scenarios import Memory, Reshaping, Shard, Shifting, Tally
from cutstream_problems.stochastic.recourse.simplex.state import StandardForm, slack_start, with_slacks
from cutstream_problems.stochastic.recourse.structure import RecourseStructure

_ARRAYS = {
    Target.COST: scenarios.COST,
    Target.LOWER: scenarios.LOWER,
    Target.UPPER: scenarios.UPPER,
    Target.COEFFICIENT: scenarios.COEFFICIENT,
    # A slack is minus its row's activity.
    Target.ROW_LOWER: scenarios.UPPER,
    Target.ROW_UPPER: scenarios.LOWER,
}
LARGEST_LINK = 2.0**22
"""Beside a larger coefficient, the method could take a true pivot for noise, and so a feasible node for infeasible."""


class Template:
    """What all shards of a problem share."""

    def __init__(self, structure: RecourseStructure) -> None:
        self.structure = structure
        model, entries = structure.model, structure.reshaping
        targets, rows, columns = structure.targets[entries], structure.rows[entries], structure.columns[entries]
        is_coefficient, is_limit = targets == Target.COEFFICIENT, np.isin(targets, [Target.ROW_LOWER, Target.ROW_UPPER])
        matrix = with_places(model.matrix, rows[is_coefficient], columns[is_coefficient])[0]
        self.program = with_slacks(replace(model, matrix=matrix))
        self.can_branch = bool(np.abs(matrix.data).max(initial=0.0) <= LARGEST_LINK)
        places, twins = np.where(is_limit, model.column_count + rows, columns), np.zeros_like(rows)
        places[is_coefficient] = _positions(self.program.columns, columns[is_coefficient], rows[is_coefficient])
        twins[is_coefficient] = _positions(self.program.rows, rows[is_coefficient], columns[is_coefficient])
        arrays = np.array([_ARRAYS[target] for target in targets], dtype=np.int64)
        self.reshaping = Reshaping(entries, arrays, places, twins, np.where(is_limit, -1.0, 1.0))


class CompiledShard:
    def __init__(self, template: Template, values: Matrix) -> None:
        self._structure = structure = template.structure
        program: StandardForm = copy.deepcopy(template.program)
        self._simplex = slack_start(program)
        entries = np.concatenate([structure.right_sides, structure.technology_entries])
        bases = np.append(structure.bases[structure.right_sides], np.zeros(len(structure.technology_entries)))
        shifting = Shifting(
            entries, structure.rows[entries], bases, np.ones(len(entries)), np.zeros(len(program.shifts))
        )
        saved = min(len(values), BASIS_BYTES // max(len(program.cost), 1))
        sides = np.zeros((saved, len(program.cost)), np.int8)
        memory = Memory(sides, np.zeros(saved, bool), unordered(len(values)), np.zeros(2), np.zeros(1, bool))
        self._shard = Shard(np.ascontiguousarray(values, dtype=float), shifting, template.reshaping, memory)

    @property
    def order(self) -> Places:
        """The scenarios as they are solved. It changes only when `solve` has tallied prices up to its end."""
        return self._shard.memory.bunches.order

    def place(self, point: Vector) -> None:
        structure, shifting = self._structure, self._shard.shifting
        shifting.common[:] = -(structure.technology @ point)
        shifting.factors[len(structure.right_sides) :] = -point[structure.first_columns[structure.technology_entries]]

    def solve(self, tally: Tally, tree: Tree, costs: Vector, positions: range) -> int:
        """Solve scenarios into `costs` at some positions in `order`, and return the first that is left to HiGHS."""
        return scenarios.solve_scenarios(
            self._simplex, self._shard, tally, tree, costs, positions.start, positions.stop
        )


def _positions(lines: Lines, line_numbers: Indices, places: Indices) -> Indices:
    """Find entries among lines whose places are sorted."""
    owners = np.repeat(np.arange(len(lines.starts) - 1), np.diff(lines.starts))
    return np.searchsorted((owners << 32) + lines.places, (line_numbers << 32) + places)
