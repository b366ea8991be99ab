"""The recourse LPs of a shard's scenarios at one point."""

import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from cutstream_core.arrays import Indices, Matrix, Vector
from cutstream_core.errors import SolverError
from cutstream_core.highs import Basis, Verdict
from cutstream_problems.two_stage.bunching import Thrift, served_by_basis
from cutstream_problems.two_stage.recourse import Anatomy, Recourse

BASIS_BYTES = 30_000_000
"""The memory that one shard may spend on saved bases."""
LARGEST_BUNCH = 1 << 16


class InfeasibleScenario(Exception):
    def __init__(self, scenario: int, alike: Indices) -> None:
        super().__init__(scenario)
        self.scenario = scenario
        self.alike = alike
        """The scenarios that differ from it in their shifts alone."""


@dataclass(frozen=True, eq=False)
class Solved:
    """Scenario s costs `costs[s]`, which is -inf if unbounded, at the prices `prices[which[s]]` of the linked rows."""

    costs: Vector
    which: Indices
    prices: Matrix


class Sweep:
    """Solves as few LPs as bunching allows, each from the basis that its scenario last had."""

    def __init__(self, anatomy: Anatomy, values: Matrix, first_scenario: int) -> None:
        self.anatomy = anatomy
        self.values = values
        self.recourse = Recourse(anatomy, anatomy.model.relaxed(), presolve="off")
        self.bunches = _bunches(values[:, anatomy.reshaping])
        self._first_scenario = first_scenario
        self._bases: dict[int, Basis] = {}
        self._basis_limit = BASIS_BYTES // (anatomy.model.column_count + anatomy.model.row_count + 300)
        self._thrift = Thrift(cost=1 + len(anatomy.shifted_rows) / 30)

    def solve(self, point: Vector) -> Solved:
        """Solve every scenario, or raise `InfeasibleScenario` at the first that has no solution."""
        anatomy, count = self.anatomy, len(self.values)
        costs, which, prices = np.empty(count), np.empty(count, dtype=np.int64), list[Vector]()
        shifts = anatomy.shifts(self.values, point)
        self.recourse.place(point)
        for bunch in self.bunches:
            self.recourse.reshape(self.values[bunch[0]])
            for scenarios, scenario_costs, row_prices in self._solve_bunch(bunch, shifts[:, bunch]):
                costs[scenarios], which[scenarios] = scenario_costs, len(prices)
                prices.append(row_prices[anatomy.linked_rows])
        return Solved(costs, which, np.array(prices))

    def solve_one(self, scenario: int, shifts: Vector) -> Verdict:
        """Solve a scenario of the shape that the recourse has."""
        highs = self.recourse.highs
        self.recourse.shift(shifts)
        if scenario in self._bases:
            highs.basis = self._bases[scenario]
        try:
            verdict = highs.solve()
        except SolverError as error:
            path = Path(tempfile.mkdtemp(prefix="cutstream-")) / "scenario.mps"
            highs.write(path)
            number = self._first_scenario + scenario + 1
            raise SolverError(f"scenario {number} could not be solved: {error}. Its LP is in {path}") from error
        if verdict is Verdict.OPTIMAL and (scenario in self._bases or len(self._bases) < self._basis_limit):
            self._bases[scenario] = highs.basis
        return verdict

    def _solve_bunch(self, bunch: Indices, shifts: Matrix) -> Iterator[tuple[Indices | int, Vector | float, Vector]]:
        highs, rows = self.recourse.highs, self.anatomy.shifted_rows
        spread, pending = np.ptp(shifts, axis=1), bunch
        while pending.size:
            scenario, own, pending, shifts = int(pending[0]), shifts[:, 0], pending[1:], shifts[:, 1:]
            verdict = self.solve_one(scenario, own)
            if verdict is Verdict.INFEASIBLE:
                raise InfeasibleScenario(scenario, bunch)
            if verdict is Verdict.UNBOUNDED:
                yield scenario, -np.inf, np.zeros(self.anatomy.model.row_count)
                continue
            cost, prices = highs.objective, highs.dual_prices
            yield scenario, cost, prices
            if pending.size and self._thrift.wants_to_try():
                served = served_by_basis(self.recourse, rows, own, shifts, spread)
                self._thrift.note(int(np.count_nonzero(served)))
                if served.any():
                    yield pending[served], cost + (prices[rows] @ shifts)[served] - prices[rows] @ own, prices
                    pending, shifts = pending[~served], shifts.compress(~served, axis=1)


def _bunches(shapes: Matrix) -> list[Indices]:
    """Split scenarios into runs that have the same reshaping values."""
    order = np.lexsort(shapes.T) if shapes.shape[1] else np.arange(len(shapes))
    changes = np.flatnonzero((shapes[order[1:]] != shapes[order[:-1]]).any(axis=1)) + 1
    return np.split(order, np.union1d(changes, np.arange(LARGEST_BUNCH, len(order), LARGEST_BUNCH)).astype(np.int64))
