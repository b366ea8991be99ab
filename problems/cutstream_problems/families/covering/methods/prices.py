"""Prices of the elements, from the LP that covers them.

Any prices π ≥ 0 bound the cost of covering all but a pattern W from below, by
Σ_k π_k + Σ_j min(0, c_j − Σ_{k in set j} π_k) − Σ_{k in W} π_k. So no bound rests on the LP's tolerances.
"""

from dataclasses import dataclass

import numpy as np

from cutstream_core.arrays import Indices, Mask, Vector
from cutstream_core.lp.highs import Highs
from cutstream_core.model import ModelBuilder
from cutstream_core.monitor import Monitor
from cutstream_core.numerics.scaling import typical_size
from cutstream_core.numerics.tolerances import TERMS_GAP
from cutstream_problems.families.covering.heuristics.covers import Covers


@dataclass(frozen=True, eq=False)
class Prices:
    elements: Vector
    worth: float
    """The bound if nothing is waived."""
    margins: Vector
    """What choosing each set adds to a bound."""
    favoured: Mask
    """The sets that the LP leans on."""

    def bounds(self, patterns: Indices) -> Vector:
        bounds: Vector = self.worth - np.append(self.elements, 0.0)[patterns].sum(axis=1)
        return bounds


class CoverRelaxation:
    """Covers with fractions of the `usable` sets, and may waive a convex blend of up to `room` patterns."""

    def __init__(self, covers: Covers, usable: Mask, room: int, monitor: Monitor) -> None:
        self.patterns: list[Indices] = []
        self._covers, self._usable, self._monitor = covers, usable, monitor
        self._scale = typical_size(covers.costs) or 1.0
        builder, matrix = ModelBuilder(), covers.matrix[:, usable]
        self._sets = builder.add_columns(matrix.shape[1], covers.costs[usable] / self._scale)
        self._rows = builder.add_matrix(matrix, lower=1)
        # An element without a set gets one that costs more than any decision, so that there always are prices.
        bare = self._rows[np.diff(matrix.indptr) == 0]
        builder.add_entries(bare, builder.add_columns(len(bare), 2 * covers.costs.sum() / self._scale + 1))
        self._blend = builder.add_columns(room)
        builder.add_entries(builder.add_rows(1, upper=1), self._blend)
        self._highs = Highs(builder.build(), presolve="off")

    def add(self, pattern: Indices) -> None:
        column = np.full(len(pattern), self._blend[len(self.patterns)])
        self._highs.set_coefficients(pattern, column, np.ones(len(pattern)))
        self.patterns.append(pattern)

    def waive(self, pattern: Indices) -> None:
        """Leave out these rows, and no others."""
        lower = np.ones(len(self._rows))
        lower[pattern] = 0.0
        self._highs.set_row_bounds(self._rows, lower, np.full(len(lower), np.inf))

    def solve(self) -> Prices:
        covers, highs, favoured = self._covers, self._highs, self._usable.copy()
        highs.solve(self._monitor)
        self._monitor.statistics.rounds += 1
        prices = np.maximum(highs.dual_prices[:-1], 0.0) * self._scale
        margins = np.where(self._usable, covers.costs - covers.by_set @ prices, np.inf)
        favoured[self._usable] = highs.values[self._sets] > 0.3
        worth = prices.sum() * (1 - TERMS_GAP) + margins.clip(max=0).sum()
        return Prices(prices, float(worth), margins.clip(min=0), favoured)
