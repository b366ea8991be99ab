"""The linear program of the node at hand."""

import math
from dataclasses import dataclass

import numpy as np

from cutstream_core.arrays import Indices, Matrix, Vector
from cutstream_core.cuts import FEASIBILITY, CutBatch
from cutstream_core.lines import Lines
from cutstream_core.model import LinearModel
from cutstream_core.monitor import Monitor
from cutstream_core.numerics.scaling import power_of_two
from cutstream_master.benders.native_tree import simplex
from cutstream_master.benders.native_tree.basis import Basis
from cutstream_master.benders.native_tree.proof import SPOILT
from cutstream_master.benders.native_tree.rows import Rows, merge
from cutstream_master.benders.native_tree.state import Iterate, NodeProblem, Scratch

PIVOTS_PER_INVERSION = 1000
AGE = 3
"""A cut leaves once it has been slack in this many solves in a row, unless that leaves under `FEWEST_ROWS`."""
FEWEST_ROWS = 300


@dataclass(frozen=True, eq=False)
class Snapshot:
    """All that a node needs to carry on where its parent ended."""

    rows: Rows
    columns: Lines
    ages: Indices
    weights: Vector
    keys: Indices
    tight: Indices
    basic: Indices
    inverse: Matrix
    pivots: int
    lower: Vector
    upper: Vector
    point: Vector

    @property
    def bytes(self) -> int:
        return 24 * len(self.columns.values) + 48 * len(self.ages) + 32 * len(self.point) + self.inverse.nbytes


