"""The worth of a decision that the user brings."""

import math
from dataclasses import replace
from functools import partial

from cutstream_core.arrays import Vector
from cutstream_core.errors import InputError
from cutstream_core.monitor import Interrupted, Monitor
from cutstream_core.nonlinear import NonlinearProblem
from cutstream_core.outcome import Outcome
from cutstream_core.protocols import DecisionDependent, PostOptimal, Problem, Resampling, Solver, Study
from cutstream_core.result import Decision, Result, Status
from cutstream_master.outer_inner.assessment import assess
from cutstream_master.saa.draws import prepared
from cutstream_master.saa.scoring import Scorer
from cutstream_master.saa.trial import OBJECTIVE, Trial
from cutstream_master.start import locate
from cutstream_problems.io.files import Files
from cutstream_problems.jobs.job import Job
from cutstream_services.run import load, run_problem

METHOD = "evaluation"


def evaluate_job(job: Job, files: Files, decision: Decision, monitor: Monitor) -> Result:
    """Load a job and score a decision on it."""
    if job.settings.replications:
        monitor.warn("`replications` were not run: only the given decision is scored.")
    settings = job.settings.model_copy(update={"replications": None})
    problem = load(replace(job, settings=settings), files, monitor.warn)
    return run_problem(Assessment(problem, decision), settings, monitor)


class Assessment:
    """Scores a decision exactly on a job's own scenarios and, if they are a sample, on fresh ones too."""

    def __init__(self, job: Problem | Study, decision: Decision) -> None:
        problem = job.problem_for(decision) if isinstance(job, DecisionDependent) else job
        if not isinstance(problem, Problem):
            raise InputError("this job is not one problem, so a decision has no single objective in it")
        self._problem = problem
        self._decision = decision

    def conduct(self, solver: Solver) -> Result:
        monitor = solver.monitor
        monitor.sense, monitor.method = self._problem.sense, METHOD
        if isinstance(self._problem, NonlinearProblem):
            return assess(self._problem, self._decision, solver)
        problem = prepared(self._problem, solver)
        monitor.phase, scorer = "scoring", Scorer(problem, solver)
        model = scorer.decisions
        point = locate(problem, model, self._decision, "decision")
        if cause := scorer.fault(point):
            return self._without_objective(Status.INFEASIBLE, f"The decision is infeasible: {cause}.", monitor)
        point = point if scorer.fault(model.snapped(point)) else model.snapped(point)
        (score,) = scorer.scores([point])
        if score.objective == math.inf:
            return self._without_objective(Status.INFEASIBLE, scorer.shortcoming, monitor)
        if score.objective == -math.inf:
            return self._without_objective(Status.UNBOUNDED, "A scenario is unbounded under this decision.", monitor)
        monitor.update(score.objective, -math.inf, partial(problem.decision, score.point))
        # Only a finished outcome gets all the time that its tables take.
        result = solver.result(problem, Outcome(Status.OPTIMAL, METHOD, score.point, score.objective))
        result = result.model_copy(update={"status": Status.FEASIBLE})
        is_sampled = solver.settings.samples or solver.settings.evaluation_samples or result.summary.get("sampled")
        if is_sampled and isinstance(problem, Resampling):
            result = _with_estimate(result, problem, point, solver)
        elif is_sampled:
            monitor.warn("This kind of job scores a given decision on its own sample only, not on a fresh one.")
        if isinstance(problem, PostOptimal) and not monitor.interruption():
            monitor.phase = "optimum"
            result = result.with_report(problem.analyse(solver, solver.quiet().solve(problem)))
        return result

    def _without_objective(self, status: Status, explanation: str, monitor: Monitor) -> Result:
        monitor.warn(explanation)
        return Result(status=status, sense=self._problem.sense, method=METHOD, decision=dict(self._decision))


def _with_estimate(result: Result, source: Resampling, point: Vector, solver: Solver) -> Result:
    trial = Trial.estimating(source, point, solver)
    try:
        trial.run(solver)
    except Interrupted as interruption:
        solver.monitor.warn(f"Only {len(trial.objectives):,} of {trial.draws.count:,} fresh batches were scored.")
        result = result.model_copy(update={"status": interruption.status})
    for warning in trial.warnings():
        solver.monitor.warn(warning)
    if trial.has_failed:
        result = result.model_copy(update={"status": Status.INFEASIBLE})
    if mean := trial.mean():
        estimate = mean.estimate(result.sense, solver.settings.confidence)
        result = result.model_copy(update={"estimates": {**result.estimates, OBJECTIVE: estimate}})
    return result
