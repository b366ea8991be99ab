"""Estimated gaps of sampled choice problems, and intervals for two-stage problems with published optima."""

import tempfile
from pathlib import Path

from benchmarks.harness import Run, arguments, cutstream, print_header, print_row
from cutstream_problems.families.choice.generators import location_pricing, market_share, probit

GAP_CASES = [
    # The generator, its size, and the gap and its limit in percent in Zhang et al.'s Tables 8 to 10.
    (probit, 100, 0.27, 0.45),
    (location_pricing, 10, 0.18, 0.33),
    (market_share, 100, 0.38, 0.52),
    (probit, 200, 0.42, 1.14),
    (location_pricing, 20, 0.43, 0.57),
    (market_share, 200, 0.74, 0.87),
]
PUBLISHED_OPTIMA = {"20term": 254_311, "ssn": 9.91, "storm": 15_498_739}
"""From Linderoth, Shapiro and Wright."""


def gaps(cases: list, replications: int, sampling: str, limit: float) -> None:
    print_header("Instance", "Objective", "Statistical bound", "Gap", "95% limit", "Paper's gap", "Its limit", "CPU")
    for generate, size, *published in cases:
        with tempfile.TemporaryDirectory() as folder:
            job = generate(Path(folder), size=size, samples=1000)
            run = _replicate([job, "--sampling", sampling], replications, limit)
        objective, bound, gap = _estimates(run)
        ours = f"{objective['value']:.3f}", f"{bound['value']:.3f}", f"{gap['value']:.2%}", f"{gap['upper']:.2%}"
        name = f"{generate.__name__.replace('_', '-')}-{size}"
        print_row(name, *ours, *(f"{percent:.2f}%" for percent in published), f"{run.cpu_seconds:.0f} s")


def intervals(folder: Path, replications: int, samples: int, fresh: int, limit: float) -> None:
    print_header("Instance", "Statistical bound", "Out-of-sample objective", "Published", "Within", "Gap limit", "CPU")
    for name, published in PUBLISHED_OPTIMA.items():
        files = [folder / f"{name.removesuffix('term')}.{suffix}" for suffix in ("cor", "tim", "sto")]
        run = _replicate([*files, "--samples", samples, "--set", f"evaluation_samples={fresh}"], replications, limit)
        objective, bound, gap = _estimates(run)
        within = "yes" if bound["lower"] <= published <= objective["upper"] else "no"
        cost = f"{run.cpu_seconds:.0f} s"
        print_row(
            name, _interval(bound), _interval(objective), f"{published:,}", within, f"{100 * gap['upper']:.2g}%", cost
        )


def _replicate(inputs: list[object], replications: int, limit: float) -> Run:
    run = cutstream(*inputs, "--replications", replications, limit=limit)
    if not run.proven:
        raise SystemExit(f"{inputs[0]} ended with the status {run.result['status']}. Raise --limit.")
    return run


def _estimates(run: Run) -> list[dict[str, float]]:
    return [run.result["estimates"][name] for name in ("out_of_sample_objective", "statistical_bound", "estimated_gap")]


def _interval(estimate: dict[str, float]) -> str:
    decimals = 2 if abs(estimate["value"]) < 1000 else 0
    return f"{estimate['value']:,.{decimals}f} ± {estimate['upper'] - estimate['value']:,.{decimals}f}"


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("--only", choices=["gaps", "intervals"], help="print one of the two tables")
    parser.add_argument("--sampling", default="latin-hypercube", help="how the choice problems are sampled")
    parser.set_defaults(limit=600)
    options = parser.parse_args()
    if options.only == "intervals" and not options.data:
        parser.error("the intervals need --data")
    if options.only != "intervals":
        gaps(GAP_CASES[:2] if options.quick else GAP_CASES, 3 if options.quick else 10, options.sampling, options.limit)
    if options.only != "gaps" and options.data:
        print()
        intervals(options.data / "smps" / "wright", *((2, 20, 200) if options.quick else (6, 200, 4000)), options.limit)


if __name__ == "__main__":
    main()
