"""Bounds on integer columns that every better decision must meet.

Both tests are those of Hosseini, "Accelerating Benders Decomposition: Theory and Applications", section 3.2.6.
"""

import math
from functools import partial

import numpy as np
from scipy import sparse

from cutstream_core.arrays import Vector
from cutstream_core.lp.certificates import infeasibility_evidence
from cutstream_core.lp.highs import Highs, Verdict
from cutstream_core.numerics.duality import dual_bound
from cutstream_core.numerics.tolerances import AGREEMENT, INTEGRALITY, PRIMAL
from cutstream_core.protocols import Narrowing, Oracles
from cutstream_master.benders.search import Search


def fix_by_reduced_costs(search: Search) -> None:
    """Moving a column off its bound raises the relaxation by its reduced cost per unit, so it cannot move far."""
    relaxation = search.relaxation
    lowest = relaxation.solve()
    search.incumbent.raise_bound_on_better(lowest.objective)
    room = _room(search, lowest.objective)
    if search.incumbent.closed or not math.isfinite(room):
        return
    costs, integer = lowest.reduced_costs, search.decomposition.model.integer
    with np.errstate(divide="ignore", over="ignore"):
        reach = room / np.abs(costs)
    lower = np.where(integer & (costs < 0), np.ceil(lowest.point - reach - INTEGRALITY), -np.inf)
    upper = np.where(integer & (costs > 0), np.floor(lowest.point + reach + INTEGRALITY), np.inf)
    _narrow(search, np.minimum(lower, np.floor(lowest.point)), np.maximum(upper, np.ceil(lowest.point)))


def fix_by_probing(search: Search) -> None:
    """Find a set of binary columns of which no better decision uses any.

    The relaxation is forced to use one of the candidates; those that it picks stop being candidates, until it
    cannot beat the best decision.
    """
    relaxation, best = search.relaxation, search.incumbent.point
    if best is None or search.incumbent.closed or not relaxation.bounds_every_group:
        return
    candidates = search.decomposition.model.binary & (relaxation.lower <= 0) & (relaxation.upper >= 1) & (best == 0)
    master = relaxation.model().relaxed()
    highs = Highs(master, presolve="off")
    while candidates.any():
        row = np.append(candidates, np.zeros(master.column_count - len(candidates)))
        highs.add_rows(sparse.csr_array(row[None, :]), np.ones(1), np.full(1, np.inf))
        verdict = highs.solve(search.monitor)
        if verdict is Verdict.UNBOUNDED:
            return
        if verdict is Verdict.INFEASIBLE or _room(search, relaxation.layout.objective(highs.objective)) < 0:
            if _is_beaten(search, highs, verdict):
                _narrow(search, relaxation.lower, np.where(candidates, 0.0, np.inf))
            return
        candidates &= highs.values[: len(candidates)] <= PRIMAL


def _is_beaten(search: Search, highs: Highs, verdict: Verdict) -> bool:
    """Tell whether an LP's duals bear out that none of its points beats the best decision."""
    if verdict is Verdict.INFEASIBLE:
        return infeasibility_evidence(highs.model(), search.monitor) is not None
    proof = dual_bound(highs.model(), highs.dual_prices, highs.values)
    return _room(search, search.relaxation.layout.objective(proof.value)) < 0


def _room(search: Search, bound: float) -> float:
    """Return how far the best objective lies above a bound, with a margin for rounding errors."""
    objective = search.incumbent.objective
    return objective - bound + max(AGREEMENT / 10 * search.incumbent.size, search.incumbent.resolution)


def _narrow(search: Search, lower: Vector, upper: Vector) -> None:
    relaxation = search.relaxation
    if (lower > relaxation.lower).any() or (upper < relaxation.upper).any():
        relaxation.narrow(lower, upper)
        tell_bounds(
            search.separator.evaluator.oracles, *map(search.units.original, (relaxation.lower, relaxation.upper))
        )


def tell_bounds(oracles: Oracles, lower: Vector, upper: Vector) -> None:
    for _ in oracles.ask(partial(_tell, lower=lower, upper=upper)):
        pass


def _tell(oracle: object, lower: Vector, upper: Vector) -> None:
    if isinstance(oracle, Narrowing):
        oracle.narrow(lower, upper)
