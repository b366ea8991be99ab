"""Scenarios written out as blocks of one linear model."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from cutstream_core.arrays import Indices, Matrix, Vector
from cutstream_core.model import LinearModel, ModelBuilder
from cutstream_problems.stochastic.program import Target, TwoStageProgram


class Blocks:
    """Splits a program's core by stage once, and then writes any scenarios as arrays, without a loop over them."""

    def __init__(self, program: TwoStageProgram) -> None:
        self.program = program
        core, entries, columns, rows = program.core, program.entries, program.first_columns, program.first_rows
        self.first_stage = core.part(np.arange(rows), np.arange(columns))
        random = entries.aimed_at(Target.COEFFICIENT)
        second = sparse.coo_array(core.matrix[rows:])
        places = second.row.astype(np.int64) * core.column_count + second.col
        fixed = ~np.isin(places, (entries.rows[random] - rows) * core.column_count + entries.columns[random])
        self.fixed = sparse.coo_array((second.data[fixed], (second.row[fixed], second.col[fixed])), shape=second.shape)
        """The second-stage rows without their random coefficients."""

    @property
    def linking(self) -> Indices:
        """The first-stage columns that appear in second-stage rows."""
        entries = self.program.entries
        columns = np.union1d(self.fixed.col, entries.columns[entries.aimed_at(Target.COEFFICIENT)])
        return columns[columns < self.program.first_columns].astype(np.int64)

    def extensive_form(self, probabilities: Vector, values: Matrix) -> LinearModel:
        return self._with_scenarios(self.first_stage, probabilities, values)

    def recourse(self, probabilities: Vector, values: Matrix) -> LinearModel:
        """Return the scenarios' blocks alone. The first-stage columns cost only what their random costs add."""
        count = self.program.first_columns
        builder = ModelBuilder()
        builder.add_columns(count, lower=self.first_stage.lower, upper=self.first_stage.upper)
        return self._with_scenarios(builder.build(), probabilities, values)

    def scenario(self, values: Vector, point: Vector) -> LinearModel:
        """Return one scenario's block, unweighted, with the first-stage columns fixed at a point."""
        model = self.recourse(np.ones(1), values[None, :])
        lower, upper = (np.concatenate([point, bounds[len(point) :]]) for bounds in (model.lower, model.upper))
        return replace(model, lower=lower, upper=upper)

    def costs(self, values: Matrix) -> tuple[Matrix, Vector]:
        """Return each scenario's costs of all columns, and its constant."""
        core, entries = self.program.core, self.program.entries
        moved = entries.aimed_at(Target.OFFSET)
        offsets = core.offset + (values[:, moved] - entries.bases[moved]).sum(axis=1)
        return self._varied(core.cost, Target.COST, entries.columns, values), offsets

    def _with_scenarios(self, first: LinearModel, probabilities: Vector, values: Matrix) -> LinearModel:
        core, entries, count = self.program.core, self.program.entries, len(probabilities)
        split, first_rows = self.program.first_columns, self.program.first_rows
        costs, offsets = self.costs(values)
        builder = ModelBuilder(replace(first, cost=first.cost + probabilities @ (costs[:, :split] - core.cost[:split])))
        builder.offset += float(probabilities @ (offsets - core.offset))
        lower = self._varied(core.lower, Target.LOWER, entries.columns, values)[:, split:]
        upper = self._varied(core.upper, Target.UPPER, entries.columns, values)[:, split:]
        weighted = probabilities[:, None] * costs[:, split:]
        integer = np.tile(core.integer[split:], count)
        added = builder.add_columns(lower.size, weighted.ravel(), lower.ravel(), upper.ravel(), integer)
        columns = np.hstack([np.tile(np.arange(split), (count, 1)), added.reshape(lower.shape)])

        row_lower = self._varied(core.row_lower, Target.ROW_LOWER, entries.rows, values)
        row_upper = self._varied(core.row_upper, Target.ROW_UPPER, entries.rows, values)
        moved = entries.aimed_at(Target.RHS)
        for limits in (row_lower, row_upper):
            limits[:, entries.rows[moved]] -= entries.bases[moved]
            limits[:, entries.rows[moved]] += values[:, moved]
        row_lower, row_upper = row_lower[:, first_rows:], row_upper[:, first_rows:]
        rows = builder.add_rows(row_lower.size, row_lower.ravel(), row_upper.ravel()).reshape(row_lower.shape)

        random = entries.aimed_at(Target.COEFFICIENT)
        builder.add_entries(rows[:, self.fixed.row], columns[:, self.fixed.col], self.fixed.data)
        builder.add_entries(
            rows[:, entries.rows[random] - first_rows], columns[:, entries.columns[random]], values[:, random]
        )
        return builder.build()

    def _varied(self, core: Vector, target: Target, places: Indices, values: Matrix) -> Matrix:
        chosen = self.program.entries.aimed_at(target)
        varied = np.tile(core, (len(values), 1))
        varied[:, places[chosen]] = values[:, chosen]
        return varied


@dataclass(frozen=True)
class ScenarioNames(Sequence[str]):
    """The names of an extensive form's columns or rows, made on demand: `name@scenario` in the second stage."""

    core_names: Sequence[str]
    first_count: int
    scenarios: Sequence[object]

    def __len__(self) -> int:
        return self.first_count + (len(self.core_names) - self.first_count) * len(self.scenarios)

    def __getitem__(self, index: Any) -> Any:
        position = range(len(self))[index]
        if isinstance(position, range):
            return [self[each] for each in position]
        if position < self.first_count:
            return self.core_names[position]
        scenario, own = divmod(position - self.first_count, len(self.core_names) - self.first_count)
        return f"{self.core_names[self.first_count + own]}@{self.scenarios[scenario]}"
