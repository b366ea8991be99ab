"""The second stage as one HiGHS model that is changed in place from scenario to scenario."""

import numpy as np

from cutstream_core.arrays import Matrix, Vector
from cutstream_core.errors import NumericalError
from cutstream_core.lp.highs import Basis, Highs, Verdict
from cutstream_core.lp.ladder import Option
from cutstream_core.model import LinearModel
from cutstream_problems.two_stage.anatomy import Anatomy
from cutstream_problems.two_stage.program import Target

BASIS_BYTES = 30_000_000
"""The memory that one shard may spend on saved bases."""


class Recourse:
    """Solves any of a shard's scenarios; an LP starts from the basis that its scenario last had."""

    def __init__(
        self, anatomy: Anatomy, model: LinearModel, values: Matrix, first_scenario: int, **options: Option
    ) -> None:
        self.highs = Highs(model, **options)
        self._anatomy = anatomy
        self._values = values
        self._first_scenario = first_scenario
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
        self._bases: dict[int, Basis] = {}
        self._basis_limit = 0 if model.integer.any() else BASIS_BYTES // (model.column_count + model.row_count + 300)

    def solve(self, scenario: int, point: Vector) -> Verdict:
        self._reshape(self._values[scenario])
        self._shift(self._values[scenario], point)
        if scenario in self._bases:
            self.highs.basis = self._bases[scenario]
        try:
            verdict = self.highs.solve()
        except NumericalError as error:
            number = self._first_scenario + scenario + 1
            raise NumericalError(f"scenario {number} could not be solved: {error}", error.model) from error
        if verdict is Verdict.OPTIMAL and (scenario in self._bases or len(self._bases) < self._basis_limit):
            self._bases[scenario] = self.highs.basis
        return verdict

    def _reshape(self, values: Vector) -> None:
        anatomy, arrays = self._anatomy, self._arrays
        for target, entries in self._entries.items():
            rows, columns = anatomy.rows[entries], anatomy.columns[entries]
            if target is Target.COEFFICIENT:
                self.highs.set_coefficients(rows, columns, values[entries])
            else:
                arrays[target][rows if target in (Target.ROW_LOWER, Target.ROW_UPPER) else columns] = values[entries]
        every_column = np.arange(anatomy.model.column_count)
        if Target.COST in self._entries:
            self.highs.set_costs(every_column, arrays[Target.COST])
        if Target.LOWER in self._entries or Target.UPPER in self._entries:
            self.highs.set_bounds(every_column, arrays[Target.LOWER], arrays[Target.UPPER])

    def _shift(self, values: Vector, point: Vector) -> None:
        anatomy, arrays = self._anatomy, self._arrays
        moved = -(anatomy.technology @ point)
        moved[anatomy.shifted_rows] += anatomy.shifts(values[None, :], point)[:, 0]
        lower, upper = arrays[Target.ROW_LOWER] + moved, arrays[Target.ROW_UPPER] + moved
        self.highs.set_row_bounds(np.arange(len(moved)), lower, upper)
