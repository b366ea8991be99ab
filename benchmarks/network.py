"""Road network design: the time to each gap on the Sioux Falls case, beside SCIP's global solver, and larger cases."""

import json
import sys
import tempfile
from pathlib import Path

import numpy as np
import yaml

from benchmarks.harness import Run, arguments, cutstream, measure, print_header, print_row
from cutstream_core.nonlinear import Exponential
from cutstream_problems.families.logit.generators import segment_pricing
from cutstream_problems.families.network.generators import street_grid
from cutstream_problems.io.formats.tntp import read_trips
from cutstream_services.inputs import open_job
from cutstream_services.run import load

GAPS = [1e-2, 1e-3, 1e-6]


def public_job(data: Path, name: str, job: Path, **changes: object) -> Path:
    network, trips = (str((data / "tntp" / f"{name}_{part}.tntp").resolve()) for part in ("net", "trips"))
    fields = {"routes": 3, "dispersion": 1.5, "max_expansion": 1.5, "expansion_cost": 0.005}
    problem = {"kind": "network-design", "network": network, "trips": trips, **fields, **changes}
    job.write_text(yaml.safe_dump({"problem": problem}), encoding="utf-8")
    return job


def published_case(data: Path, folder: Path) -> Path:
    """Chen, Kronqvist and Ma keep the trips from each of the first ten nodes to the later ones among them."""
    file = read_trips(data / "tntp" / "SiouxFalls_trips.tntp", print)
    kept = (file.origins < file.destinations) & (file.destinations <= 10)
    trips = {"from": file.origins[kept].tolist(), "to": file.destinations[kept].tolist()}
    return public_job(
        data, "SiouxFalls", folder / "published.yaml", trips={**trips, "trips": file.trips[kept].tolist()}
    )


def solve_with_scip(job: Path, gap: float, limit: float) -> dict[str, object]:
    """Give SCIP the model that the outer-inner method gets, and evaluate its decision exactly."""
    import pyscipopt

    problem = load(*open_job([job], {}), print)
    model, scip = problem.formulate(), pyscipopt.Model()
    linear, box = model.linear, model.box
    columns = np.array(
        [scip.addVar(lb=a, ub=b, obj=c) for a, b, c in zip(box.lower, box.upper, linear.cost, strict=True)]
    )
    for row, (lower, upper) in enumerate(zip(linear.row_lower, linear.row_upper, strict=True)):
        entries = linear.matrix[[row]]
        total = pyscipopt.quicksum(columns[entries.indices] * entries.data)
        scip.addCons(total == upper if lower == upper else total <= upper)
    for curves in model.curves:
        for x, y in zip(columns[curves.arguments], columns[curves.results], strict=True):
            scip.addCons(y == (pyscipopt.exp(x) if isinstance(curves.shape, Exponential) else x**curves.shape.exponent))
    for products in model.products:
        for x, y, z in zip(columns[products.left], columns[products.right], columns[products.results], strict=True):
            scip.addCons(z == x * y)
    for cones in model.cones:
        for scale, ratio, y in zip(columns[cones.scales], columns[cones.ratios], columns[cones.results], strict=True):
            scip.addCons(y >= scale * ratio**cones.shape.exponent)
    scip.hideOutput()
    scip.setParam("limits/time", limit)
    scip.setParam("limits/gap", gap)
    scip.optimize()
    exact = None
    if scip.getNSols():
        exact = problem.respond(np.array([scip.getVal(x) for x in columns[: model.decision_count]])).objective
    status = "optimal" if scip.getStatus() == "gaplimit" else scip.getStatus()
    return {"status": status, "objective": exact, "bound": scip.getDualbound()}


def figure(value: float | None) -> str:
    return "none" if value is None else f"{value:,.2f}"


def print_runs(solver: str, runs: list[Run]) -> None:
    print_row(
        solver, *(run.time for run in runs), *(figure(runs[-1].result.get(key)) for key in ("objective", "bound"))
    )


def compare_with_scip(job: Path, limit: float) -> None:
    print_header("Solver", "Gap 1%", "Gap 0.1%", "Gap 0.0001%", "Objective", "Bound")
    ours = [cutstream(job, "--gap", gap, limit=limit) for gap in GAPS]
    print_runs("Cutstream", ours)
    command = [sys.executable, "-m", "benchmarks.network", "--scip", job, "--limit", limit]
    theirs = [measure([*command, "--gap", gap], limit) for gap in GAPS]
    print_runs("SCIP", theirs)
    for gap, our_run, their_run in zip(GAPS, ours, theirs, strict=True):
        our_run.check_agrees(their_run, 2 * gap)


def other_cases(data: Path | None, folder: Path, limit: float) -> None:
    jobs = {
        "Street grid 4 × 4, 12 pairs": street_grid(folder / "grid"),
        "Pricing, 3 products, 3 segments": segment_pricing(folder / "small", size=3, segments=3),
        "Pricing, 4 products, 5 segments": segment_pricing(folder / "large", size=4, segments=5),
    }
    if data:
        jobs["Sioux Falls, all 528 pairs"] = public_job(data, "SiouxFalls", folder / "whole.yaml")
        jobs["Eastern Massachusetts, 1,113 pairs"] = public_job(data, "EMA", folder / "ema.yaml")
    print_header("Case", "Time to 0.1%", "Objective", "Gap")
    for name, job in jobs.items():
        run = cutstream(job, "--gap", 1e-3, limit=limit)
        gap = run.result.get("gap")
        print_row(name, run.time, figure(run.result.get("objective")), "none" if gap is None else f"{gap:.2%}")


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("--table", choices=["scip", "others"], help="print only one of the tables")
    parser.add_argument("--scip", type=Path, help="solve this job with SCIP, and print the result as JSON")
    parser.add_argument("--gap", type=float, default=GAPS[0], help="the gap for --scip")
    options = parser.parse_args()
    if options.scip:
        print(json.dumps(solve_with_scip(options.scip, options.gap, options.limit)))
        return
    limit = min(options.limit, 10) if options.quick else options.limit
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        if options.table != "others":
            data = options.data
            compare_with_scip(published_case(data, folder) if data else street_grid(folder, size=2, pairs=3), limit)
            print()
        if options.table == "others" or not (options.table or options.quick):
            other_cases(options.data, folder, limit)


if __name__ == "__main__":
    main()
