"""Two-stage programs: Cutstream alone, beside its peers, by stabilisation, or by the number of actors."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks import harness
from benchmarks.harness import Run

CASES = {
    "storm-1000": "posts/stormg2.cor posts/stormg2.tim posts/stormg2-1000.sto",
    "ssn-1000": "wright/ssn.cor wright/ssn.tim wright/ssn-sample1000.sto",
    "20term-1000": "wright/20.cor wright/20.tim wright/20-sample1000.sto",
    "4node-4096": "felt/4node.cor felt/4node.tim felt/4node-4096.sto",
    "4node-32768": "felt/4node.cor felt/4node.tim felt/4node-32768.sto",
    "env-8232": "felt/env.cor felt/env.tim felt/env-8232.sto",
    "rand0-2000": "rand/rand0.cor rand/rand0.tim rand/rand0-2000.sto",
    "rand1-2000": "rand/rand1.cor rand/rand1.tim rand/rand1-2000.sto",
    "gbd-646425": "wright/gbd.cor wright/gbd.tim wright/gbd.sto",
    "lands-1000000": "wright/lands.cor wright/lands.tim wright/lands.sto",
    **{
        f"sslp_10_50-{count}": " ".join(f"siplib/sslp_10_50-{count}.{suffix}" for suffix in ("cor", "tim", "sto"))
        for count in (50, 500, 2000)
    },
}
QUICK = ["storm-1000", "rand0-2000"]
STABILISATIONS = ["trust-region", "level", "in-out", "none"]
PEERS = {"simplex": "HiGHS simplex", "ipm": "HiGHS interior point", "scip": "SCIP Benders"}


def alone(cases: dict[str, list[Path]], limit: float) -> None:
    harness.print_header("Case", "Time", "Master", "Waiting", "Workers", "Rounds", "Memory", "Objective")
    for name, files in cases.items():
        run = harness.cutstream(*files, limit=limit)
        work = run.result["statistics"]
        seconds = [f"{work[f'{part}_seconds']:.1f} s" for part in ("master", "waiting", "worker")]
        memory, objective = f"{run.megabytes:.0f} MB", f"{run.result['objective']:.8g}"
        harness.print_row(name, run.time, *seconds, work["rounds"], memory, objective)


def beside_peers(cases: dict[str, list[Path]], limit: float) -> None:
    harness.print_header("Case", "Cutstream", *PEERS.values(), "Against the best")
    for name, files in cases.items():
        ours, is_integer = harness.cutstream(*files, limit=limit), name.startswith("sslp")
        with tempfile.TemporaryDirectory() as scratch:
            inputs = _peer_inputs(files, Path(scratch))
            runs = {peer: _peer(peer, inputs, is_integer, limit) for peer in PEERS if peer != "ipm" or not is_integer}
        for run in runs.values():
            ours.check_agrees(run)
        best = min(runs.values(), key=lambda run: (not run.proven, run.seconds))
        times = [runs[peer].time if peer in runs else "" for peer in PEERS]
        harness.print_row(name, ours.time, *times, ours.speedup_over(best))


def by_stabilisation(cases: dict[str, list[Path]], limit: float) -> None:
    _compare(cases, "--stabilisation", STABILISATIONS, limit)


def by_workers(cases: dict[str, list[Path]], limit: float) -> None:
    _compare(cases, "--workers", ["0", "1", "2", "auto"], limit)


def _compare(cases: dict[str, list[Path]], flag: str, values: list[str], limit: float) -> None:
    harness.print_header("Case", *(f"`{value}`" for value in values))
    for name, files in cases.items():
        runs = [harness.cutstream(*files, flag, value, limit=limit) for value in values]
        for run in runs:
            runs[0].check_agrees(run)
        harness.print_row(name, *(f"{run.time}, {run.result['statistics']['rounds']} rounds" for run in runs))


def _peer_inputs(files: list[Path], folder: Path) -> tuple[Path, Path]:
    """Write the extensive form, whose writing is not timed, and the list of files that SCIP wants."""
    subprocess.run(
        [sys.executable, "-m", "cutstream", "export", *files, "-o", folder / "whole.mps"],
        check=True,
        capture_output=True,
    )
    for file in files:
        shutil.copy(file, folder / f"case{file.suffix}")
    (folder / "case.smps").write_text("case.cor\ncase.tim\ncase.sto\n")
    return folder / "whole.mps", folder / "case.smps"


def _peer(peer: str, inputs: tuple[Path, Path], is_integer: bool, limit: float) -> Run:
    solver, gap = "choose" if is_integer and peer != "scip" else peer, 1e-4 if is_integer else 1e-6
    return harness.measure(
        [sys.executable, "-m", "benchmarks.peers", solver, inputs[peer == "scip"], gap, limit], limit
    )


def main() -> None:
    tables = {"alone": alone, "peers": beside_peers, "stabilisation": by_stabilisation, "workers": by_workers}
    parser = harness.arguments(__doc__)
    parser.add_argument("table", choices=tables)
    parser.add_argument("--cases", nargs="+", choices=CASES)
    arguments = parser.parse_args()
    if arguments.data is None:
        parser.error("--data is needed")
    names = arguments.cases or (QUICK if arguments.quick else list(CASES))
    cases = {name: [arguments.data / "smps" / file for file in CASES[name].split()] for name in names}
    tables[arguments.table](cases, arguments.limit)


if __name__ == "__main__":
    main()
