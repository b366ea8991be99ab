"""Each hand-written solver beside the library that would do its work, on whole commands."""

import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import sparse

from benchmarks.cases import Folders, NeedsData
from benchmarks.harness import arguments, cutstream, measure, module, print_header, print_row
from benchmarks.suites import SUITES

MULTIPLE = 12
"""The library is stopped after this many times the time of the hand-written solver."""


def without_recourse_simplex() -> None:
    from cutstream_problems.stochastic.recourse import oracle, sweep

    oracle.Sweep = lambda structure, _template, *scenarios: sweep.Sweep(structure, None, *scenarios)


def without_recourse_tree() -> None:
    from cutstream_problems.stochastic.recourse.simplex import shard

    shard.LARGEST_LINK = 0.0


def without_native_tree() -> None:
    from cutstream_master.benders.native_tree import tree

    tree.suits = lambda _: False


def without_pattern_search() -> None:
    sys.argv += ["--method", "benders"]


def without_routing_simplex() -> None:
    from cutstream_problems.families.hub.oracle import phase_one

    def route(network, orders, prices, _scratch, paths, flows) -> int:
        (order, first, last), highs = _routing_lp(network, *orders)
        used = np.flatnonzero((values := highs.values) > 0)
        prices[:-1] = -highs.dual_prices[len(orders.amounts) :]
        paths[:, : len(used)] = orders.commodities[order[used]], network.hubs[first[used]], network.hubs[last[used]]
        flows[: len(used)] = values[used]
        return len(used)

    phase_one.route = route


def without_share_simplex() -> None:
    from cutstream_problems.families.hub.oracle.fractional import ShareRouter
    from cutstream_problems.families.hub.oracle.phase_two import OpenDuals

    def duals(router, amounts, revenues, _prices) -> OpenDuals:
        count, hubs = len(amounts), len(router._shares)
        prices = -_routing_lp(router._open, np.arange(count), amounts, revenues, router._shares)[1].dual_prices
        surpluses, tolls, bonuses = np.split(prices.clip(0), [count, count + hubs])
        return OpenDuals(tolls, revenues - surpluses, bonuses.reshape(count, hubs))

    ShareRouter.duals = duals


def _routing_lp(network, commodities, amounts, revenues, shares=None):
    """Solve for the flows on all profitable routes. The rows are orders, hubs, and with `shares` their pairs."""
    from cutstream_core.lp.highs import Highs
    from cutstream_core.model import LinearModel

    (collect, transfer, deliver), count, hubs = network.legs, len(amounts), len(network.hubs)
    ends = collect.T[network.origins[commodities], :, None] + deliver.T[network.destinations[commodities], None, :]
    margins = revenues[:, None, None] - ends - transfer
    alone = np.einsum("kii->ki", margins)
    is_useful = (margins > np.maximum(alone[:, :, None], alone[:, None, :])) | np.eye(hubs, dtype=bool)
    order, first, last = np.nonzero(is_useful & (margins > 0))
    columns, onward = np.arange(len(order)), first != last
    passing, passed = np.append(columns, columns[onward]), np.append(first, last[onward])
    rows, entries = [order, count + passed], [columns, passing]
    limits = [amounts, np.minimum(network.capacities, 2 * amounts.sum()) * (1 if shares is None else shares)]
    if shares is not None:
        rows.append(count + hubs + hubs * order[passing] + passed)
        entries.append(passing)
        limits.append(np.outer(amounts, shares).ravel())
    rows, entries, limits = map(np.concatenate, (rows, entries, limits))
    matrix = sparse.csr_array((np.ones(len(rows)), (rows, entries)), (len(limits), len(order)))
    bounds = np.zeros(len(order)), np.full(len(order), np.inf), np.zeros(len(order), dtype=bool)
    model = LinearModel(-margins[order, first, last], *bounds, matrix, np.full(len(limits), -np.inf), limits)
    (highs := Highs(model, presolve="off")).solve()
    return (order, first, last), highs


@dataclass(frozen=True)
class Solver:
    library: str
    replace: Callable[[], None]
    cases: tuple[str, ...]


SOLVERS = {
    "Recourse simplex": Solver("HiGHS", without_recourse_simplex, ("storm-1000", "ssn-1000", "4node-4096")),
    "Recourse tree": Solver("HiGHS", without_recourse_tree, ("sslp_10_50-50", "sslp_10_50-500")),
    "Native tree and its simplex": Solver(
        "SCIP", without_native_tree, ("location-pricing-40x1000", "exponomial-200x300", "capb-6000")
    ),
    "Pattern search": Solver("SCIP", without_pattern_search, ("scp41-circular-2000", "scp41-star-2000")),
    "Hub routing simplex": Solver("HiGHS", without_routing_simplex, ("ap20LT", "ap25LT")),
    "Hub share simplex": Solver("HiGHS", without_share_simplex, ("ap20LT", "ap25LT")),
}


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("--solvers", nargs="+", help="parts of the solvers' names")
    options, cases = parser.parse_args(), {case.name: case for suite in SUITES.values() for case in suite.cases}
    print_header("Solver", "Case", "With it", "Library", "With the library", "Gain")
    for name, solver in SOLVERS.items():
        if options.solvers and not any(part in name for part in options.solvers):
            continue
        for case in map(cases.get, solver.cases):
            with tempfile.TemporaryDirectory() as scratch:
                try:
                    words = [*case.write(Folders(options.data, Path(scratch))), *case.options]
                except NeedsData:
                    continue
                own = sorted((cutstream(*words) for _ in range(3)), key=lambda run: run.seconds)[1]
                limit = min(MULTIPLE * own.seconds, options.limit)
                command = module(__spec__.name, "--without", name, "solve", *words, "--json", "--time-limit", limit)
                other = measure(command, limit)
            own.check_agrees(other)
            print_row(name, case.name, own.time, solver.library, other.time, own.speedup_over(other))


if __name__ == "__main__":
    if sys.argv[1:2] == ["--without"]:
        from cutstream import cli

        replaced, sys.argv[1:] = sys.argv[2], sys.argv[3:]
        SOLVERS[replaced].replace()
        cli.main()
    else:
        main()
