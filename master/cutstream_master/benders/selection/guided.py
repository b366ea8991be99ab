"""Deepest cuts by the Guided Projections Algorithm, which needs nothing of an oracle but its classical cuts.

Algorithm 3 in Hosseini, "Accelerating Benders Decomposition: Theory and Applications".
"""

import numpy as np
from scipy import sparse

from cutstream_core.arrays import Indices, Vector
from cutstream_core.cuts import FEASIBILITY, CutBatch
from cutstream_core.model import ModelBuilder
from cutstream_core.numerics.tolerances import TIE
from cutstream_master.benders.selection.core_point import CoreFinder, highest_cuts, is_complete
from cutstream_master.benders.selection.epigraph import STEEPEST, Frame, own_costs
from cutstream_master.benders.selection.programs import Projection
from cutstream_master.bundle.evaluator import Evaluator, Round

MOST_STEPS = 10
CLOSE_ENOUGH = 0.01
"""The steps end once a projection lies below the epigraph by less than this share of the depth."""


class GuidedSelector:
    """Projects the point onto the cuts so far, and evaluates the projection for the next cuts.

    The epigraph is that of the groups' total value, over the master's linear relaxation. The last projection's
    prices weigh the steps' cuts into the deepest one, which splits into a cut for each group.
    """

    def __init__(self, p: float, evaluator: Evaluator) -> None:
        self._p = p
        self._evaluator = evaluator
        self._cores = CoreFinder(evaluator)
        self._frame: Frame | None = None
        model = evaluator.decomposition.model
        builder = ModelBuilder()
        builder.add_columns(model.column_count, lower=model.lower, upper=model.upper)
        builder.add_matrix(model.matrix, model.row_lower, model.row_upper)
        builder.add_columns(1, lower=-np.inf)
        self._region = builder.build()

    def select(self, classical: Round, estimates: Vector) -> CutBatch:
        is_infeasible = (classical.cuts.owners == FEASIBILITY).any()
        if not is_infeasible and not is_complete(classical):
            classical = self._evaluator.evaluate(classical.point)
            is_infeasible = not is_complete(classical)
        is_short = is_complete(classical) and (classical.values - estimates).sum() > TIE * np.abs(estimates).sum()
        if not (is_infeasible or is_short) or (frame := self._frame or self._fit_frame(classical)) is None:
            return classical.cuts
        target = frame.place(classical.point, estimates.sum())
        guide = _Guide(Projection(self._region, len(target), self._p), frame, len(estimates))
        outcome, prices = classical, np.empty(0)
        for step in range(MOST_STEPS + 1):
            guide.learn(outcome)
            found = guide.projection.separate(target, self._evaluator.monitor)
            if found is None:
                break
            prices = found.prices[guide.rows]
            if step == MOST_STEPS:
                break
            outcome = self._evaluator.evaluate(np.clip(found.reached, self._region.lower, self._region.upper)[:-1])
            height = frame.place(outcome.point, outcome.values.sum())[-1]
            if is_complete(outcome) and height - found.reached[-1] <= CLOSE_ENOUGH * found.depth:
                break
        return guide.combined(prices) or classical.cuts

    def _fit_frame(self, latest: Round) -> Frame | None:
        if core := self._cores.find(latest):
            self._frame = Frame.fitted(own_costs(self._evaluator.decomposition), highest_cuts(core).slopes.sum(axis=0))
        return self._frame


class _Guide:
    """The cuts of one point's steps. Each is a row of the projection, or adds up with those of its round to one."""

    def __init__(self, projection: Projection, frame: Frame, group_count: int) -> None:
        self.projection = projection
        self.rows: Indices = np.empty(0, dtype=np.int64)
        self._frame = frame
        self._group_count = group_count
        self._batches: list[CutBatch] = []
        self._row_of_cut: list[int] = []
        self._factor_of_cut: list[float] = []

    def learn(self, outcome: Round) -> None:
        if is_complete(outcome):
            cuts, frame = highest_cuts(outcome), self._frame
            row = np.append(-(cuts.slopes.sum(axis=0) + frame.tilt) / frame.scale, 1.0)
            self._add(cuts, row, 1 / frame.scale)
        for index in np.flatnonzero(outcome.cuts.owners == FEASIBILITY):
            cut = outcome.cuts[np.array([index])]
            slopes = cut.slopes.toarray()[0]
            factor = 1 / (np.abs(slopes).max() or 1.0)
            self._add(cut, np.append(-factor * slopes, 0.0), factor)

    def combined(self, prices: Vector) -> CutBatch | None:
        """Weigh the cuts by the prices of the leading rows. The groups share the feasibility cuts equally."""
        if not (prices > 0).any():
            return None
        cuts, count = CutBatch.join(self._batches), self._group_count
        padded = np.append(np.maximum(prices, 0.0), np.zeros(len(self.rows) - len(prices)))
        weights, bounding = padded[self._row_of_cut] * self._factor_of_cut, cuts.owners != FEASIBILITY
        total = weights[cuts.owners == 0].sum()
        if total * self._frame.scale <= prices.max() / STEEPEST:
            return cuts[~bounding & (weights > 0)]
        own = sparse.csr_array((weights * bounding, (np.maximum(cuts.owners, 0), np.arange(len(cuts)))))
        shared = sparse.csr_array(np.ones((count, 1))) @ sparse.csr_array((weights * ~bounding / count)[None, :])
        mixing = (own + shared) / total
        return CutBatch.of(np.arange(count), mixing @ cuts.constants, mixing @ cuts.slopes)

    def _add(self, cuts: CutBatch, row: Vector, factor: float) -> None:
        self._batches.append(cuts)
        self._row_of_cut += [len(self.rows)] * len(cuts)
        self._factor_of_cut += [factor] * len(cuts)
        lower = np.array([factor * cuts.constants.sum()])
        self.rows = np.append(self.rows, self.projection.add_rows(sparse.csr_array(row[None, :]), lower))
