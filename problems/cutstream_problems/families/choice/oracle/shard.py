"""The value of a shard's customers at a point, and cuts on it."""

from collections.abc import Callable
from functools import cached_property
from typing import Literal

import numpy as np
from scipy import sparse

from cutstream_core.arrays import Indices, Matrix, SparseMatrix, Vector
from cutstream_core.cuts import CutBatch, Evaluation
from cutstream_problems.families.choice.data.lists import RankLists
from cutstream_problems.families.choice.data.market import Market
from cutstream_problems.families.choice.oracle import cuts
from cutstream_problems.families.shards import is_integral

Separation = Literal["exact", "knapsack", "integer"]

NUDGE = 1e-7
"""Exact cuts are made this far towards the core point, which picks a strong one among those that are tight."""


class ChoiceOracle:
    """Part i holds the customers `edges[i]:edges[i + 1]`, and its value is minus their weighted reward."""

    def __init__(self, market: Market, separation: Separation, parts: range, edges: Indices) -> None:
        self._market = market
        self._separation = separation
        self._owners = np.arange(parts.start, parts.stop)
        self._customers = range(edges[0], edges[-1])
        self._edges = edges - edges[0]
        self._weights = market.population.weights(self._customers)
        self._separator: _Separator | None = None

    def evaluate(self, point: Vector) -> Evaluation:
        """Scoring a decision needs only the options that it offers, so nothing is ranked until cuts are read."""
        if self._separator or not is_integral(point):
            return self._separate(point)
        _, rewards = self._market.choices(self._customers, self._market.menu.offered(point))
        values = -np.add.reduceat(self._weights * rewards, self._edges[:-1])
        return _Scored(values, lambda: self._separate(point).cuts)

    def sales(self, point: Vector) -> Matrix:
        """Return the weight and the weighted reward of the takers of each offered option, and then of nothing."""
        offered = self._market.menu.offered(point)
        chosen, rewards = self._market.choices(self._customers, offered)
        amounts = self._weights, self._weights * rewards
        return np.array([np.bincount(chosen, amount, len(offered) + 1) for amount in amounts])

    def _separate(self, point: Vector) -> Evaluation:
        if self._separator is None:
            lists = self._market.ranked(self._customers)
            first, positions = lists.duplicates()
            shares = sparse.csr_array(
                (-self._weights, positions, self._edges.copy()), shape=(len(self._owners), len(first))
            )
            shares.sum_duplicates()
            self._separator = _Separator(self._market, self._separation, lists[first], shares)
        return self._separator.evaluate(point, self._owners)


class _Separator:
    """Cuts on distinct lists, which `shares` adds up to cuts on parts."""

    def __init__(self, market: Market, separation: Separation, lists: RankLists, shares: SparseMatrix) -> None:
        menu = market.menu
        self._separation = separation
        self._lists = cuts.Lists.of(lists)
        self._shares = shares
        self._share_arrays = cuts.Shares(shares.indptr.astype(np.int64), shares.indices.astype(np.int64), shares.data)
        self._certain = np.append(menu.certain, True)
        self._groups = np.append(menu.groups, len(menu)).astype(np.uint32)
        self._centre = np.append(np.zeros(len(menu)) if menu.core_point is None else menu.core_point[: len(menu)], 1.0)
        self._scratch = np.empty((cuts.SCRATCH_ROWS, len(menu) + 1))
        self._bounds = cuts.Sums.blank(len(lists), len(lists.options))
        parts = shares.shape[0]
        self._parts = cuts.Sums.blank(parts, min(parts * len(menu), lists.lengths[shares.indices].sum()))

    def evaluate(self, point: Vector, owners: Indices) -> Evaluation:
        offered = np.ones(len(self._certain))
        offered[:-1] = point[: len(offered) - 1].clip(0.0, 1.0)
        offered[self._certain] = 1.0
        is_decision = is_integral(offered)
        if self._separation == "exact":
            nudged = np.where(self._certain, 1.0, offered + NUDGE * (self._centre - offered))
            cuts.exact_cuts(self._lists, nudged, self._groups, self._scratch, self._bounds)
        else:
            rule = cuts.integer_cuts if is_decision else cuts.knapsack_cuts
            rule(self._lists, offered, self._scratch, self._bounds)
        cuts.add_up(self._bounds, self._share_arrays, self._scratch, self._parts)
        constants, starts, options, gains = self._parts
        terms = gains[: starts[-1]].copy(), options[: starts[-1]].copy(), starts.copy()
        batch = CutBatch(owners, constants.copy(), sparse.csr_array(terms, shape=(len(owners), len(point))))
        if not is_decision:
            return Evaluation(batch.heights(point), batch)
        rewards = np.empty(len(self._lists.aligned))
        cuts.earned(self._lists, offered, rewards)
        return Evaluation(self._shares @ rewards, batch)


class _Scored(Evaluation):
    """An evaluation whose cuts are made when they are first read or sent."""

    def __init__(self, values: Vector, make_cuts: Callable[[], CutBatch]) -> None:
        vars(self).update(values=values, make_cuts=make_cuts)

    @cached_property
    def cuts(self) -> CutBatch:
        made: CutBatch = vars(self)["make_cuts"]()
        return made

    def __reduce__(self) -> tuple[type[Evaluation], tuple[Vector, CutBatch]]:
        return Evaluation, (self.values, self.cuts)
