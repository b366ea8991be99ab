"""One job from its description to its result."""

import math
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait

from cutstream_core import clock
from cutstream_core.monitor import Interrupted, Monitor
from cutstream_core.outcome import WarmStart
from cutstream_core.protocols import Problem, Study
from cutstream_core.result import Result, Status
from cutstream_core.settings import Settings
from cutstream_master import methods
from cutstream_problems.io.files import Files
from cutstream_problems.jobs.job import Job
from cutstream_problems.jobs.spec import Context
from cutstream_services.solver import PoolSolver
from cutstream_workers.pool import Pool

GRACE_SECONDS = 3.0
"""How long a solve gets to notice a stop or its time limit before it is given up."""
COMPILING = "Compiling kernels for this machine, which happens once. The time limit does not count this."


def load(job: Job, files: Files, warn: Callable[[str], None]) -> Problem | Study:
    """Read and check all of a job's input."""
    return job.problem.load(Context(files, job.settings, warn))


def run_job(
    job: Job, files: Files, monitor: Monitor, warm_start: WarmStart | None = None, cpus: int | None = None
) -> Result:
    """Load and solve a job. `warm_start` resumes it, and `cpus` caps `workers: auto`."""
    with Pool(job.settings.workers, monitor, cpus, is_deterministic=job.settings.deterministic) as pool:
        monitor.phase = "reading"
        return _run(load(job, files, monitor.warn), PoolSolver(job.settings, monitor, pool), warm_start)


def run_problem(problem: Problem | Study, settings: Settings, monitor: Monitor | None = None) -> Result:
    """Solve a problem that is already in memory."""
    monitor = monitor or Monitor(time_limit=settings.time_limit)
    with Pool(settings.workers, monitor, is_deterministic=settings.deterministic) as pool:
        return _run(problem, PoolSolver(settings, monitor, pool), None)


def _run(problem: Problem | Study, solver: PoolSolver, warm_start: WarmStart | None) -> Result:
    monitor, solver.resumed = solver.monitor, warm_start
    try:
        result = solver.conduct(problem)
    except Interrupted as interruption:
        result = monitor.best_so_far(interruption.status)
    if result.reason:
        for warning in methods.unread_settings(solver.settings, result.method):
            monitor.warn(warning)
    monitor.finish(result)
    warnings = list(dict.fromkeys([*monitor.warnings, *result.warnings]))
    statistics = monitor.progress().statistics
    return result.model_copy(update={"warnings": warnings, "seconds": monitor.elapsed, "statistics": statistics})


class Supervised:
    """Runs a solve in its own thread, so that a stop or a time limit holds even inside a solver call.

    A solve that overruns is abandoned: its best decision comes back, and its process should then be ended.
    """

    def __init__(self, solve: Callable[[], Result], monitor: Monitor) -> None:
        self._monitor = monitor
        self._future: Future[Result] = Future()
        self._thread = threading.Thread(target=self._run, args=(solve,), name="cutstream-master", daemon=True)
        self._thread.start()

    def result(self) -> Result:
        """Wait for the result. Signal handlers run meanwhile, and may stop the monitor."""
        noticed, worth_telling = None, clock.lost() + 1.0
        while not wait([self._future], 0.05).done:
            if clock.lost() > worth_telling:
                self._monitor.log(COMPILING)
                worth_telling = math.inf
            if status := self._monitor.interruption():
                # A stop does not wait for the compiler.
                now = time.monotonic() if status is Status.STOPPED else clock.now()
                noticed = noticed or now
                if now - noticed > GRACE_SECONDS:
                    self._monitor.warn("The solver did not return in time, so the result has no tables.")
                    return self._monitor.best_so_far(status)
        return self._future.result()

    def _run(self, solve: Callable[[], Result]) -> None:
        try:
            self._future.set_result(solve())
        except BaseException as error:
            self._future.set_exception(error)
