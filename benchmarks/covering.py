"""Probabilistic set covering on OR-Library instances: the grid, and the growth of separation."""

import itertools
import math
import multiprocessing
import resource
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.harness import Run, arguments, geometric_mean, print_header, print_row
from cutstream_core.monitor import Monitor
from cutstream_problems.families.covering.problem import CoveringProblem
from cutstream_problems.io.files import LocalFiles
from cutstream_problems.jobs.job import parse_job
from cutstream_services.run import load, run_job

INSTANCES = ("scp41", "scp51", "scp61", "scpa1", "scpb1")
DISTRIBUTIONS = ("circular", "star")
BLOCKS_AND_RISKS = list(itertools.product((None, 10, 20), (0.05, 0.1)))


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("--part", choices=["grid", "separation"], help="run only this part")
    parser.add_argument("--instances", nargs="+", default=INSTANCES, help="the files of the grid")
    parser.add_argument("--samples", nargs="+", type=int, default=[10**4, 10**6], help="the sample sizes of the grid")
    options = parser.parse_args()
    if options.data is None:
        parser.error("--data must name a folder that holds orlib/scp41.txt and the other instances")
    files = [(options.data / "orlib" / f"{name}.txt").resolve() for name in options.instances]
    if options.part in (None, "grid"):
        for samples in options.samples[:1] if options.quick else options.samples:
            grid(files[:1] if options.quick else files, samples, options.limit)
    if options.part in (None, "separation"):
        separation(files[0], range(4, 6 if options.quick else 8))


def grid(files: list[Path], samples: int, limit: float) -> None:
    """Each run is a fork of a server that has done the imports, so that its memory is its own."""
    processes = multiprocessing.get_context("forkserver")
    processes.set_forkserver_preload(
        ["cutstream_services.run", "cutstream_problems.families.covering.spec", "pyscipopt"]
    )
    print(f"\n{samples:,} scenarios: the optimum and its seconds, or the bound and the best cost at the limit\n")
    print_header("Instance", "Demand", *(f"Block {size or 'none'}, risk {risk}" for size, risk in BLOCKS_AND_RISKS))
    runs: list[Run] = []
    with processes.Pool(1, maxtasksperchild=1) as pool:
        for file, distribution in itertools.product(files, DISTRIBUTIONS):
            jobs = [sampled_job(file, distribution, risk, samples, size) for size, risk in BLOCKS_AND_RISKS]
            runs += [pool.apply(_solve, (job, limit)) for job in jobs]
            print_row(file.stem, distribution, *map(_cell, runs[-len(jobs) :]))
    proven, mean = sum(run.proven for run in runs), geometric_mean(run.seconds for run in runs)
    print(f"\nProven: {proven} of {len(runs)}. Geometric mean: {mean:.2f} s, with unproven runs at their limit.")
    print(f"Largest process: {max(run.megabytes for run in runs):.0f} MB.")


def separation(file: Path, powers: range) -> None:
    """Time the closed-form cut at points where every element is partly waived, which is its slowest case."""
    print()
    print_header("Scenarios", "Drawing", "One cut", "Per scenario")
    for samples in (10**power for power in powers):
        problem = load(parse_job(sampled_job(file, "circular", 0.1, samples)), LocalFiles(Path()), print)
        assert isinstance(problem, CoveringProblem)
        started = time.perf_counter()
        oracle = problem.oracle(range(problem.decompose().part_count))
        drawing = time.perf_counter() - started
        points = np.random.default_rng(0).random((15, problem.columns.count))
        seconds = float(np.median(list(_timed(oracle.evaluate, points))))
        print_row(f"{samples:,}", f"{drawing:.2f} s", f"{1e3 * seconds:.2f} ms", f"{1e9 * seconds / samples:.1f} ns")


def sampled_job(
    file: Path, distribution: str, risk: float, samples: int, block_size: int | None = None
) -> dict[str, Any]:
    problem = {"sets": str(file), "distribution": distribution, "risk": risk, "block_size": block_size}
    return {"problem": {"kind": "covering", **problem}, "settings": {"samples": samples, "workers": 0}}


def _solve(job: dict[str, Any], limit: float) -> Run:
    result = run_job(parse_job(job), LocalFiles(Path()), Monitor(time_limit=limit))
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6
    return Run(result.model_dump(mode="json"), result.seconds, time.process_time(), megabytes)


def _cell(run: Run) -> str:
    cost, bound = run.result["objective"], run.result["bound"]
    if run.proven:
        return f"{cost:g} in {run.seconds:.1f}"
    return "no decision" if cost is None else f"*{math.ceil((bound or 0) - 1e-6)} to {cost:g}*"


def _timed(function: Any, items: Any) -> Iterator[float]:
    for item in items:
        started = time.perf_counter()
        function(item)
        yield time.perf_counter() - started


if __name__ == "__main__":
    main()
