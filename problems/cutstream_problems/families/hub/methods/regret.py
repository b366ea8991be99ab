"""Min-max regret, whose reference profits take solves of their own."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal, Self, TypeAlias

import numpy as np

from cutstream_core.arrays import Matrix, Vector
from cutstream_core.errors import NumericalError, SolverError
from cutstream_core.monitor import Interrupted
from cutstream_core.numerics.tolerances import TIE
from cutstream_core.outcome import Outcome, WarmStart
from cutstream_core.protocols import Oracles, Solver
from cutstream_core.report import Report
from cutstream_core.result import Result, Sense, Status
from cutstream_problems.families.hub.data.demand import Scenarios, is_noise
from cutstream_problems.families.hub.oracle.criteria import Expected, Regret, trimmed
from cutstream_problems.families.hub.oracle.phase_one import Router
from cutstream_problems.families.hub.oracle.shard import Certificate, open_hubs
from cutstream_problems.families.hub.oracle.transfer import Memory
from cutstream_problems.families.hub.problem import HubProblem

References: TypeAlias = Literal["exact", "estimate"]

ESTIMATED = (
    "The reference profits are estimates: each is the best profit of the hubs that suit the mean demand under some "
    "revenue scenario. The true regret may be higher."
)
MOST_TASKS = 64
EVALUATION_SOLVES = 500
"""By default, scoring a decision solves about this many reference profits."""


@dataclass(eq=False)
class RegretProblem(HubProblem):
    """It can be solved once `prepare` has found the reference profits."""

    criterion: Regret
    references: References
    profits: Matrix | None = None
    """The reference profit of each demand scenario (row) under each revenue scenario."""
    pilots: Sequence[Memory] = ()
    """What was learnt from the mean demand under each revenue scenario."""

    sense = Sense.MINIMIZE

    @property
    def fixed_costs(self) -> Vector:
        """Each scenario's regret includes the fixed costs, so they count with the sum of the weights."""
        total: float = self.demand.weights.sum()
        return total * self.network.nodes.fixed_costs

    @property
    def evaluation_samples(self) -> int:
        if self.references == "estimate":
            return super().evaluation_samples // 4
        return max(EVALUATION_SOLVES // len(self.criterion.names), 40)

    def scenarios(self, chosen: range | None = None) -> Scenarios:
        return replace(super().scenarios(chosen), references=self._profits if chosen is None else self._profits[chosen])

    def typical(self) -> Scenarios:
        if self.profits is None:
            return super().typical()
        weights = self.demand.weights
        return replace(super().typical(), references=weights[None, :] @ self.profits / weights.sum())

    def resample(self, samples: int, seed: int) -> Self:
        return replace(super().resample(samples, seed), profits=None)

    def report(self, point: Vector, oracles: Oracles) -> Report:
        summary = {"revenue_scenarios": len(self.criterion.names), "references": self.references}
        return super().report(point, oracles) + Report(summary=summary)

    def conduct(self, solver: Solver) -> Result:
        solver.monitor.sense = self.sense
        prepared = self.prepare(solver)
        return solver.result(prepared, solver.solve(prepared, prepared.from_pilots()))

    def prepare(self, solver: Solver) -> Self:
        try:
            return self._with_references(solver) if self.profits is None else self
        except NumericalError as failure:
            solver.monitor.warn(f"No regret can be given, because {failure}.")
            raise Interrupted(Status.STOPPED) from failure

    def _with_references(self, solver: Solver) -> Self:
        solver.monitor.phase = "reference profits"
        if self.references == "estimate":
            solver.monitor.warn(ESTIMATED)
        known = HubProblem(self.network, self.demand.mean(), Expected(), self.technique)
        pilots = self.pilots or _solve_pilots(solver, known, self.criterion)
        if is_noise(self.demand) and pilots[0].certificates:
            known = replace(known, technique=self.technique.after_recall(self._start))
        task = partial(
            _solved_profits if self.references == "exact" else _estimated_profits, known, self.criterion, pilots
        )
        amounts = trimmed(self.network, self.criterion, super().scenarios()).amounts
        batches = np.array_split(amounts, min(len(amounts), MOST_TASKS))
        answers = dict(solver.map(task, batches))
        return replace(self, profits=np.vstack([answers[index] for index in range(len(batches))]), pilots=pilots)

    def from_pilots(self) -> WarmStart:
        """A dual solution for one revenue scenario bounds the regret, if the adversary's stance is that scenario."""
        certificates = [
            Certificate(certificate.duals, stance)
            for stance, pilot in zip(np.eye(len(self.pilots)), self.pilots, strict=True)
            for certificate in pilot.certificates
        ]
        return self.recall(Memory(certificates, self.pilots[0].decision))

    @property
    def _profits(self) -> Matrix:
        if self.profits is None:
            raise SolverError("the regret needs its reference profits, which `prepare` finds")
        return self.profits


def _solve_pilots(solver: Solver, known: HubProblem, regret: Regret) -> list[Memory]:
    """Solve the mean demand under each revenue scenario, each from the cuts of the first."""
    first = _pilot(known, Memory([]), solver, regret.scenario_revenues[0])
    others = dict(solver.map(partial(_pilot, known, first), list(regret.scenario_revenues[1:])))
    return [first, *(others[index] for index in range(len(others)))]


def _pilot(known: HubProblem, first: Memory, solver: Solver, revenues: Vector) -> Memory:
    problem = _certain(known, known.typical().amounts[0], revenues, first)
    outcome = _solve_exactly(solver, problem, first)
    return replace(problem.remember(solver.oracles(problem)), decision=outcome.point)


def _solved_profits(
    known: HubProblem, regret: Regret, pilots: Sequence[Memory], solver: Solver, amounts: Matrix
) -> Matrix:
    profits = np.empty((len(amounts), len(pilots)))
    for row, column in np.ndindex(profits.shape):
        problem = _certain(known, amounts[row], regret.scenario_revenues[column], pilots[column])
        profits[row, column] = -_solve_exactly(solver, problem, pilots[column]).objective
    return profits


def _estimated_profits(
    known: HubProblem, regret: Regret, pilots: Sequence[Memory], solver: Solver, amounts: Matrix
) -> Matrix:
    network, profits = known.network, np.full((len(amounts), len(pilots)), -np.inf)
    for point in np.unique([pilot.decision for pilot in pilots if pilot.decision is not None], axis=0):
        router = Router(network, open_hubs(point))
        for row, column in np.ndindex(profits.shape):
            solver.monitor.check()
            revenues = regret.scenario_revenues[column]
            profit = router.route(amounts[row], revenues).profit(network, revenues) - known.fixed_costs @ point
            profits[row, column] = max(profits[row, column], profit)
    return profits


def _certain(known: HubProblem, amounts: Vector, revenues: Vector, pilot: Memory) -> HubProblem:
    scenario = Scenarios(np.ones(1), amounts[None, :], revenues[None, :], np.zeros((1, len(amounts))))
    return replace(known, demand=scenario, hint=pilot.decision)


def _solve_exactly(solver: Solver, problem: HubProblem, memory: Memory) -> Outcome:
    """A regret is a small difference of large profits, so the job's gap is not enough for a reference."""
    exact = solver.quiet(gap=TIE, absolute_gap=0.0, start=None)
    outcome = exact.solve(problem, problem.recall(memory))
    if outcome.status is not Status.OPTIMAL:
        solver.monitor.check()
        if outcome.status is Status.TIME_LIMIT:
            raise Interrupted(outcome.status)
        raise NumericalError(f"a reference profit was not proven: {outcome.failure or 'its gap stayed open'}")
    return outcome
