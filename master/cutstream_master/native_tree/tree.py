"""Branch-and-Benders-cut in which each node inherits its parent's cuts, basis and inverse."""

import math
from collections import deque
from dataclasses import replace

import numpy as np
from scipy import sparse

from cutstream_core.arrays import Indices, Vector
from cutstream_core.cuts import FEASIBILITY, CutBatch
from cutstream_core.decomposition import Decomposition
from cutstream_core.model import INTEGRALITY_TOLERANCE
from cutstream_master.heuristics import Heuristics
from cutstream_master.native_tree.branching import Fork, by_looking_ahead, by_slopes
from cutstream_master.native_tree.node_lp import NodeLP
from cutstream_master.native_tree.open_nodes import Node, OpenNodes
from cutstream_master.search import Search
from cutstream_master.signals import Infeasible

MOST_COLUMNS = 4000
BLEND = (8, 4, 2, 1)
"""The root separates a mean of its last minima, with these weights from the latest back."""
TAIL_ROUNDS, TAIL_GAIN = 5, 0.02
"""The root ends once this many rounds close no more than this share of the gap."""
ROUNDS_PER_NODE, ROUNDS_AT_DECISIONS = 6, 100
KEPT_VIOLATION = 0.95
"""The share of a point's total violation that its cuts must hold."""
WORTHWHILE_VIOLATION = 0.1
"""Cuts at a node's fractional point must lift it by this share of the gap."""


def suits(decomposition: Decomposition) -> bool:
    """Tell whether a family asks for this tree, and its master is one that the tree can search."""
    model = decomposition.model
    is_plain = decomposition.limit is None and decomposition.minorant is None and not decomposition.relaxed
    is_small = model.column_count <= MOST_COLUMNS and bool(model.binary.all())
    return decomposition.tuning.tree == "native" and decomposition.fractional and is_plain and is_small


