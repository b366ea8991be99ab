"""The classical Benders loop, which solves a mixed-integer master afresh in each round.

Each round minimises c·x + Σ θ_g over the whole decisions and the cuts so far, and adds the cuts of its best solutions.
The source is Benders, "Partitioning procedures for solving mixed-variables programming problems".
"""

import math

import numpy as np

from cutstream_core.arrays import Vector
from cutstream_core.cuts import FEASIBILITY, CutBatch
from cutstream_core.lp.highs import Verdict
from cutstream_core.lp.whole import solve_whole
from cutstream_core.numerics.gap import Tolerance
from cutstream_core.numerics.scaling import Scaling
from cutstream_core.numerics.tolerances import TIE, VIOLATION
from cutstream_master.benders.heuristics import Heuristics
from cutstream_master.benders.reduction import fix_by_probing, fix_by_reduced_costs
from cutstream_master.benders.search import Search
from cutstream_master.signals import Infeasible, Stalled

SOLUTIONS_PER_ROUND = 5
"""How many of the master's improving solutions, best first, are separated."""
LOOSEST_GAP = 0.01


def iterate(search: Search, heuristics: Heuristics) -> None:
    """Solve the master only as exactly as the gap needs, and exactly once that stops giving cuts."""
    incumbent, exactly = search.incumbent, False
    while True:
        fix_by_reduced_costs(search)
        fix_by_probing(search)
        if incumbent.closed:
            return
        target = incumbent.tolerance.relative / 2
        gap = TIE if exactly else max(min(incumbent.gap / 10, LOOSEST_GAP), target)
        solutions = solve_master(search, gap)
        added = sum(_separate(search, solution) for solution in solutions if not incumbent.closed)
        if incumbent.closed:
            return
        best = search.relaxation.layout.split(solutions[0])[0]
        heuristics.run_if_due(best)
        if exactly and not added:
            _exclude(search, best)
        exactly = not added
        search.checkpoint()


def bound_every_group(search: Search) -> None:
    """Separate integral points until no estimate is without a cut or a floor."""
    while not search.relaxation.bounds_every_group:
        search.relaxation.solve()
        point = search.relaxation.layout.split(solve_master(search, LOOSEST_GAP)[0])[0]
        outcome = search.separator.evaluate(point)
        if not search.relaxation.add(outcome.cuts, outcome.point):
            _exclude(search, point)


def solve_master(search: Search, gap: float) -> list[Vector]:
    """Raise the bound, and return the master's best solutions, the best first."""
    relaxation, incumbent = search.relaxation, search.incumbent
    layout = relaxation.layout
    relaxation.keep_every_cut()
    size = abs(incumbent.objective) if math.isfinite(incumbent.objective) else 0.0
    tolerance = Tolerance(TIE, gap * size / layout.objective_unit) if size else Tolerance(gap, VIOLATION)
    found: list[Vector] = []

    def raise_bound(bound: float) -> None:
        if relaxation.bounds_every_group and math.isfinite(bound):
            incumbent.raise_bound_on_better(layout.objective(bound))

    solution = solve_whole(
        master := relaxation.model(),
        tolerance,
        search.monitor,
        scaling=Scaling.unchanged(master),
        start=incumbent.point,
        on_solution=found.append,
        on_bound=raise_bound,
    )
    if solution.verdict is Verdict.INFEASIBLE:
        raise Infeasible
    if solution.verdict is Verdict.UNBOUNDED:
        raise Stalled
    return found[::-1][:SOLUTIONS_PER_ROUND]


def _separate(search: Search, solution: Vector) -> int:
    relaxation = search.relaxation
    point = search.decomposition.model.snapped(relaxation.layout.split(solution)[0])
    estimates = relaxation.pool.active.envelope(point, relaxation.layout.floors)
    arguments = point, estimates, relaxation.layout, VIOLATION
    cuts = search.separator.cheap_cuts(*arguments) or search.separator.exact_cuts(*arguments)
    relaxation.add_all(cuts)
    search.monitor.statistics.cuts += len(cuts)
    return len(cuts)


def _exclude(search: Search, point: Vector) -> None:
    """Rule out a settled point to which the master returns because its cuts are violated only within tolerances."""
    model, relaxation = search.decomposition.model, search.relaxation
    free = relaxation.lower < relaxation.upper
    if not model.binary[free].all():
        raise Stalled
    ones = free & (point > 0.5)
    slopes = np.where(ones, 1.0, -1.0) * free
    relaxation.add_all(CutBatch.of(FEASIBILITY, [1.0 - ones.sum()], slopes[None, :]))
