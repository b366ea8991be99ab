"""Facility location: the cut selections beside each other."""

import tempfile
from pathlib import Path

import yaml

from benchmarks.harness import arguments, cutstream, print_header, print_row
from cutstream_problems.families.facility.generators import cornuejols

OR_LIBRARY = {"cap124": None, "capa": 8000, "capb": 6000, "capc": 5000}
"""Files, with the capacity that replaces their word `capacity`."""
GENERATED = {"cst-50x100": (50, 100, 10), "cst-100x500": (100, 500, 10)}
"""Sites, customers and the ratio of capacity to demand."""
SMALL = ["cap124", "cst-50x100"]
GUIDED = ["gpa-l1", "gpa-l2", "gpa-linf"]
DIRECT = ["mis", "relaxed-l1", "mwp", "cw", "l1", "l2", "linf"]


def write_jobs(names: list[str], data: Path | None, folder: Path) -> dict[str, Path]:
    jobs = {}
    for name in names:
        if name in GENERATED:
            sites, customers, ratio = GENERATED[name]
            jobs[name] = cornuejols(folder / name, size=sites, customers=customers, ratio=ratio)
        elif data:
            file = (data / "orlib" / f"{name}.txt").resolve()
            problem = {"kind": "facility", "orlib": str(file), "capacity": OR_LIBRARY[name]}
            jobs[name] = folder / f"{name}.yaml"
            jobs[name].write_text(yaml.safe_dump({"problem": problem}), encoding="utf-8")
    return jobs


def compare_rules(jobs: dict[str, Path], rules: list[str] | None, flags: list[str], limit: float) -> None:
    """Unless the rules are given, the direct ones run on the small instances only."""
    print_header("Cuts, CPU time", *jobs)
    classical = {}
    for rule in ["classical", *(rules or DIRECT + GUIDED)]:
        cells = []
        for name, job in jobs.items():
            if not rules and rule in DIRECT and name not in SMALL:
                cells.append("")
                continue
            run = cutstream(job, "--cuts", rule, "--workers", 0, *flags, limit=limit)
            run.check_agrees(classical.setdefault(name, run))
            cuts = run.result.get("statistics", {}).get("cuts", "?")
            cells.append(f"{cuts}, {run.cpu_seconds:.1f} s{'' if run.proven else ', not proven'}")
        print_row(rule, *cells)


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("--instances", nargs="+", choices=[*OR_LIBRARY, *GENERATED])
    parser.add_argument("--rules", nargs="+", help="the cut selections to compare with classical cuts")
    parser.add_argument("--set", action="append", default=[], help="a change to the jobs")
    options = parser.parse_args()
    names = options.instances or (SMALL if options.quick else [*OR_LIBRARY, *GENERATED])
    with tempfile.TemporaryDirectory() as folder:
        jobs = write_jobs(names, options.data, Path(folder))
        # The first solve after an installation compiles the oracle.
        cutstream(cornuejols(Path(folder) / "warm-up"))
        flags = [word for change in options.set for word in ("--set", change)]
        compare_rules(jobs, options.rules, flags, options.limit)


if __name__ == "__main__":
    main()
