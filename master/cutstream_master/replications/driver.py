"""Sample average approximation with statistical bounds (Zhang, Lin and Berbeglia, section 4; Hosseini, C.1)."""

import math
from dataclasses import replace
from functools import cached_property, partial

from cutstream_core.arrays import Vector
from cutstream_core.errors import InputError
from cutstream_core.monitor import Interrupted
from cutstream_core.protocols import Appraising, Resampling, Solver, Transferring
from cutstream_core.result import Outcome, Result, Statistics, Status
from cutstream_master.replications.draws import Draws, Purpose
from cutstream_master.replications.findings import Findings
from cutstream_master.replications.replica import Lead, Replica, check_finished, solve_replica
from cutstream_master.replications.scoring import Scorer
from cutstream_master.replications.trial import Trial

CHOOSING_SHARE = 0.25
"""Common draws cancel most of the noise between candidates, so choosing takes fewer of them than estimating."""


class Replications:
    """Solves independent samples, chooses among their decisions on a second sample, and estimates on a third.

    The result's objective, bound and gap are those of the sample that gave the decision, so they are exact and mean
    what they do in any sampled job. All that is said about the whole distribution is in `estimates`.
    """

    def __init__(self, problem: object) -> None:
        if not isinstance(problem, Resampling):
            cause = "this job has no distribution from which to draw independent samples"
            raise InputError(cause, place="settings.replications")
        self._source = problem

    def conduct(self, solver: Solver) -> Result:
        return _Run(self._source, solver).result()


class _Run:
    def __init__(self, source: Resampling, solver: Solver) -> None:
        settings = solver.settings
        if not (settings.replications and settings.samples):
            raise InputError("replications need `replications` and `samples`", place="settings")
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
        if status is Status.OPTIMAL and isinstance(self._sample, Appraising):
            result = result.with_report(self._sample.appraise(solver, self._outcome))
        for warning in findings.warnings(result):
            self._monitor.warn(warning)
        return findings.added_to(result, solver.settings.confidence)

    def _investigate(self) -> Status:
        findings = self._findings
        check_finished(self._outcome, self._solver)
        self._note(0, Replica(self._outcome, self._monitor.elapsed, Statistics(), []))
        if not findings.having(Status.INFEASIBLE):
            self._solve_the_others()
        if infeasible := findings.having(Status.INFEASIBLE):
            self._outcome = findings.replicas[infeasible[0]].outcome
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
        lead = Lead(self._decision_point(self._outcome), memory)
        task = partial(solve_replica, self._source, self._draws, lead)
        for position, replica in solver.map(task, range(1, self._draws.count)):
            self._note(position + 1, replica)
            if replica.outcome.status is Status.INFEASIBLE:
                return

    def _candidates(self) -> list[Vector]:
        """Return the distinct decisions, and note which one each replication found."""
        positions: dict[tuple[float, ...], int] = {}
        points: list[Vector] = []
        for index, replica in sorted(self._findings.replicas.items()):
            if (point := self._decision_point(replica.outcome)) is not None:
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
        self._findings.chosen, self._outcome = index, self._findings.replicas[index].outcome
        self._show(self._outcome)

    def _note(self, index: int, replica: Replica) -> None:
        monitor, outcome, replicas = self._monitor, replica.outcome, self._findings.replicas
        replicas[index] = replica
        monitor.statistics.rounds += replica.statistics.rounds
        monitor.statistics.cuts += replica.statistics.cuts
        monitor.statistics.nodes += replica.statistics.nodes
        for warning in replica.warnings:
            monitor.warn(warning)
        monitor.phase = f"solving: {len(replicas):,} of {self._draws.count:,} replications"
        self._show(outcome)
        monitor.publish()

    def _show(self, outcome: Outcome) -> None:
        if outcome.point is not None:
            self._monitor.update(outcome.objective, outcome.bound, partial(self._sample.decision, outcome.point))

    def _decision_point(self, outcome: Outcome) -> Vector | None:
        """Drop the columns that belong to one sample's scenarios."""
        return None if outcome.point is None else outcome.point[: self._decision_columns]

    @cached_property
    def _decision_columns(self) -> int:
        return Scorer(self._sample, self._solver).decisions.column_count
