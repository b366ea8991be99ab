"""The second stage as one HiGHS model that is changed in place from scenario to scenario."""

import math
from dataclasses import dataclass, replace

import numpy as np

from cutstream_core.arrays import Matrix, Vector
from cutstream_core.errors import NumericalError
from cutstream_core.lp.certificates import has_ray
from cutstream_core.lp.highs import Basis, Highs, Verdict
from cutstream_core.lp.ladder import Option
from cutstream_core.model import LinearModel
from cutstream_core.numerics.duality import DualBound, dual_bound
from cutstream_core.numerics.tolerances import AGREEMENT, DUAL, PRIMAL, VIOLATION
from cutstream_problems.stochastic.program import Target
from cutstream_problems.stochastic.recourse.conditioning import with_places
from cutstream_problems.stochastic.recourse.structure import RecourseStructure

BASIS_BYTES = 30_000_000
"""The memory that one shard may spend on saved bases."""
MIP_OPTIONS: dict[str, Option] = {
    "mip_detect_symmetry": False,
    "mip_allow_restart": False,
    "mip_pscost_minreliable": 0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
}
"""Many small MIPs are solved fastest without the machinery that pays on one large one."""


@dataclass(frozen=True, eq=False)
class Answer:
    """A scenario's cost is that of a checked solution, or infinite. Its cut rests on the `proof` alone."""

    cost: float
    solution: Vector | None = None
    proof: DualBound | None = None


class Recourse:
    """Solves the LP of any of a shard's scenarios, from the basis that the scenario last had."""

    def __init__(self, structure: RecourseStructure, values: Matrix) -> None:
        self._structure, self._values = structure, values
        reshaping, model = structure.reshaping, structure.model
        self._entries = {
            Target(target): reshaping[structure.targets[reshaping] == target]
            for target in set(structure.targets[reshaping])
        }
        random = self._entries.get(Target.COEFFICIENT, reshaping[:0])
        self._matrix, self._positions = with_places(model.matrix, structure.rows[random], structure.columns[random])
        self._highs = Highs(model.relaxed(), presolve="off", dual_feasibility_tolerance=DUAL)
        self._bases: dict[int, Basis] = {}
        self._basis_limit = BASIS_BYTES // (model.column_count + model.row_count + 300)

    def model(self, scenario: int, point: Vector) -> LinearModel:
        """Return a scenario's problem at a point, with its integer columns."""
        structure, values, changed = self._structure, self._values[scenario], {"matrix": self._matrix}
        for target, entries in self._entries.items():
            if target is Target.COEFFICIENT:
                changed["matrix"] = self._matrix.copy()
                changed["matrix"].data[self._positions] = values[entries]
            else:
                array = changed[target.name.lower()] = getattr(structure.model, target.name.lower()).copy()
                is_limit = target in (Target.ROW_LOWER, Target.ROW_UPPER)
                array[(structure.rows if is_limit else structure.columns)[entries]] = values[entries]
        model, moved = replace(structure.model, **changed), -(structure.technology @ point)
        moved[structure.shifted_rows] += structure.shifts(values[None, :], point)[:, 0]
        return replace(model, row_lower=model.row_lower + moved, row_upper=model.row_upper + moved)

    def solve(self, scenario: int, point: Vector, tolerance: float = PRIMAL) -> Answer:
        """Rows may be missed by `tolerance`. With a wider one than usual, the scenario is known to have a solution."""
        model, highs = self.model(scenario, point).relaxed(), self._highs
        if model.has_crossed_limits:
            return Answer(math.inf)
        self._load(model, scenario, tolerance)
        found: list[Answer] = []

        def is_sound(verdict: Verdict) -> bool:
            if verdict is not Verdict.OPTIMAL:
                return tolerance == PRIMAL if verdict is Verdict.INFEASIBLE else has_ray(model)
            solution = model.settled(highs.values)
            if model.excess(solution) > 10 * tolerance:
                return False
            cost, proof = model.objective(solution), dual_bound(model, highs.dual_prices, solution)
            found.append(Answer(cost, solution, proof))
            return cost - proof.value <= AGREEMENT / 100 * model.term_size(solution) + VIOLATION

        try:
            verdict = highs.solve(is_sound=is_sound)
        except NumericalError:
            if not found:
                raise
            # The cut is valid, if not tight.
            return min(found, key=lambda answer: answer.cost - (answer.proof.value if answer.proof else 0.0))
        if verdict is not Verdict.OPTIMAL:
            return Answer(math.inf if verdict is Verdict.INFEASIBLE else -math.inf)
        if scenario in self._bases or len(self._bases) < self._basis_limit:
            self._bases[scenario] = highs.basis
        return found[-1]

    def _load(self, model: LinearModel, scenario: int, tolerance: float) -> None:
        structure, highs, every_column = self._structure, self._highs, np.arange(model.column_count)
        if (random := self._entries.get(Target.COEFFICIENT)) is not None:
            highs.set_coefficients(structure.rows[random], structure.columns[random], self._values[scenario, random])
        if Target.COST in self._entries:
            highs.set_costs(every_column, model.cost)
        if Target.LOWER in self._entries or Target.UPPER in self._entries:
            highs.set_bounds(every_column, model.lower, model.upper)
        highs.set_row_bounds(np.arange(model.row_count), model.row_lower, model.row_upper)
        highs.set_options(primal_feasibility_tolerance=tolerance)
        if scenario in self._bases:
            highs.basis = self._bases[scenario]
