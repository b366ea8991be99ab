"""Compiles the kernels ahead of their first use, by solving the bundled examples roughly."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

from cutstream_core.monitor import Monitor
from cutstream_services.examples import example_files
from cutstream_services.inputs import open_job
from cutstream_services.run import run_job
from cutstream_workers.local_ray import available_cpus

EXAMPLES = {"power-plants": 2000, "warehouses": 50, "coffee-shelf": 50, "parcel-hubs": 50, "ambulances": 50}
"""With this many samples, these reach every kernel that default settings use."""
ROUGHLY = {"settings.workers": 0, "settings.replications": None}


def compile_kernels() -> Iterator[str]:
    """Yield each example's name once it is solved, and so its kernels stored unless they may run as plain Python."""
    with ThreadPoolExecutor(available_cpus()) as threads:
        yield from threads.map(_solve, EXAMPLES)


def _solve(name: str) -> str:
    job, files = open_job([example_files()[name]], ROUGHLY | {"settings.samples": EXAMPLES[name]})
    run_job(job, files, Monitor())
    return name
