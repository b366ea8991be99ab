"""Short ways to solve a problem in a test."""

from pathlib import Path

from cutstream_core.monitor import Monitor
from cutstream_core.protocols import Task
from cutstream_core.settings import Settings
from cutstream_master.methods import choose
from cutstream_problems.io.files import LocalFiles
from cutstream_problems.jobs.job import parse_job
from cutstream_services.run import load, run_job, run_problem
from cutstream_services.solver import PoolSolver
from cutstream_workers.pool import Pool

TIME_LIMIT = 120


def solve(problem, **settings):
    """Solve a problem object, in this process unless the settings say otherwise."""
    return run_problem(problem, Settings(**{"workers": 0, "time_limit": TIME_LIMIT, **settings}))


def load_fields(fields, folder=".", **settings):
    """Load a job's `problem` section."""
    return load(_job(fields, settings), _files(folder), lambda _: None)


def solve_fields(fields, folder=".", **settings):
    """Load and solve a job's `problem` section."""
    job = _job(fields, settings)
    return run_job(job, _files(folder), Monitor(time_limit=job.settings.time_limit))


def _job(fields, settings):
    return parse_job({"problem": fields, "settings": {"workers": 0, "time_limit": TIME_LIMIT, **settings}})


def _files(folder):
    return LocalFiles(Path(folder))


def unchecked_outcome(problem, monitor, warm_start=None, **settings):
    """Run the chosen method once, without the last check or a second attempt."""
    settings = Settings(**settings)
    with Pool(0, monitor) as pool:
        solver = PoolSolver(settings, monitor, pool)
        method, _ = choose(problem, solver, settings)
        monitor.method = method.name
        return method.solve(
            Task(problem, solver, settings, warm_start, lambda best: best.show(monitor, problem.decision))
        )


def path_of(result):
    """Return what a run that repeats must repeat, to the last bit."""
    counts = result.statistics
    return counts.rounds, counts.cuts, counts.nodes, result.bound, result.objective, result.decision
