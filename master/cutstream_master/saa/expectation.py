"""Statistical bounds on an expected cost (Zhang, Lin and Berbeglia, section 4; Hosseini, C.1).

The mean of the samples' optima estimates a lower bound on the true optimum. A second sample chooses among their
decisions, and a third estimates the chosen one's cost, which is an upper bound.
"""

import math
from dataclasses import replace
from functools import cached_property, partial

from cutstream_core.arrays import Vector
from cutstream_core.monitor import Interrupted
from cutstream_core.outcome import Outcome, WarmStart
from cutstream_core.protocols import PostOptimal, Resampling, Solver, Transferring
from cutstream_core.result import Result, Statistics, Status
from cutstream_master.saa.draws import Draws, Purpose
from cutstream_master.saa.findings import Findings
from cutstream_master.saa.replica import Replica, replicas
from cutstream_master.saa.scoring import Scorer
from cutstream_master.saa.trial import Trial

CHOOSING_SHARE = 0.25
"""Common draws cancel most of the noise between candidates, so choosing takes fewer of them than estimating."""


class ExpectationStudy:
    def __init__(self, source: Resampling, solver: Solver) -> None:
        settings = solver.settings
        assert settings.replications
        assert settings.samples
        self._solver, self._monitor = solver, solver.monitor
        self._draws = Draws(Purpose.SOLVING, settings.seed, settings.replications, settings.samples)
        self._findings = Findings(self._draws)
        self._sample = self._draws.sample(source, 0, solver)
        # A prepared sample may hold what spares the others some of their preparation.
        self._source = self._sample if isinstance(self._sample, Resampling) else source
        self._outcome = solver.solve(self._sample)

    def result(self) -> Result:
        findings, solver = self._findings, self._solver
        try:
            status = self._investigate()
        except Interrupted as interruption:
            status = interruption.status
        result = solver.result(self._sample, replace(self._outcome, status=status))
        if status is Status.OPTIMAL and isinstance(self._sample, PostOptimal):
            result = result.with_report(self._sample.analyse(solver, self._outcome))
        for warning in findings.warnings(result):
            self._monitor.warn(warning)
        return findings.added_to(result, solver.settings.confidence)

    def _investigate(self) -> Status:
        findings = self._findings
        _check_finished(self._outcome, self._solver)
        self._note(0, Replica(self._outcome, self._monitor.elapsed, Statistics(), []))
        if not findings.having(Status.INFEASIBLE):
            self._solve_the_others()
        if infeasible := findings.having(Status.INFEASIBLE):
            self._outcome = findings.replicas[infeasible[0]].answer
            return Status.INFEASIBLE
        if not (points := self._candidates()):
            return self._outcome.status
        if len(points) > 1:
            self._compare(points)
        self._choose(findings.best())
        findings.estimating = Trial.estimating(self._source, points[findings.candidates[findings.chosen]], self._solver)
        findings.estimating.run(self._solver)
        return Status.STOPPED if findings.has_failed else self._outcome.status

    def _solve_the_others(self) -> None:
        first, solver, memory = self._sample, self._solver, None
        if isinstance(first, Transferring) and self._outcome.status is Status.OPTIMAL:
            memory = first.remember(solver.oracles(first))
        # Every other sample starts from the first, so that none depends on the order in which they are solved.
        solve = partial(_solve, self._source, self._draws, self._decision_point(self._outcome), memory)
        for index, replica in replicas(solver, solve, range(1, self._draws.count), done=1, start=None):
            self._note(index, replica)
            if replica.answer.status is Status.INFEASIBLE:
                return

    def _candidates(self) -> list[Vector]:
        """Return the distinct decisions, and note which one each replication found."""
        positions: dict[tuple[float, ...], int] = {}
        points: list[Vector] = []
        for index, replica in sorted(self._findings.replicas.items()):
            if (point := self._decision_point(replica.answer)) is not None:
                key = tuple(point.round(9).tolist())
                if key not in positions:
                    positions[key] = len(points)
                    points.append(point)
                self._findings.candidates[index] = positions[key]
        return points

    def _compare(self, points: list[Vector]) -> None:
        settings = self._solver.settings
        estimating = Trial.estimating(self._source, points[0], self._solver).draws
        draws = Draws(Purpose.CHOOSING, settings.seed, math.ceil(CHOOSING_SHARE * estimating.count), estimating.size)
        self._findings.choosing = Trial(self._source, points, draws)
        self._findings.choosing.run(self._solver)

    def _choose(self, index: int) -> None:
        if index:
            self._sample = self._draws.sample(self._source, index, self._solver)
        self._findings.chosen, self._outcome = index, self._findings.replicas[index].answer
        self._show(self._outcome)

    def _note(self, index: int, replica: Replica[Outcome]) -> None:
        self._findings.replicas[index] = replica
        for warning in replica.warnings:
            self._monitor.warn(warning)
        self._show(replica.answer)

    def _show(self, outcome: Outcome) -> None:
        if outcome.point is not None:
            self._monitor.update(outcome.objective, outcome.bound, partial(self._sample.decision, outcome.point))

    def _decision_point(self, outcome: Outcome) -> Vector | None:
        """Drop the columns that belong to one sample's scenarios."""
        return None if outcome.point is None else outcome.point[: self._decision_columns]

    @cached_property
    def _decision_columns(self) -> int:
        return Scorer(self._sample, self._solver).decisions.column_count


def _solve(
    source: Resampling, draws: Draws, start: Vector | None, memory: object, solver: Solver, index: int
) -> Outcome:
    sample = draws.sample(source, index, solver)
    recalled = sample.recall(memory) if isinstance(sample, Transferring) and memory is not None else WarmStart()
    _check_finished(outcome := solver.solve(sample, replace(recalled, incumbent=start)), solver)
    return replace(outcome, warm_start=WarmStart())


def _check_finished(outcome: Outcome, solver: Solver) -> None:
    """Raise `Interrupted` if a stop or the time limit ended the solve, rather than rounding errors."""
    if outcome.status is Status.TIME_LIMIT:
        raise Interrupted(outcome.status)
    if outcome.status is Status.STOPPED:
        solver.monitor.check()
