"""Short ways to solve a problem in a test."""

from pathlib import Path

from cutstream_core.monitor import Monitor
from cutstream_core.settings import Settings
from cutstream_problems.files import LocalFiles
from cutstream_problems.job import parse_job
from cutstream_services.run import load, run_job, run_problem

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
