"""Solves a whole model, in any units, to an answer that has been checked against it.

The model is tightened and scaled, and its penalties start under a ceiling. An LP's bound comes from its duals. A MIP's
solution is rounded, and the other columns are solved again around it. Where that costs more than the solver promised,
an integer column was only nearly whole, and the search branches on it.
"""

import itertools
import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from types import MappingProxyType

import numpy as np

from cutstream_core.arrays import Vector
from cutstream_core.errors import NumericalError
from cutstream_core.lp.certificates import has_ray, infeasibility_evidence, without_costs
from cutstream_core.lp.highs import Highs, Verdict
from cutstream_core.lp.ladder import Option
from cutstream_core.model import LinearModel
from cutstream_core.monitor import Interrupted, Monitor
from cutstream_core.numerics import penalties
from cutstream_core.numerics.duality import dual_bound
from cutstream_core.numerics.gap import Tolerance, contradicts
from cutstream_core.numerics.ranges import BIG
from cutstream_core.numerics.scaling import (
    Scaling,
    dust,
    power_of_two,
    with_far_bounds_as_rows,
    without_entries,
    without_stand_ins,
)
from cutstream_core.numerics.tightening import tightened
from cutstream_core.numerics.tolerances import (
    ABSOLUTE_GAP,
    DUAL,
    PRIMAL,
    QUANTITY,
    STRICT_INTEGRALITY,
    TERM,
    TIE,
    VIOLATION,
)

EXACT = Tolerance(TIE, ABSOLUTE_GAP)
MOST_BRANCHES = 1000
LARGEST_OBJECTIVE = 2.0**16 * TERM
"""Once penalties that must be paid have raised the bound beyond this, the objective gets a larger unit."""
SMALLEST_OBJECTIVE = 2.0**-10 * TERM
"""If the terms of the best solution come to less than this, it gets a smaller one."""
LAST_ROUNDING_SECONDS = 1.0
START_GAP, START_NODES = 0.01, 100
RAY = "a feasible point can move for ever along a checked ray on which the objective improves"


@dataclass(frozen=True, eq=False)
class Solution:
    """`values` meet the model and cost `objective`. Under `OPTIMAL`, the gap is open only if rounding keeps it so."""

    verdict: Verdict
    values: Vector | None = None
    objective: float = math.inf
    bound: float = -math.inf
    evidence: str | None = None
    """What shows that the model is infeasible or unbounded."""


def solve_whole(
    model: LinearModel,
    tolerance: Tolerance = EXACT,
    monitor: Monitor | None = None,
    *,
    scaling: Scaling | None = None,
    start: Vector | None = None,
    on_solution: Callable[[Vector], None] | None = None,
    on_bound: Callable[[float], None] | None = None,
    options: Mapping[str, Option] = MappingProxyType({}),
) -> Solution:
    """`start` gives values of the leading columns. The listeners hear of checked solutions and of bounds on the way.

    Without a `scaling`, one is fitted. Raise `Interrupted` at a stop or the time limit, and `NumericalError` if no
    solve gives a sound answer.
    """
    model = tightened(without_entries(model.with_whole_bounds(), dust(model, scaling)))
    return _Whole(model, scaling or Scaling.fitted(model), tolerance, monitor, on_solution, on_bound, options).solve(
        start
    )


