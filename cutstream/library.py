"""Solving from Python."""

import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

from cutstream_core.events import Event, Progress
from cutstream_core.monitor import Monitor
from cutstream_core.protocols import Problem
from cutstream_core.result import Result
from cutstream_core.settings import Settings
from cutstream_problems.io.files import Files, LocalFiles
from cutstream_problems.jobs.job import Job, parse_job
from cutstream_problems.jobs.spec import Context, Spec
from cutstream_services.inputs import open_job
from cutstream_services.run import Supervised, run_job

_Path: TypeAlias = str | os.PathLike[str]
Source: TypeAlias = _Path | Sequence[_Path] | Mapping[str, Any] | Spec | Problem


def solve(
    job: Source,
    settings: Settings | Mapping[str, Any] | None = None,
    *,
    on_progress: Callable[[Progress], None] | None = None,
    **overrides: Any,
) -> Result:
    """Solve a job and return its result.

    `job` is a job file or folder, three SMPS files, a job or its `problem` as a dictionary, a typed problem such as
    `FacilitySpec`, or your own `Problem`. `settings`, and then keywords such as `gap=1e-4`, override the job's.
    `on_progress` is called from another thread. A keyboard interrupt returns the best decision so far.
    """
    opened, files = _opened(job, settings, overrides)
    return _supervised(lambda monitor: run_job(opened, files, monitor), opened.settings, on_progress)


def evaluate(
    job: Source, decision: Mapping[str, float], settings: Settings | Mapping[str, Any] | None = None, **overrides: Any
) -> Result:
    """Score a decision of your own, given by name, on a job's scenarios."""
    from cutstream_services.evaluation import evaluate_job

    opened, files = _opened(job, settings, overrides)
    return _supervised(lambda monitor: evaluate_job(opened, files, decision, monitor), opened.settings, None)


class _OwnProblem(Spec):
    kind: str = "own"
    problem: Any

    def load(self, context: Context) -> Problem:
        problem: Problem = self.problem
        return problem


def _opened(
    job: Source, settings: Settings | Mapping[str, Any] | None, overrides: Mapping[str, Any]
) -> tuple[Job, Files]:
    given = settings.model_dump(exclude_unset=True) if isinstance(settings, Settings) else settings or {}
    changes = {f"settings.{name}": value for name, value in {**given, **overrides}.items()}
    if isinstance(job, str | os.PathLike | Sequence):
        return open_job(list(map(Path, [job] if isinstance(job, str | os.PathLike) else job)), changes)
    if not isinstance(job, Mapping | Spec | Problem):
        raise TypeError(
            f"expected a job file, a dictionary, a typed problem or a Problem, and got {type(job).__name__}"
        )
    problem = _OwnProblem(problem=job) if isinstance(job, Problem) else job
    document = problem if isinstance(problem, Mapping) and "problem" in problem else {"problem": problem}
    return parse_job(document, None, changes), LocalFiles(Path())


def _supervised(
    run: Callable[[Monitor], Result], settings: Settings, on_progress: Callable[[Progress], None] | None
) -> Result:
    def listen(event: Event) -> None:
        if on_progress and event.progress:
            on_progress(event.progress)

    monitor = Monitor(listen, settings.time_limit)
    supervised = Supervised(lambda: run(monitor), monitor)
    try:
        return supervised.result()
    except KeyboardInterrupt:
        monitor.stop()
        return supervised.result()
