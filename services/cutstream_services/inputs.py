"""The job that some paths on this machine stand for."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from cutstream_core.errors import InputError
from cutstream_problems.io.files import LocalFiles
from cutstream_problems.jobs.job import Job, parse_job, read_job

JOB_SUFFIXES = (".yaml", ".yml", ".json")


def open_job(paths: Sequence[Path], overrides: Mapping[str, object]) -> tuple[Job, LocalFiles]:
    """Read a job file, or a folder's `job.yaml`, or else take the paths as SMPS input."""
    here = LocalFiles(Path())
    found = [here.find(str(path)) for path in paths]
    if len(found) == 1:
        candidates = [found[0] / f"job{suffix}" for suffix in JOB_SUFFIXES] if found[0].is_dir() else found
        for path in candidates:
            if path.suffix.lower() in JOB_SUFFIXES and path.exists():
                return read_job(path, overrides), LocalFiles(path.parent)
    if len(found) not in (1, 3):
        raise InputError(
            f"expected one job file or three SMPS files (core, time and stoch), and got {len(found)} files"
        )
    return parse_job({"problem": {"kind": "two-stage", "smps": list(map(str, found))}}, None, overrides), here