class _Whole:
    """Keeps the best solution and bound in the user's units, through changes of the ceiling and of the unit."""

    def __init__(
        self,
        model: LinearModel,
        scaling: Scaling,
        tolerance: Tolerance,
        monitor: Monitor | None,
        on_solution: Callable[[Vector], None] | None,
        on_bound: Callable[[float], None] | None,
        options: Mapping[str, Option],
    ) -> None:
        self._model, self._tolerance, self._monitor, self._options = model, tolerance, monitor, options
        self._on_solution, self._on_bound = on_solution, on_bound
        self._scaling = scaling
        self._unit, self._best = self._scaling.objective, Solution(Verdict.OPTIMAL)

    def solve(self, start: Vector | None) -> Solution:
        model, scaling = self._model, self._scaling
        scaled = scaling.apply(model)
        # Both a ceiling and the lack of far limits make a relaxation, whose optimum mostly is the model's too.
        forms = [] if (near := without_stand_ins(scaled)) is scaled else [near]
        forms.append(whole := with_far_bounds_as_rows(scaled))
        for ceiling, form in itertools.product(penalties.ceilings(penalties.highest_term(scaled)), forms):
            paid = abs(self._best.bound) / LARGEST_OBJECTIVE if math.isfinite(self._best.bound) else 0.0
            self._unit = float(power_of_two(max(paid, scaling.objective)))
            stage, factor = penalties.capped(form, ceiling), scaling.objective / self._unit
            stage = replace(stage, cost=stage.cost * factor, offset=stage.offset * factor)
            tolerance = self._tolerance.in_units_of(self._unit)
            offer = partial(self._offer, None if form is whole else whole)
            search = _Search(stage, tolerance, self._monitor, offer, self._raise_bound, self._options)
            known = start if self._best.values is None else self._best.values
            verdict = search.run(None if known is None else known / scaling.columns[: len(known)])
            if verdict is Verdict.INFEASIBLE:
                return Solution(verdict, evidence=search.evidence)
            if verdict is Verdict.UNBOUNDED and math.isinf(ceiling) and form is whole:
                feasible = solve_whole(without_costs(model), self._tolerance, self._monitor)
                return feasible if feasible.values is None else Solution(verdict, feasible.values, evidence=RAY)
            if self._is_too_coarse:
                self._best = replace(self._best, bound=-math.inf)
                self._scaling = replace(scaling, objective=float(power_of_two(self._size / TERM)))
                return self.solve(start)
            if self._tolerance.is_met(self._best.objective, self._best.bound, self._size):
                break
        if self._best.values is None:
            raise NumericalError("HiGHS found no solution that survives rounding", scaled)
        return self._best

    @property
    def _size(self) -> float:
        return 0.0 if self._best.values is None else self._model.term_size(self._best.values)

    @property
    def _is_too_coarse(self) -> bool:
        """Tell whether the costs that set the unit were prohibitive ones, beside which the real ones vanish."""
        return 0 < self._size < SMALLEST_OBJECTIVE * self._scaling.objective

    def _offer(self, unchecked: LinearModel | None, scaled: Vector) -> None:
        if unchecked and not unchecked.relaxed().admits(scaled):
            return
        values = scaled * self._scaling.columns
        if (objective := self._model.objective(values)) < self._best.objective:
            self._best = replace(self._best, values=values, objective=objective)
            if self._on_solution:
                self._on_solution(values)

    def _raise_bound(self, scaled: float) -> None:
        """A solver's bound is good only to its tolerances, so one that is too small for the unit proves nothing."""
        if self._is_too_coarse or (self._best.values is None and 0 < abs(scaled) < SMALLEST_OBJECTIVE):
            return
        self._best = replace(self._best, bound=max(self._best.bound, scaled * self._unit))
        if self._on_bound:
            self._on_bound(self._best.bound)


