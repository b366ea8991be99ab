"""Choice-based planning: the three separations, and the estimated gaps of sampled answers."""

import tempfile
from pathlib import Path

from benchmarks.harness import arguments, cutstream, print_header, print_row
from cutstream_problems.families.choice.generators import GENERATORS

Instances = dict[str, tuple[str, dict[str, int]]]

SMALL: Instances = {
    "location-pricing, 10 sites, 300 customers": ("location-pricing", {"size": 10, "opened": 5, "samples": 300}),
    "exponomial, 50 products, 300 customers": ("exponomial", {"size": 50, "offered": 10, "samples": 300}),
}
SAMPLED: Instances = {
    "probit, 100 products": ("probit", {"size": 100, "offered": 10, "samples": 1000}),
    "location-pricing, 10 sites": ("location-pricing", {"size": 10, "opened": 5, "samples": 1000}),
    "market-share, 100 sites": ("market-share", {"size": 100, "opened": 20, "samples": 1000}),
}
SEPARATIONS = ("exact", "knapsack", "integer")
REPLICATIONS = 10

Jobs = dict[str, Path]


def compare_separations(jobs: Jobs, limit: float) -> None:
    print_header("Instance", *SEPARATIONS)
    for name, job in jobs.items():
        runs = [cutstream(job, "--set", f"problem.separation={each}", limit=limit) for each in SEPARATIONS]
        for run in runs[1:]:
            runs[0].check_agrees(run)
        print_row(name, *(run.time for run in runs))


def estimate_gaps(jobs: Jobs, limit: float) -> None:
    print_header("Instance", "Estimated gap", "95% limit", "CPU time")
    for name, job in jobs.items():
        run = cutstream(job, "--replications", REPLICATIONS, "--workers", 0, limit=limit)
        gap = run.result.get("estimates", {}).get("estimated_gap")
        shares = (f"{gap[key]:.2%}" if gap else "not finished" for key in ("value", "upper"))
        print_row(name, *shares, f"{run.cpu_seconds:.0f} s")


TABLES = {"cuts": (compare_separations, SMALL), "gaps": (estimate_gaps, SAMPLED)}


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("--table", choices=TABLES, action="append", help="print only this table")
    options = parser.parse_args()
    for table in options.table or TABLES:
        measure, instances = TABLES[table]
        chosen = list(instances.items())[: 1 if options.quick else None]
        with tempfile.TemporaryDirectory() as folder:
            jobs = {
                name: GENERATORS[family](Path(folder, str(index)), seed=1, **sizes)
                for index, (name, (family, sizes)) in enumerate(chosen)
            }
            measure(jobs, options.limit)
        print()


if __name__ == "__main__":
    main()
