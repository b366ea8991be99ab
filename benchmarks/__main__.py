"""Runs Cutstream and its peers on the same files, gap and cores, one at a time, and checks that their optima agree."""

import os
import sys
import tempfile
from argparse import Namespace
from pathlib import Path

from benchmarks.cases import Case, Folders, NeedsData
from benchmarks.harness import ROOT, Run, arguments
from benchmarks.peer_solvers import CORES
from benchmarks.results import OURS, RESULTS, Machine, Record, Results, save
from benchmarks.suites import SUITES
from benchmarks.trials import Trial

QUICK_RESULTS = ROOT / "build" / "quick-results.json"
QUICK_LIMIT = 10


def main(words: list[str] | None = None) -> None:
    options = _options(words)
    chosen = _chosen_cases(options)
    Results.read(options.results)
    machine, contradictions = Machine.here(), []
    for suite, case in chosen:
        print(f"{suite}: {case.name}", flush=True)
        record = Record(suite=suite, case=case.name, gap=case.gap, machine=machine)
        try:
            _measure(case, record, options)
        except NeedsData:
            print("  left out, since it needs --data")
            continue
        except Exception as error:
            _note(record, OURS, Run.without_result("failed", type(error).__name__), options.results)
            print(f"  {error}")
        contradictions += record.contradictions()
    print(f"The measurements are in {options.results}.")
    if contradictions:
        sys.exit("\n".join(["The optima disagree:", *contradictions]))


def _measure(case: Case, record: Record, options: Namespace) -> None:
    suite = SUITES[record.suite]
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        own = options.jobs and options.jobs / f"{case.name}.yaml"
        inputs = [own] if own and own.exists() else case.write(Folders(options.data, scratch))
        for label, run in suite.measure(
            Trial(case, inputs, scratch, options.limit, options.multiple or suite.multiple)
        ):
            _note(record, label, run, options.results)


def _note(record: Record, label: str, run: Run, path: Path) -> None:
    record.add(label, run)
    save(record, path)
    figures = [f"{key} {run.result[key]:.10g}" for key in ("objective", "bound") if run.result.get(key) is not None]
    detail = run.result.get("cause") or ", ".join([*figures, f"{run.megabytes:.0f} MB"])
    print(f"  {label}: {run.time}; {detail}", flush=True)


def _chosen_cases(options: Namespace) -> list[tuple[str, Case]]:
    if unknown := set(options.suites) - set(SUITES):
        sys.exit(f"There is no suite {', '.join(sorted(unknown))}. The suites are {', '.join(SUITES)}.")
    suites = {name: SUITES[name] for name in options.suites or SUITES}
    if not options.cases:
        return [
            (name, case) for name, suite in suites.items() for case in (suite.quick if options.quick else suite.cases)
        ]
    every = {(name, case.name): case for name, suite in suites.items() for case in suite.cases + suite.quick}
    names = list(dict.fromkeys(case.name for case in every.values()))
    if unknown := set(options.cases) - set(names):
        sys.exit(f"There is no case {', '.join(sorted(unknown))}. The cases are {', '.join(names)}.")
    return [(suite, case) for (suite, name), case in every.items() if name in options.cases]


def _options(words: list[str] | None) -> Namespace:
    parser = arguments(__doc__)
    parser.prog = "python -m benchmarks"
    parser.add_argument("suites", nargs="*", metavar="SUITE", help=f"{', '.join(SUITES)}; all unless named")
    parser.add_argument("--cases", nargs="+", metavar="CASE", help="run only these")
    parser.add_argument("--multiple", type=float, help="how many times Cutstream's time a peer gets")
    parser.add_argument("--jobs", type=Path, metavar="FOLDER", help="a file CASE.yaml here takes that case's place")
    parser.add_argument("--results", type=Path, metavar="FILE", help="the JSON file that takes the measurements")
    parser.set_defaults(limit=None)
    options = parser.parse_args(words)
    for folder in filter(None, (options.data, options.jobs)):
        if not folder.is_dir():
            parser.error(f"{folder} is no folder")
    if any(value is not None and not value > 0 for value in (options.limit, options.multiple)):
        parser.error("--limit and --multiple must be positive")
    options.limit = options.limit or (QUICK_LIMIT if options.quick else 120)
    options.results = options.results or (QUICK_RESULTS if options.quick else RESULTS)
    return options


if __name__ == "__main__":
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:CORES])
    main()
