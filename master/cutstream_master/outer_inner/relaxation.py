"""The linear model over a box, with outer and inner bounds in place of its relations."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from cutstream_core.arrays import Vector
from cutstream_core.lp.certificates import infeasibility_evidence
from cutstream_core.lp.highs import Highs, Verdict
from cutstream_core.lp.ladder import Option
from cutstream_core.model import ModelBuilder
from cutstream_core.monitor import Monitor
from cutstream_core.nonlinear import Box, NonlinearModel
from cutstream_core.numerics.tolerances import TIE
from cutstream_master.outer_inner.inner import Breakpoints, InnerBounds
from cutstream_master.outer_inner.margins import FIXED, SMALLEST_FLAW
from cutstream_master.outer_inner.outer import Tangents
from cutstream_master.outer_inner.scaled_model import MIP_MARGIN, ScaledModel
from cutstream_master.signals import Infeasible

WIDEST_GAP = 1e9
"""Stands for no limit on a scaled gap, while there is no decision."""


@dataclass(frozen=True, eq=False)
class Solution:
    """A relaxation's optimum, in the model's units."""

    point: Vector
    bound: float
    dual_prices: Vector


@dataclass(frozen=True)
class Flaw:
    """A relation that a relaxed point violates on its inner side."""

    arguments: tuple[int, ...]
    worth: float
    """The objective that the point gains by it, to first order."""
    share: float
    """The violation as a share of the result's range."""


class Relaxation:
    """Holds every point of the box whose objective is at most `cutoff`."""

    def __init__(
        self, model: NonlinearModel, box: Box, cutoff: float, tangents: Tangents, breakpoints: Breakpoints
    ) -> None:
        self._box, self._tangents, linear = box, tangents, model.linear
        self._widths, self._may_be_empty = model.relative_widths(box), math.isinf(cutoff)
        builder = ModelBuilder(replace(linear, lower=box.lower, upper=box.upper))
        if math.isfinite(cutoff):
            row = builder.add_rows(1, upper=cutoff - linear.offset)
            builder.add_entries(row, np.arange(linear.column_count), linear.cost)
        self._bends = InnerBounds(builder, box, breakpoints).write(model)
        self._without_tangents = builder.build()
        self.program = self._assemble()
        self.nodes = 0

    def linear_optima(self, monitor: Monitor) -> Iterator[Solution]:
        """Yield the LP's optimum again and again, each time with the tangents that the last one violated."""
        highs = self.program.highs(self.program.model.relaxed())
        while True:
            self._solve(highs, monitor)
            yield (solution := self._solution(highs))
            if not self._tangents.separate(solution.point):
                return
            known, self.program = self.program.model.row_count, self._assemble()
            model = self.program.model
            highs.add_rows(model.matrix[known:], model.row_lower[known:], model.row_upper[known:])

    def mixed_optimum(
        self, gap: float, monitor: Monitor, on_bound: Callable[[float], None], **options: Option
    ) -> Solution:
        """Solve the MILP to an absolute gap. The prices are those of the LP in which its integers are fixed."""
        program, model = self.program, self.program.model
        highs = program.highs()
        if not model.integer.any():
            self._solve(highs, monitor)
            return self._solution(highs)
        highs.set_options(mip_rel_gap=0.0, mip_abs_gap=min(gap / program.cost_unit, WIDEST_GAP), **options)
        self._solve(highs, monitor, lambda bound: on_bound(program.objective(bound - MIP_MARGIN)))
        self.nodes = highs.nodes
        bound, values = program.objective(highs.bound - MIP_MARGIN), highs.values
        lower, upper = (np.where(model.integer, np.rint(values), side) for side in (model.lower, model.upper))
        fixed = program.highs(replace(model.relaxed(), lower=lower, upper=upper))
        if fixed.solve(monitor) is Verdict.OPTIMAL:
            return replace(self._solution(fixed), bound=bound)
        return Solution(program.point(values), bound, np.zeros(model.row_count))

    def flaws(self, solution: Solution) -> list[Flaw]:
        """Return the violated relations, those that are worth most first."""
        flaws = []
        for bend in self._bends:
            errors, widths = bend.errors(solution.point), self._box.width[bend.relations.results]
            worths, arguments = errors * bend.prices(solution.dual_prices), np.column_stack(bend.arguments).tolist()
            is_open = self._widths[bend.relations.results] > FIXED
            for index in np.flatnonzero(is_open & (errors > SMALLEST_FLAW * widths)):
                flaws.append(Flaw(tuple(arguments[index]), worths[index], errors[index] / widths[index]))
        return sorted(flaws, key=lambda flaw: (-flaw.worth, -flaw.share))

    def loose_columns(self, solution: Solution) -> list[int]:
        """Return the arguments of all relations that are not fixed, those of the worst flaws first."""
        columns, widths = [column for flaw in self.flaws(solution) for column in flaw.arguments], self._widths
        for bend in self._bends:
            columns += np.concatenate([each[widths[bend.relations.results] > TIE] for each in bend.arguments]).tolist()
        return [column for column in dict.fromkeys(columns) if widths[column] > 0]

    def _assemble(self) -> ScaledModel:
        builder = ModelBuilder(self._without_tangents)
        self._tangents.write(builder)
        return ScaledModel(builder.build())

    def _solution(self, highs: Highs) -> Solution:
        program, prices = self.program, highs.dual_prices
        bound = program.objective(program.proven_minimum(program.model.cost, prices))
        return Solution(program.point(highs.values), bound, prices * program.cost_unit / program.row_units)

    def _solve(self, highs: Highs, monitor: Monitor, on_bound: Callable[[float], None] = lambda _: None) -> None:
        """A very thin model can pass for an empty one, so that verdict needs evidence, and no decision against it."""

        def is_sound(verdict: Verdict) -> bool:
            if verdict is Verdict.INFEASIBLE and self._may_be_empty:
                evidence = infeasibility_evidence(highs.model(), monitor)
                if evidence is not None:
                    raise Infeasible(f"in a relaxation that holds every decision, {evidence}")
            return verdict is Verdict.OPTIMAL

        highs.solve_watched(monitor, on_bound=on_bound, is_sound=is_sound)
