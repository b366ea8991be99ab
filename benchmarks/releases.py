"""This checkout beside another, such as the last release, on the benchmark cases. Also the last check's share."""

import os
import statistics
import tempfile
from contextlib import chdir
from pathlib import Path

from benchmarks.cases import Folders, NeedsData
from benchmarks.harness import ROOT, Run, arguments, geometric_mean, measure, module, print_header, print_row
from benchmarks.suites import LARGE_SAMPLE, SUITES

COMPARED = "tiny", "facility", "covering", "hub", "choice", "finished", "two-stage"
SOURCE_ROOTS = ".", "core", "problems", "workers", "master", "services", "api"


def solve_in(checkout: Path, words: list[object], limit: float) -> Run:
    variables = {"PYTHONPATH": os.pathsep.join(str(checkout / root) for root in SOURCE_ROOTS)}
    with chdir(checkout):
        return measure(
            module("cutstream", "solve", *words, "--json", "--time-limit", limit), limit, variables=variables
        )


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("other", type=Path, help="the other checkout, which must run on this one's dependencies")
    parser.add_argument("--cases", nargs="+", help="parts of case names")
    parser.add_argument("--runs", type=int, default=3, help="the median of this many counts, after one to warm up")
    options, ratios = parser.parse_args(), []
    cases = [case for name in COMPARED for case in (SUITES[name].quick if options.quick else SUITES[name].cases)]
    print_header("Case", "Other", "This", "Ratio", "Last check")
    for case in cases if options.quick else [*cases, LARGE_SAMPLE]:
        if options.cases and not any(part in case.name for part in options.cases):
            continue
        with tempfile.TemporaryDirectory() as scratch:
            try:
                words = [*case.write(Folders(options.data, Path(scratch))), *case.options]
            except NeedsData:
                continue
            checkouts = options.other.resolve(), ROOT
            pairs = [[solve_in(each, words, options.limit) for each in checkouts] for _ in range(options.runs + 1)][1:]
        pairs[0][0].check_agrees(pairs[0][1])
        other, this = (statistics.median(run.seconds for run in runs) for runs in zip(*pairs, strict=True))
        checking = statistics.median(run.result["verification"]["seconds"] / run.seconds for _, run in pairs)
        ratios.append(this / other)
        print_row(case.name, f"{other:.2f} s", f"{this:.2f} s", f"{ratios[-1]:.2f}", f"{checking:.1%}")
    print(f"\nIn geometric mean, this checkout takes {geometric_mean(ratios):.3f} times as long.")


if __name__ == "__main__":
    main()