class NativeTree:
    def __init__(self, search: Search, heuristics: Heuristics) -> None:
        """Each group needs a cut or a floor."""
        relaxation, model = search.relaxation, search.decomposition.model
        self._search, self._record, self._heuristics = search, search.record, heuristics
        lower, upper = np.ceil(relaxation.lower - 1e-9) + 0.0, np.floor(relaxation.upper + 1e-9)
        if (lower > upper).any():
            raise Infeasible
        floors = relaxation.layout.floors
        flat = CutBatch.of(np.arange(len(floors)), floors, sparse.csr_array((len(floors), model.column_count)))
        self._last_cuts = CutBatch.join([flat[np.isfinite(floors)], relaxation.pool.everything()])
        self._lp = NodeLP(replace(model, lower=lower, upper=upper), self._last_cuts, len(floors), search.monitor)
        self._rule = by_slopes if search.decomposition.tuning.branching == "slopes" else by_looking_ahead
        self._nodes = OpenNodes()
        self._lowest_pruned = math.inf

    def close_root(self) -> None:
        """Raise the bound by in-out rounds. Their cuts go to the pool, and so into checkpoints."""
        search, record, lp = self._search, self._record, self._lp
        core_point = search.decomposition.core_point
        minima = deque([] if core_point is None else [core_point] * len(BLEND), maxlen=len(BLEND))
        bounds: deque[float] = deque([-math.inf], maxlen=TAIL_ROUNDS + 1)
        while not self._is_settled(bound := self._solve()):
            record.raise_bound(bound)
            bounds.append(bound)
            if bound - bounds[0] <= TAIL_GAIN * self._gap(bound):
                return
            point = lp.point
            minima.appendleft(point)
            trial = np.average(minima, axis=0, weights=BLEND[: len(minima)])
            self._heuristics.run_if_due(trial)
            chosen, _ = self._separate(trial, point, 1.0)
            if chosen.size:
                self._add(chosen)
                search.relaxation.pool.archive(self._last_cuts[chosen])
            elif len(minima) == 1:
                return
            else:
                minima.clear()
            search.checkpoint()

    def search(self) -> None:
        search, record, lp, nodes = self._search, self._record, self._lp, self._nodes
        if not self._is_settled(self._solve()):
            self._heuristics.run(lp.point)
        self._visit(record.bound)
        while nodes:
            record.raise_bound(min(nodes.bound, self._lowest_pruned))
            search.checkpoint()
            if record.closed:
                return
            node = nodes.pop()
            if self._is_settled(node.bound):
                self._lowest_pruned = min(self._lowest_pruned, node.bound)
                continue
            search.monitor.statistics.nodes += 1
            lp.load(node.parent)
            lp.lower[node.column] = lp.upper[node.column] = node.value
            self._visit(node.bound)
        if record.point is None:
            raise Infeasible
        record.raise_bound(self._lowest_pruned)

    def _visit(self, inherited: float) -> None:
        lp, nodes, record = self._lp, self._nodes, self._record
        bound = max(self._tighten(), inherited)
        if self._is_settled(bound):
            self._lowest_pruned = min(self._lowest_pruned, bound)
            return
        point, free = lp.point, np.flatnonzero(lp.lower < lp.upper)
        if not free.size:
            self._search.separator.evaluate(point)
            return
        fractional = free[np.abs(point[free] - 0.5) < 0.5 - INTEGRALITY_TOLERANCE]
        split = self._rule(Fork(lp, bound, record.objective, fractional if fractional.size else free, self._last_cuts))
        saved = lp.save()
        # Until there is a decision, the search dives for one.
        if record.point is not None:
            nodes.end_dive()
        add = nodes.dive_into if record.point is None else nodes.add
        for value in (0, 1):
            add(Node(split.bounds[value], saved, split.column, value))

    def _tighten(self) -> float:
        """Add cuts at the node for as long as they pay, and return its bound."""
        bound = self._solve()
        for done in range(ROUNDS_AT_DECISIONS):
            point = self._lp.point
            is_fractional = np.abs(point - 0.5).min() < 0.5 - INTEGRALITY_TOLERANCE
            if self._is_settled(bound) or (is_fractional and done >= ROUNDS_PER_NODE):
                break
            if not done:
                self._heuristics.run_if_due(point)
            chosen, lift = self._separate(point, point, KEPT_VIOLATION)
            if not chosen.size or (is_fractional and lift < WORTHWHILE_VIOLATION * self._gap(bound)):
                break
            self._add(chosen)
            bound = max(self._solve(), bound)
        return bound

    def _solve(self) -> float:
        """Solve the node's program, and fix the columns that no better decision moves off their bounds."""
        lp, best = self._lp, self._record.objective
        bound = lp.solve(best)
        if bound < best:
            costs, room = lp.reduced_costs, best - bound
            np.copyto(lp.upper, lp.lower, where=costs > room)
            np.copyto(lp.lower, lp.upper, where=costs < -room)
        return bound

    def _separate(self, trial: Vector, point: Vector, share: float) -> tuple[Indices, float]:
        """Ask for cuts at a trial. Return the fewest that hold a share of the violation at a point, and all of that."""
        separator, estimates = self._search.separator, self._lp.estimates
        outcome = separator.evaluate(trial)
        for cuts in (separator.select(outcome, estimates), outcome.cuts):
            self._last_cuts, violations = cuts, cuts.violations(point, estimates)
            ruling_out = cuts.owners == FEASIBILITY
            if (violated := (ruling_out & (violations > 0)).nonzero()[0]).size:
                return violated, math.inf
            if (violated := (violations > self._lp.tolerance).nonzero()[0]).size:
                order = violated[(-violations[violated]).argsort(kind="stable")]
                totals = violations[order].cumsum()
                return order[: totals.searchsorted(share * totals[-1]) + 1], totals[-1]
        return violated, 0.0

    def _add(self, chosen: Indices) -> None:
        self._lp.add(self._last_cuts, chosen)
        self._search.monitor.statistics.cuts += len(chosen)

    def _is_settled(self, bound: float) -> bool:
        return bound == math.inf or self._record.would_close(bound)

    def _gap(self, bound: float) -> float:
        """Return how far the best decision lies above a bound, or a guess while there is none."""
        return 0.01 * abs(bound) if self._record.point is None else self._record.objective - bound