class NodeLP:
    """Minimises a model's objective plus the highest cut of each group, between `lower` and `upper`.

    Those bounds may be narrowed in place. Only `load` widens them, since rows forget the columns that are fixed.
    """

    _program: NodeProblem
    _iterate: Iterate
    _ages: Indices

    def __init__(
        self, model: LinearModel, cuts: CutBatch, groups: int, monitor: Monitor, room: float = math.inf
    ) -> None:
        """Each group needs a cut. Tolerances count in `unit`: a typical slope, or the objective's `room` if less."""
        width = model.column_count
        self.lower, self.upper = model.lower.copy(), model.upper.copy()
        self._monitor, self._offset = monitor, model.offset
        typical = _typical(cuts[cuts.owners != FEASIBILITY].slopes.data) or _typical(model.cost) or 1.0
        self.unit = float(room) if 0 < room < typical else typical
        self._cost, self._point, self._reduced = model.cost / self.unit, model.lower.copy(), np.zeros(width)
        self._levels, self._scratch = np.zeros(groups + 1), Scratch.blank(0)
        size, pivots, keys, tight, basic = (np.zeros(n, np.int64) for n in (1, 1, groups + 1, width + 1, width + 1))
        self._basis = Basis(size, keys, tight, basic, np.full(width, -1), np.empty((width + 1, width + 1)), pivots)
        empty_row = Rows(np.array([groups]), np.zeros(1), Lines.blank(1, 0))
        self._set_rows(empty_row, Lines.blank(width, 0), np.zeros(1), np.zeros(1, np.int64))
        rules = _rules(model)
        self._permanent = 1 + len(rules)
        self.add(CutBatch.join([rules, cuts]), np.arange(len(rules) + len(cuts)))
        self._restart()

    @property
    def point(self) -> Vector:
        return np.fmin(np.fmax(self._point, self.lower), self.upper)

    @property
    def estimates(self) -> Vector:
        return self._levels[:-1] * self.unit

    @property
    def reduced_costs(self) -> Vector:
        """Moving a column off the bound that its reduced cost favours raises the last proven bound at this rate."""
        return self._reduced * self.unit

    @property
    def tolerance(self) -> float:
        """The violation of a cut that a solve is sure to heed."""
        return 2 * simplex.TOLERANCE * self.unit

    def add(self, cuts: CutBatch, chosen: Indices) -> None:
        """Add some cuts of a batch, and drop those that have been slack for long."""
        old, new, kept, basis = self._program.rows, Rows.of(cuts), self._wanted(), self._basis
        count, starts = len(kept) + len(chosen), cuts.slopes.indptr
        entries = int(old.slopes.starts[-1]) + int((starts[chosen + 1] - starts[chosen]).sum())
        rows, columns = Rows.blank(count, entries), Lines.blank(len(self._point), entries)
        fixed = np.where((self.lower == self.upper) & (basis.positions < 0), self.lower, np.nan)
        merge(old, kept, new, chosen, self.unit, fixed, rows, columns)
        for members in (basis.keys, basis.tight[: basis.size[0]]):
            members[:] = kept.searchsorted(members)
        weights, ages = np.zeros(count), np.zeros(count, np.int64)
        weights[: len(kept)], ages[: len(kept)] = self._iterate.weights[kept], self._ages[kept]
        self._set_rows(rows, columns, weights, ages)

    def solve(self, cutoff: float) -> float:
        """Return a proven bound, or inf for no point. Below the cutoff it is the minimum, unless the pivots stall."""
        arguments = self._program, self._basis, self._iterate, self._scratch
        limit, remedies = float(cutoff - self._offset) / self.unit, [self._restart, self._invert]
        for _ in range(5 + (len(self._ages) + len(self._point)) // 20):
            self._monitor.check()
            bound = simplex.optimise(*arguments, limit, PIVOTS_PER_INVERSION)
            if self._basis.pivots[0] >= PIVOTS_PER_INVERSION:
                self._invert()
            elif remedies and bound < limit and not self._is_met(bound):
                remedies.pop()()
            else:
                break
        slack = self._levels[self._program.rows.owners] - self._iterate.heights > 10 * simplex.TOLERANCE
        self._ages = (self._ages + 1) * slack
        return bound * self.unit + self._offset

    def save(self) -> Snapshot:
        basis, size, program = self._basis, self._basis.size[0], self._program
        return Snapshot(
            program.rows,
            program.columns,
            self._ages,
            self._iterate.weights.copy(),
            basis.keys.copy(),
            basis.tight[:size].copy(),
            basis.basic[:size].copy(),
            basis.inverse[:size, :size].copy(),
            int(basis.pivots[0]),
            self.lower.copy(),
            self.upper.copy(),
            self._point.copy(),
        )

    def load(self, saved: Snapshot) -> None:
        basis, size = self._basis, len(saved.basic)
        self.lower[:], self.upper[:], self._point[:] = saved.lower, saved.upper, saved.point
        basis.size[0], basis.pivots[0], basis.keys[:] = size, saved.pivots, saved.keys
        basis.tight[:size], basis.basic[:size], basis.inverse[:size, :size] = saved.tight, saved.basic, saved.inverse
        basis.positions[:] = -1
        basis.positions[saved.basic] = np.arange(size)
        self._set_rows(saved.rows, saved.columns, saved.weights.copy(), saved.ages)

    def _is_met(self, bound: float) -> bool:
        """In any basis the point's objective equals the bound, unless rounding errors have spoilt the inverse."""
        terms = np.concatenate([self._cost * self._point, self._levels])
        return bool(abs(terms.sum() - bound) <= simplex.TOLERANCE * (len(terms) + np.abs(terms).sum()))

    def _wanted(self) -> Indices:
        basis, ages = self._basis, self._ages
        if len(ages) <= FEWEST_ROWS:
            return np.arange(len(ages))
        wanted = ages < AGE
        if np.count_nonzero(wanted) < FEWEST_ROWS:
            wanted[ages.argpartition(FEWEST_ROWS)[:FEWEST_ROWS]] = True
        wanted[: self._permanent] = wanted[basis.keys] = wanted[basis.tight[: basis.size[0]]] = True
        return np.flatnonzero(wanted)

    def _set_rows(self, rows: Rows, columns: Lines, weights: Vector, ages: Indices) -> None:
        self._ages = ages
        self._program = NodeProblem(rows, columns, self._cost, self.lower, self.upper)
        self._iterate = Iterate(self._point, self._reduced, weights, np.empty(len(weights)), self._levels)
        length = len(weights) + len(self._point)
        if length > len(self._scratch.members):
            self._scratch = Scratch.blank(2 * length)

    def _invert(self) -> None:
        basis, size, rows = self._basis, self._basis.size[0], self._program.rows
        tight, basis.pivots[0] = basis.tight[:size], 0
        slopes = rows.slopes.matrix(len(self._point))
        differences = (slopes[tight] - slopes[basis.keys[rows.owners[tight]]])[:, basis.basic[:size]]
        try:
            inverse = basis.inverse[:size, :size] = np.linalg.inv(differences.toarray())
        except np.linalg.LinAlgError:
            self._restart()
        else:
            if not np.abs(inverse).max(initial=0.0) < SPOILT:
                self._restart()

    def _restart(self) -> None:
        """Make each group's last row its key, and no column basic."""
        basis, owners = self._basis, self._program.rows.owners
        basis.size[0], basis.positions[:], self._iterate.weights[:] = 0, -1, 0.0
        np.maximum.at(basis.keys, owners, np.arange(len(owners)))
        basis.keys[-1] = 0


def _rules(model: LinearModel) -> CutBatch:
    """Return each finite side of the model's rows as a cut."""
    sides = (model.row_lower, -model.matrix), (-model.row_upper, model.matrix)
    cuts = CutBatch.join([CutBatch.of(FEASIBILITY, *side) for side in sides])
    return cuts[np.isfinite(cuts.constants)]


def _typical(values: Vector) -> float:
    """Return a power of two near the median size of the values that are not 0, or else 0."""
    sizes = np.abs(values[values != 0])
    return float(power_of_two(np.median(sizes))) if sizes.size else 0.0
