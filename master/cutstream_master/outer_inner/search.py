"""What the steps of the method share: the best decision, the bound, and the box that holds all better decisions."""

import math
from collections.abc import Sequence

import numpy as np

from cutstream_core.arrays import Vector
from cutstream_core.errors import Contradiction
from cutstream_core.incumbent import Incumbent, Listener
from cutstream_core.nonlinear import NonlinearProblem
from cutstream_core.numerics.gap import Tolerance
from cutstream_core.numerics.tolerances import TIE
from cutstream_core.outcome import WarmStart
from cutstream_core.protocols import Solver
from cutstream_master.outer_inner.inner import Breakpoints
from cutstream_master.outer_inner.judge import Candidate, Judge
from cutstream_master.outer_inner.local import solve_locally
from cutstream_master.outer_inner.outer import Tangents
from cutstream_master.outer_inner.patience import Patience
from cutstream_master.outer_inner.propagation import Propagator
from cutstream_master.outer_inner.relaxation import Relaxation
from cutstream_master.signals import Infeasible


class Closed(Exception):
    """The gap is closed."""


class Search:
    def __init__(self, problem: NonlinearProblem, solver: Solver, on_change: Listener = lambda _: None) -> None:
        self.problem, self.solver = problem, solver
        self.model = model = problem.formulate()
        self.patience, self.judge = Patience(solver.monitor), Judge(problem, model)
        tolerance = Tolerance.of(solver.settings, integer=bool(model.linear.integer.any()))
        self.incumbent = Incumbent(tolerance, on_change)
        self.box = problem.narrow(model.box)
        self.decisions = self.box[: model.decision_count]
        self.tangents = Tangents(model, self.box)
        self._propagator = Propagator(problem, model, self.patience)

    @property
    def cutoff(self) -> float:
        """Just above the best objective, so that every relaxation holds the best decision and none can be empty."""
        best = self.incumbent
        return best.objective + self.allowance / 10 + TIE * max(abs(best.objective), best.size)

    @property
    def allowance(self) -> float:
        return self.incumbent.tolerance.allowance(self.incumbent.objective, self.incumbent.size)

    def start_over(self) -> None:
        """Keep the best decision, and forget all that was deduced."""
        self.incumbent.withdraw_bound()
        self.box = self.problem.narrow(self.model.box)

    def warm_start(self) -> WarmStart:
        return WarmStart(self.incumbent.point, self.incumbent.bound)

    def offer(self, candidate: Candidate | None) -> None:
        if candidate:
            self.incumbent.offer(candidate.point, candidate.objective, candidate.size)

    def descend(self, starts: Sequence[Vector]) -> None:
        """Solve locally from the decisions of some points."""
        count = self.model.decision_count
        solve_locally(self.judge, self.decisions, [start[:count] for start in starts], self.solver, self.offer)
        self.prove(-math.inf)

    def prove(self, bound: float) -> None:
        """Take a relaxation's bound. Each holds the best decision, so one above it raises `Contradiction`."""
        self.incumbent.raise_bound(bound)
        self.patience.note(self.incumbent.gap)
        self.solver.monitor.checkpoint(self.warm_start)
        if self.incumbent.closed:
            raise Closed

    def propagate(self) -> None:
        """Narrow the box, take the bound that it gives before any LP is solved, and lay new tangents over it."""
        try:
            self.box, linear = self._propagator.narrow(self.box, self.cutoff), self.model.linear
        except Infeasible:
            if self.incumbent.point is None:
                raise
            raise Contradiction("the tightened bounds left out the best decision") from None
        self.prove(linear.objective(np.where(linear.cost > 0, self.box.lower, self.box.upper)))
        self.tangents = Tangents(self.model, self.box)
        if self.incumbent.point is not None:
            self.tangents.touch(self.problem.lift(self.incumbent.point))

    def relax(self, breakpoints: Breakpoints) -> Relaxation:
        statistics = self.solver.monitor.statistics
        statistics.rounds += 1
        statistics.cuts = max(statistics.cuts, len(self.tangents))
        return Relaxation(self.model, self.box, self.cutoff, self.tangents, breakpoints)
