"""The compiled loop that prices recourse solutions and measures their violations, by a program's own numbers."""

import inspect
from dataclasses import dataclass

import numpy as np

from cutstream_core.arrays import Indices, Mask, Matrix, Vector
from cutstream_core.compiled import kernel
from cutstream_core.lines import Places
from cutstream_core.numerics.scaling import Scaling
from cutstream_core.numerics.tolerances import QUANTITY
from cutstream_problems.stochastic.program import Target, TwoStageProgram
from cutstream_problems.stochastic.recourse.conditioning import with_places

COMPILED_WORK = 20_000
"""Fewer numbers than this take less time in plain Python than the kernel takes to load."""


@dataclass(frozen=True, eq=False)
class Ledger:
    """A program's numbers in one array: the rows' lower limits and the columns' lower bounds, their upper ones, the
    costs, the constant and the coefficients. A scenario sets `numbers[places]` to `shifts + values[entries]`."""

    numbers: Vector
    places: Indices
    entries: Indices
    shifts: Vector
    starts: Places
    columns: Places
    integer: Mask
    typical: Vector
    """A typical size for each row and column."""
    first_costs: Vector
    """The core's first-stage costs and its constant, which a scenario's cost does not include."""

    @classmethod
    def of(cls, program: TwoStageProgram, scaling: Scaling) -> "Ledger":
        core, entries, first_rows = program.core, program.entries, program.first_rows
        rows, random = entries.rows - first_rows, entries.aimed_at(Target.COEFFICIENT)
        matrix, positions = with_places(core.matrix[first_rows:], rows[random], entries.columns[random])
        height, width = matrix.shape
        both = height + width
        limits = core.row_lower[first_rows:], core.lower, core.row_upper[first_rows:], core.upper
        numbers = np.concatenate([*limits, core.cost, [core.offset], matrix.data])
        homes = {
            Target.ROW_LOWER: rows,
            Target.RHS: rows,
            Target.LOWER: height + entries.columns,
            Target.ROW_UPPER: both + rows,
            Target.UPPER: both + height + entries.columns,
            Target.COST: 2 * both + entries.columns,
        }
        places = np.select([entries.targets == target for target in homes], list(homes.values()), 2 * both + width)
        places[random] = 2 * both + width + 1 + positions
        # A right-hand side moves the upper limit too.
        moved = entries.aimed_at(Target.RHS)
        places, sources = np.append(places, both + rows[moved]), np.append(np.arange(len(entries)), moved)
        is_relative = np.isin(entries.targets[sources], [Target.RHS, Target.OFFSET])
        shifts = np.where(is_relative, numbers[places] - np.where(is_relative, entries.bases[sources], 0.0), 0.0)
        pattern = matrix.indptr.astype(np.uint32), matrix.indices.astype(np.uint32)
        typical = QUANTITY * np.append(scaling.rows[first_rows:], scaling.columns)
        first_costs = np.append(core.cost[: program.first_columns], core.offset)
        return cls(
            numbers, places.astype(np.int64), sources, shifts, *pattern, core.integer.copy(), typical, first_costs
        )

    def price(self, point: Vector, values: Matrix, solutions: Matrix) -> Matrix:
        """Return for each scenario its cost, the size of its terms, its worst violation, and that row or column.

        Two more figures count in typical sizes: the largest terms of any row, and the most that a row lacks. A lack
        counts only up to the row's limit or a bound on which a column rests, since those cannot be rounding errors.
        """
        found, full = np.empty((len(values), 6)), np.append(point, np.zeros(solutions.shape[1]))
        run = _price if len(values) * len(self.numbers) > COMPILED_WORK else inspect.unwrap(_price)
        run(self, self.numbers.copy(), full, np.ascontiguousarray(values), np.ascontiguousarray(solutions), found)
        return found


@kernel
def _price(ledger: Ledger, numbers: Vector, point: Vector, values: Matrix, solutions: Matrix, found: Matrix) -> None:
    height, width, split = len(ledger.starts) - 1, len(point), len(ledger.first_costs) - 1
    both = height + width
    lower, upper, typical = numbers[:both], numbers[both : 2 * both], ledger.typical
    costs, coefficients = numbers[2 * both : 2 * both + width + 1], numbers[2 * both + width + 1 :]
    starts, columns, integer = ledger.starts, ledger.columns, ledger.integer
    for scenario in range(len(values)):
        for index in range(len(ledger.places)):
            numbers[ledger.places[index]] = ledger.shifts[index] + values[scenario, ledger.entries[index]]
        cost, size, worst, place = costs[width] - ledger.first_costs[split], 0.0, 0.0, 0
        largest, lacking, resting = 0.0, 0.0, 0.0
        for column in range(split):
            cost += (costs[column] - ledger.first_costs[column]) * point[column]
        for column in range(split, width):
            value = point[column] = solutions[scenario, column - split]
            cost, size = cost + costs[column] * value, size + abs(costs[column] * value)
            share = _share(value, lower[height + column], upper[height + column], abs(value), typical[height + column])
            share += abs(value - np.rint(value)) if integer[column] else 0.0
            if share > worst:
                worst, place = share, height + column
            if value in (lower[height + column], upper[height + column]) and not integer[column]:
                resting = max(resting, abs(value) / typical[height + column])
        for row in range(height):
            activity, terms = 0.0, 0.0
            for entry in range(starts[row], starts[row + 1]):
                term = coefficients[entry] * point[columns[entry]]
                activity, terms = activity + term, terms + abs(term)
            share = _share(activity, lower[row], upper[row], terms, typical[row])
            largest = max(largest, terms / typical[row])
            if share > 0:
                missed = lower[row] if activity < lower[row] else upper[row]
                written = max(abs(missed) / typical[row], resting)
                lacking = max(lacking, min(abs(missed - activity) / typical[row], written))
            if share > worst:
                worst, place = share, row
        found[scenario, 0], found[scenario, 1], found[scenario, 2], found[scenario, 3] = cost, size, worst, place
        found[scenario, 4], found[scenario, 5] = largest, lacking


def _share(value: float, lower: float, upper: float, terms: float, typical: float) -> float:
    """Measure a violation as `numerics.violations` does."""
    if lower <= value <= upper:
        return 0.0
    share = max(lower - value, value - upper) / max(terms, typical)
    return share if share > 0 else np.inf