class _Search:
    """Solves one scaled model with HiGHS, and again on both sides of any integer column that it left fractional."""

    def __init__(
        self,
        model: LinearModel,
        tolerance: Tolerance,
        monitor: Monitor | None,
        on_solution: Callable[[Vector], None],
        on_bound: Callable[[float], None],
        options: Mapping[str, Option],
    ) -> None:
        self.evidence: str | None = None
        self._model, self._tolerance, self._monitor, self._options = model, tolerance, monitor, options
        self._on_solution, self._on_bound = on_solution, on_bound
        self._objective, self._size = math.inf, 0.0
        self._unrounded: Vector | None = None

    def run(self, start: Vector | None) -> Verdict:
        if not self._model.integer.any():
            return self._solve_lp()
        try:
            return self._solve_mip(None if start is None else self._completed(start))
        except Interrupted:
            if self._unrounded is not None:
                with suppress(Interrupted):
                    self._round(self._unrounded, Monitor(time_limit=LAST_ROUNDING_SECONDS))
            raise

    def _completed(self, start: Vector) -> Vector | None:
        """HiGHS would complete a start by a search of its own, and pass that search's bounds off as the model's."""
        model = self._model
        if not model.integer[len(start) :].any():
            return start
        found: list[Vector] = []
        highs = Highs(model.after_fixing(start), mip_rel_gap=START_GAP, mip_max_nodes=START_NODES, **self._options)
        with suppress(Interrupted, NumericalError):
            highs.solve_watched(self._monitor or Monitor(), found.append)
        return self._round(np.append(start, found[-1]), self._monitor) if found else None

    def _solve_lp(self) -> Verdict:
        model = self._model
        highs = Highs(model, primal_feasibility_tolerance=PRIMAL, dual_feasibility_tolerance=DUAL, **self._options)

        def is_sound(verdict: Verdict) -> bool:
            if verdict is not Verdict.OPTIMAL:
                return self._is_proven(verdict, model)
            values = highs.values
            is_feasible = self._offer(values)
            self._on_bound(bound := dual_bound(model, highs.dual_prices, values).value)
            return is_feasible and self._closes(bound)

        try:
            return highs.solve_watched(self._monitor or Monitor(), is_sound=is_sound)
        except NumericalError:
            if math.isinf(self._objective):
                raise
            return Verdict.OPTIMAL

    def _solve_mip(self, start: Vector | None) -> Verdict:
        waiting, settled = [(self._model, -math.inf)], math.inf
        for count in range(MOST_BRANCHES):
            if not waiting:
                break
            node, inherited = waiting.pop()
            elsewhere = min([settled, *(bound for _, bound in waiting)])
            verdict, values, bound = self._solve_node(node, elsewhere, start, is_strict=count > 0)
            if verdict is Verdict.UNBOUNDED or (verdict is Verdict.INFEASIBLE and not count):
                return verdict
            if verdict is Verdict.INFEASIBLE:
                continue
            bound = max(bound, inherited)
            # The first remedy is the same search with a finer tolerance, which spares most branching.
            children = [] if self._closes(bound) else _children(node, values) if count else [node]
            waiting += [(child, bound) for child in children]
            settled = settled if children else min(settled, bound)
        lowest = min([settled, *(bound for _, bound in waiting)])
        if math.isinf(lowest) and math.isinf(self._objective):
            self.evidence = "only values that are not quite whole meet the constraints"
            return Verdict.INFEASIBLE
        self._on_bound(min(lowest, self._objective))
        return Verdict.OPTIMAL

    def _solve_node(
        self, node: LinearModel, elsewhere: float, start: Vector | None, *, is_strict: bool
    ) -> tuple[Verdict, Vector, float]:
        strictness = {"mip_feasibility_tolerance": STRICT_INTEGRALITY} if is_strict else {}
        # Beside a huge coefficient, presolve takes feasible models for infeasible, and then calls the start optimal.
        wariness = {"presolve": "off"} if np.abs(node.matrix.data).max(initial=0.0) >= BIG * QUANTITY else {}
        highs = Highs(node, **{**self._options, **strictness, **wariness})
        # Rounding the solution may use up the rest of the gap.
        highs.set_tolerance(Tolerance(0.99 * self._tolerance.relative, 0.99 * self._tolerance.absolute))
        if start is not None:
            highs.suggest(start)

        def hear_solution(values: Vector) -> None:
            self._unrounded = None if self._offer(values) else values

        def hear_bound(bound: float) -> None:
            if math.isfinite(bound):
                self._on_bound(min(bound, elsewhere, self._objective))

        def is_sound(verdict: Verdict) -> bool:
            if verdict is not Verdict.OPTIMAL:
                return self._is_proven(verdict, node)
            values = self._round(highs.values, self._monitor)
            return values is None or not contradicts(highs.bound, node.objective(values), node.term_size(values))

        try:
            if self._monitor is None:
                verdict = highs.solve(None, is_sound)
            else:
                verdict = highs.solve_watched(self._monitor, hear_solution, hear_bound, is_sound)
        finally:
            if self._monitor:
                self._monitor.statistics.nodes += highs.nodes
        return verdict, highs.values, highs.bound

    def _is_proven(self, verdict: Verdict, model: LinearModel) -> bool:
        if verdict is Verdict.UNBOUNDED:
            return has_ray(model, self._monitor)
        self.evidence = infeasibility_evidence(model, self._monitor)
        return self.evidence is not None

    def _round(self, values: Vector, monitor: Monitor | None) -> Vector | None:
        """Offer and return the best solution that has these integer values, if there is any."""
        model, rounded = self._model, self._model.snapped(values)
        if not model.integer.all():
            lower, upper = (np.where(model.integer, rounded, bounds) for bounds in (model.lower, model.upper))
            fixed = replace(model.relaxed(), lower=lower, upper=upper)
            highs = Highs(fixed, primal_feasibility_tolerance=PRIMAL, dual_feasibility_tolerance=DUAL)
            with suppress(NumericalError):
                if highs.solve(monitor) is Verdict.OPTIMAL:
                    rounded = model.snapped(highs.values)
        return rounded if self._offer(rounded) else None

    def _offer(self, values: Vector) -> bool:
        model = self._model
        values = model.settled(values)
        if model.excess(values) > VIOLATION:
            return False
        if (objective := model.objective(values)) < self._objective:
            self._objective, self._size = objective, model.term_size(values)
        self._on_solution(values)
        return True

    def _closes(self, bound: float) -> bool:
        return self._tolerance.is_met(self._objective, bound, self._size)


def _children(node: LinearModel, values: Vector) -> list[LinearModel]:
    """Split on the column whose rounding moves the rows most: below, above and at its nearest whole value."""
    whole = np.rint(values)
    weights = np.abs(node.cost) + abs(node.matrix).sum(axis=0)
    moves = np.where(node.integer & (node.lower < node.upper), np.abs(values - whole) * weights, 0.0)
    if not moves.any():
        return []
    column, children = moves.argmax(), []
    nearest = whole[column]
    for low, high in ((node.lower[column], nearest - 1), (nearest + 1, node.upper[column]), (nearest, nearest)):
        if low <= high:
            lower, upper = node.lower.copy(), node.upper.copy()
            lower[column], upper[column] = low, high
            children.append(replace(node, lower=lower, upper=upper))
    return children
