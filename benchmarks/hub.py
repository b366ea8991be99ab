"""Hub networks: the Australia Post instances, the methods beside each other, replications and generated networks."""

import tempfile
from argparse import Namespace
from pathlib import Path

import yaml

from benchmarks.harness import Run, arguments, cutstream, print_header, print_row
from cutstream_problems.families.hub.generators import hub

AP = [f"{size}{kinds}" for size in (10, 20, 25, 40, 50, 100, 200) for kinds in ("LL", "LT", "TL", "TT")]
"""The number of nodes, then loose or tight fixed costs, then loose or tight capacities."""
INSTANCES = {
    "ap": AP,
    "methods": ["25LT", "50LT", "generated-25"],
    "replications": ["25LT"],
    "generated": ["generated-100", "generated-200", "generated-500"],
}
METHODS = [(method, points) for points in ("fractional", "integer") for method in ("knapsack", "matching")]
WORK = "Time", "CPU", "Hubs", "Objective", "Gap", "Rounds", "Nodes", "Memory"


def write_job(name: str, data: Path | None, folder: Path) -> Path:
    if name.startswith("generated-"):
        return hub(Path(tempfile.mkdtemp(dir=folder)), size=int(name.removeprefix("generated-")), fixed_cost=10_000)
    if data is None:
        raise SystemExit(f"{name} needs --data, with the Australia Post files in its folder ap")
    size, files = name[:-2], (data / "ap").resolve()
    names = {"ap": f"{size}.3", "fixed_costs": f"Fcost{name[-2]}.{size}", "capacities": f"Cap{name[-1]}.{size}"}
    problem = {"kind": "hub", **{field: str(files / file) for field, file in names.items()}}
    (job := folder / f"{name}.yaml").write_text(yaml.safe_dump({"problem": problem}), encoding="utf-8")
    return job


def work(run: Run) -> list[object]:
    result, statistics = run.result, run.result.get("statistics", {})
    objective, gap = result.get("objective"), result.get("gap")
    return [
        run.time,
        f"{run.cpu_seconds:.1f} s",
        round(sum(result.get("decision", {}).values())),
        "none" if objective is None else f"{objective:,.0f}",
        "none" if gap is None else f"{gap:.2%}",
        statistics.get("rounds"),
        statistics.get("nodes"),
        f"{run.megabytes:.0f} MB",
    ]


def solve_each(jobs: dict[str, Path], options: Namespace) -> None:
    print_header("Instance", *WORK)
    for name, job in jobs.items():
        print_row(name, *work(cutstream(job, limit=options.limit)))


def compare_methods(jobs: dict[str, Path], options: Namespace) -> None:
    print_header("Time, rounds", *jobs)
    first: dict[str, Run] = {}
    for method, points in METHODS:
        flags, cells = ["--set", f"problem.phase_two={method}", "--set", f"problem.separation={points}"], []
        for name, job in jobs.items():
            run = cutstream(job, *flags, limit=options.limit)
            run.check_agrees(first.setdefault(name, run))
            cells.append(f"{run.time}, {run.result.get('statistics', {}).get('rounds')}")
        print_row(f"{method}, {points}", *cells)


def replicate(jobs: dict[str, Path], options: Namespace) -> None:
    """Both runs score their decisions alike, so the gain is that of the whole job."""
    print_header("Instance", "Replications", "Reusing cuts", "Rounds", "Without", "Rounds", "Gain")
    flags = ["--samples", 10 if options.quick else 50, "--replications", options.replications]
    flags += ["--set", "problem.variation=0.5"]
    for name, job in jobs.items():
        reused, fresh = (
            cutstream(job, *flags, "--set", f"problem.reuse_cuts={reuse}", limit=options.limit)
            for reuse in ("true", "false")
        )
        reused.check_agrees(fresh)
        cells = (cell for run in (reused, fresh) for cell in (run.time, run.result.get("statistics", {}).get("rounds")))
        print_row(name, options.replications, *cells, reused.speedup_over(fresh))


TABLES = {
    "ap": solve_each,
    "methods": compare_methods,
    "replications": replicate,
    "generated": solve_each,
}


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("--table", choices=list(TABLES), help="print only one of the tables")
    parser.add_argument("--instances", nargs="+", help="such as 50LT or generated-300")
    parser.add_argument("--replications", type=int, help="60, or 3 in a quick run")
    options = parser.parse_args()
    options.replications = options.replications or (3 if options.quick else 60)
    quick = ["10LT" if options.data else "generated-8"]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        # The first solves after an installation compile the kernels.
        cutstream(hub(folder / "warm-up"), "--set", "problem.phase_two=matching")
        for table in [options.table] if options.table else TABLES:
            names = options.instances or (quick if options.quick else INSTANCES[table])
            TABLES[table]({name: write_job(name, options.data, folder) for name in names}, options)
            print()


if __name__ == "__main__":
    main()
