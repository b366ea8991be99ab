"""Compiles the kernels ahead of their first use, by solving the bundled examples roughly."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from cutstream_core.monitor import Monitor
from cutstream_services.examples import example_files
from cutstream_services.inputs import open_job
from cutstream_services.run import run_job
from cutstream_workers.local_ray import available_cpus

EXAMPLES = "power-plants", "warehouses", "coffee-shelf", "parcel-hubs", "ambulances"
"""Between them, these reach every kernel that default settings use."""
ROUGHLY = {"settings.workers": 0, "settings.replications": None, "settings.samples": 50}


def compile_kernels() -> Iterator[str]:
    """Yield each example's name once its kernels are stored."""
    with ThreadPoolExecutor(available_cpus()) as threads:
        yield from threads.map(_solve, (example_files()[name] for name in EXAMPLES))


def _solve(path: Path) -> str:
    job, files = open_job([path], ROUGHLY)
    run_job(job, files, Monitor())
    return path.parent.name
