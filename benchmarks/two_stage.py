"""Two-stage programs: the public instances, and the stabilisations beside each other."""

from pathlib import Path

from benchmarks.harness import arguments, cutstream, print_header, print_row

CASES = {
    "lands-3": "felt/lands.cor felt/lands.tim felt/lands.sto",
    "storm-125": "posts/stormg2.cor posts/stormg2.tim posts/stormg2-125.sto",
    "4node-256": "felt/4node.cor felt/4node.tim felt/4node-256.sto",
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
        name: " ".join(f"siplib/{name}.{suffix}" for suffix in ("cor", "tim", "sto"))
        for name in ("sslp_5_25-50", "sslp_10_50-50", "sslp_10_50-500", "sslp_10_50-2000")
    },
}
COMPARED = ["storm-125", "4node-256", "20term-1000"]
STABILISATIONS = ["trust-region", "level", "in-out", "none"]


def smps_files(name: str, data: Path) -> list[Path]:
    return [data / "smps" / file for file in CASES[name].split()]


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("--cases", nargs="+", choices=CASES)
    options = parser.parse_args()
    if options.data is None:
        parser.error("--data is needed")
    print_header("Case", *(f"`{value}`" for value in STABILISATIONS))
    for name in options.cases or COMPARED[: 1 if options.quick else None]:
        files = smps_files(name, options.data)
        runs = [cutstream(*files, "--stabilisation", value, limit=options.limit) for value in STABILISATIONS]
        for run in runs:
            runs[0].check_agrees(run)
        print_row(name, *(f"{run.time}, {run.result.get('statistics', {}).get('rounds')} rounds" for run in runs))


if __name__ == "__main__":
    main()
