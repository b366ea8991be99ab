"""Branch-and-Benders-cut in which each node inherits its parent's cuts, basis and inverse."""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import sparse

from cutstream_core.arrays import Indices, Vector
from cutstream_core.cuts import FEASIBILITY, CutBatch
from cutstream_core.decomposition import Decomposition
from cutstream_core.numerics.tolerances import INTEGRALITY, TIE
from cutstream_master.benders.heuristics import Heuristics
from cutstream_master.benders.native_tree.branching import Fork, by_looking_ahead, by_slopes
from cutstream_master.benders.native_tree.node_lp import NodeLP
from cutstream_master.benders.native_tree.open_nodes import Node, OpenNodes
from cutstream_master.benders.search import Search
from cutstream_master.benders.separation import Policy, TailOff, most_violated
from cutstream_master.signals import Infeasible

MOST_COLUMNS = 4000
BLENDED = 4
"""The root separates the mean of this many of its last minima, which is steadier than one and still sparse."""
TAIL_ROUNDS, TAIL_GAIN = 5, 0.02
POLICY = Policy(rounds_per_node=6, kept_violation=0.95, worthwhile_lift=0.1)
ROUNDS_AT_DECISIONS = 100
NUDGES = (1e-3, 0.03, 0.3)
"""How far towards the best decision a point moves, in turn, while its cuts only rule points out."""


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
        self._search, self._incumbent, self._heuristics = search, search.incumbent, heuristics
        self._model = replace(model, lower=relaxation.lower, upper=relaxation.upper).with_whole_bounds()
        lower, upper = self._model.lower, self._model.upper
        if (lower > upper).any():
            raise Infeasible
        self._floors = relaxation.layout.floors
        self._floor = model.objective(np.where(model.cost < 0, upper, lower)) + float(self._floors.sum())
        self._rule = by_slopes if search.decomposition.tuning.branching == "slopes" else by_looking_ahead
        self._start_afresh()

    def close_root(self) -> None:
        """Raise the bound by stabilised rounds. Their cuts go to the pool, and so into checkpoints."""
        search, core_point = self._search, self._search.decomposition.core_point
        minima = deque([] if core_point is None else [core_point] * BLENDED, maxlen=BLENDED)
        tail_off = TailOff(TAIL_ROUNDS, TAIL_GAIN)
        while not self._is_settled(bound := self._solve()):
            self._incumbent.raise_bound_on_better(bound)
            if tail_off.has_set_in(bound, self._gap(bound)):
                return
            minima.append(point := self._lp.point)
            trial = np.mean(minima, axis=0)
            self._heuristics.run_if_due(trial)
            if self._is_too_coarse:
                self._start_afresh()
                continue
            chosen, _ = self._separate(trial, point, 1.0)
            if chosen.size:
                self._add(chosen)
                # A row in place of steep cuts holds only for better decisions, so it must not outlive this search.
                search.relaxation.pool.archive(self._last_cuts[chosen[self._last_cuts.owners[chosen] != FEASIBILITY]])
            elif len(minima) == 1:
                return
            else:
                minima.clear()
            search.checkpoint()

    def search(self) -> None:
        self._search.monitor.phase = "search"
        if not self._is_settled(self._solve()):
            self._heuristics.run(self._lp.point)
        self._explore()
        while self._nodes and not self._incumbent.closed:
            self._start_afresh()
            self.close_root()
            self._explore()
        if self._incumbent.point is None:
            raise Infeasible

    @property
    def _room(self) -> float:
        """How far the best decision lies above the floors."""
        return self._incumbent.objective - self._floor

    @property
    def _is_too_coarse(self) -> bool:
        """Tell whether the program's unit dates from decisions that were worse by orders of magnitude."""
        return 0 < self._room < self._lp.unit / 100

    def _start_afresh(self) -> None:
        """Build the root from the floors and the pool."""
        floors, width = self._floors, self._model.column_count
        flat = CutBatch.of(np.arange(len(floors)), floors, sparse.csr_array((len(floors), width)))
        self._last_cuts = CutBatch.join([flat[np.isfinite(floors)], self._search.relaxation.pool.everything()])
        self._lp = NodeLP(self._model, self._last_cuts, len(floors), self._search.monitor, self._room)
        self._nodes, self._lowest_pruned = OpenNodes(), math.inf

    def _explore(self) -> None:
        """Search until the gap is closed, no node is left or the program is too coarse."""
        search, incumbent, lp, nodes = self._search, self._incumbent, self._lp, self._nodes
        self._visit(incumbent.bound)
        while True:
            if nodes or incumbent.point is not None:
                incumbent.raise_bound_on_better(min(nodes.bound, self._lowest_pruned))
            search.checkpoint()
            if not nodes or incumbent.closed or self._is_too_coarse:
                return
            node = nodes.pop()
            if self._is_settled(node.bound):
                self._lowest_pruned = min(self._lowest_pruned, node.bound)
                continue
            search.monitor.statistics.nodes += 1
            lp.load(node.parent)
            lp.lower[node.column] = lp.upper[node.column] = node.value
            self._visit(node.bound)

    def _visit(self, inherited: float) -> None:
        lp, nodes, incumbent = self._lp, self._nodes, self._incumbent
        bound = max(self._tighten(), inherited)
        if self._is_settled(bound):
            self._lowest_pruned = min(self._lowest_pruned, bound)
            return
        point, free = lp.point, np.flatnonzero(lp.lower < lp.upper)
        if not free.size:
            self._search.separator.evaluate(point)
            return
        fractional = free[np.abs(point[free] - 0.5) < 0.5 - INTEGRALITY]
        split = self._rule(
            Fork(lp, bound, incumbent.objective, fractional if fractional.size else free, self._last_cuts)
        )
        saved = lp.save()
        # Until there is a decision, the search dives for one.
        if incumbent.point is not None:
            nodes.end_dive()
        add = nodes.dive_into if incumbent.point is None else nodes.add
        for value in (0, 1):
            add(Node(split.bounds[value], saved, split.column, value))

    def _tighten(self) -> float:
        """Add cuts at the node for as long as they pay, and return its bound."""
        bound = self._solve()
        for done in range(ROUNDS_AT_DECISIONS):
            point = self._lp.point
            is_fractional = np.abs(point - 0.5).min() < 0.5 - INTEGRALITY
            if self._is_settled(bound) or (is_fractional and done >= POLICY.rounds_per_node):
                break
            if not done:
                self._heuristics.run_if_due(point)
            chosen, lift = self._separate(point, point, POLICY.kept_violation)
            if not chosen.size or (is_fractional and not POLICY.is_worthwhile(lift, self._gap(bound))):
                break
            self._add(chosen)
            bound = max(self._solve(), bound)
            if np.array_equal(point, self._lp.point):
                break
        return bound

    def _solve(self) -> float:
        """Solve the node's program, and fix the columns that no better decision moves off their bounds."""
        lp, best = self._lp, self._incumbent.objective
        bound = lp.solve(best)
        if bound < best:
            costs, room = lp.reduced_costs, best - bound
            np.copyto(lp.upper, lp.lower, where=costs > room)
            np.copyto(lp.lower, lp.upper, where=costs < -room)
        return bound

    def _separate(self, trial: Vector, point: Vector, share: float) -> tuple[Indices, float]:
        """Ask for cuts at a trial. Return the fewest that hold a share of the violation at a point, and all of that."""
        estimates = self._lp.estimates
        for cuts in self._cuts_at(trial, estimates):
            self._last_cuts = cuts
            violations, ruling_out = cuts.violations(point, estimates), cuts.owners == FEASIBILITY
            violated = np.flatnonzero(
                violations > np.where(ruling_out, TIE * np.abs(cuts.constants), self._lp.tolerance)
            )
            if ruling_out[violated].any():
                return violated, math.inf
            if violated.size:
                return violated[most_violated(violations[violated], share)], violations[violated].sum()
        return violated, 0.0

    def _cuts_at(self, trial: Vector, estimates: Vector) -> Iterator[CutBatch]:
        """Yield the selected cuts, and then those to fall back on."""
        separator, best = self._search.separator, self._incumbent.point
        outcome = separator.evaluate(trial)
        selected = separator.select(outcome, estimates)
        yield selected
        if selected is not outcome.cuts:
            yield outcome.cuts
        # On the brink of infeasibility or of a steep price, only a point a little inside tells the values.
        for nudge in NUDGES:
            if best is not None and (self._last_cuts.owners == FEASIBILITY).any():
                yield separator.evaluate(trial + nudge * (best - trial)).cuts

    def _add(self, chosen: Indices) -> None:
        self._lp.add(self._last_cuts, chosen)
        if self._incumbent.point is None:
            # Should there be no decision at all, these cuts are the certificate.
            self._search.relaxation.pool.archive(self._last_cuts[chosen[self._last_cuts.owners[chosen] == FEASIBILITY]])
        self._search.monitor.statistics.cuts += len(chosen)

    def _is_settled(self, bound: float) -> bool:
        return bound == math.inf or self._incumbent.would_close(bound)

    def _gap(self, bound: float) -> float:
        """Return how far the best decision lies above a bound, or a guess while there is none."""
        return 0.01 * abs(bound) if self._incumbent.point is None else self._incumbent.objective - bound
