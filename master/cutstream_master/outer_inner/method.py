"""The loop: tighten the bounds, solve the master, solve locally from its answer, and refine where it is wrong."""

import itertools
import math
from collections.abc import Sequence
from typing import NoReturn

import numpy as np

from cutstream_core.errors import Contradiction, NumericalError
from cutstream_core.incumbent import Listener
from cutstream_core.lp.ladder import Option
from cutstream_core.monitor import Interrupted
from cutstream_core.nonlinear import NonlinearProblem
from cutstream_core.outcome import Certificate, Outcome, WarmStart
from cutstream_core.protocols import Solver
from cutstream_core.result import Status
from cutstream_master.outer_inner.inner import Breakpoints
from cutstream_master.outer_inner.patience import PATIENCE_SECONDS
from cutstream_master.outer_inner.relaxation import Flaw, Relaxation, Solution
from cutstream_master.outer_inner.search import Closed, Search
from cutstream_master.outer_inner.tightening import tighten
from cutstream_master.signals import Infeasible, Stalled
from cutstream_master.start import locate

RANDOM_STARTS = 4
CUT_ROUNDS = 30
CUT_GAIN = 0.02
"""Tangents are added while a round of them closes this share of the gap."""
TIGHTENED_COLUMNS = 48
"""How many columns a round works on. The number doubles whenever a round gains too little."""
TIGHTENING_GAIN = 0.1
"""Bounds are tightened while a round takes this share off the ranges that it works on."""
MASTER_GAP_SHARE = 0.1
"""A master is solved to this share of the open gap."""
REFINED_WORTH = 0.9
"""The share of what a master's point gains by its violations that one round of splits goes after."""


class OuterInner:
    def __init__(self, problem: NonlinearProblem, solver: Solver, on_change: Listener) -> None:
        self._monitor = solver.monitor
        self._search = Search(problem, solver, on_change)
        self._breakpoints = Breakpoints(self._search.model)
        self._breakpoints.add_switches(self._search.model)

    def solve(self, warm_start: WarmStart | None = None) -> Outcome:
        incumbent, method, failure = self._search.incumbent, self._monitor.method, None
        try:
            status = self._conclude(warm_start or WarmStart())
        except Infeasible as evidence:
            return Outcome(Status.INFEASIBLE, method, certificate=Certificate(str(evidence)))
        except NumericalError as error:
            status, failure = Status.STOPPED, error
        self._monitor.checkpoint(self._search.warm_start)
        return incumbent.outcome(status, method, failure=failure)

    def _conclude(self, warm_start: WarmStart) -> Status:
        try:
            try:
                self._begin(warm_start)
                self._close_gap()
            except Contradiction as contradiction:
                self._monitor.warn(f"The problem was solved again without presolve, because {contradiction}.")
                self._search.start_over()
                self._close_gap(presolve="off")
        except Closed:
            return Status.OPTIMAL
        except Interrupted:
            if status := self._monitor.interruption():
                return status
            cause = f"the gap has not halved in {PATIENCE_SECONDS:.0f} seconds. Set `time_limit` to search for longer"
        except Contradiction:
            self._search.incumbent.withdraw_bound()
            raise
        except Stalled:
            cause = "rounding errors keep the relaxation from getting any tighter. Ask for a wider `gap`"
        raise NumericalError(cause)

    def _close_gap(self, **options: Option) -> NoReturn:
        while True:
            self._tighten()
            self._solve_master(options)

    def _begin(self, warm_start: WarmStart) -> None:
        search, settings = self._search, self._search.solver.settings
        self._monitor.phase, box = "local solves", search.decisions
        given = [] if warm_start.incumbent is None else [warm_start.incumbent]
        if settings.start is not None:
            given.append(
                locate(search.problem, search.model.linear, settings.start, "settings.start")[: len(box.lower)]
            )
        for start in [*given, box.lower]:
            search.offer(search.judge.candidate(search.judge.snapped(start, box)))
        search.prove(warm_start.bound)
        shares = np.random.default_rng(settings.seed).random((RANDOM_STARTS, len(box.lower)))
        search.descend([*given, box.upper, box.lower, *(box.lower + shares * box.width)])

    def _tighten(self) -> None:
        """Shrink the box with LPs for as long as that pays."""
        search = self._search
        self._monitor.phase = "bound tightening"
        search.propagate()
        count = TIGHTENED_COLUMNS
        while True:
            relaxation = search.relax(Breakpoints(search.model))
            solution, before = self._cut(relaxation), search.box
            search.descend([solution.point])
            if not (loose := relaxation.loose_columns(solution)):
                return
            columns = np.array(loose[:count])
            search.box = tighten(relaxation.program, search.box, columns, search.solver, search.patience)
            search.propagate()
            if np.mean(search.box.width[columns] / before.width[columns]) > 1 - TIGHTENING_GAIN:
                if count >= len(loose):
                    return
                count *= 2

    def _cut(self, relaxation: Relaxation) -> Solution:
        search, last = self._search, -math.inf
        for solution in itertools.islice(relaxation.linear_optima(search.patience), CUT_ROUNDS):
            search.prove(solution.bound)
            if solution.bound - last < CUT_GAIN * (search.incumbent.objective - solution.bound):
                break
            last = solution.bound
        return solution

    def _solve_master(self, options: dict[str, Option]) -> None:
        """Solve and refine the MILP until a better decision turns up, which is worth tightening for."""
        search, incumbent = self._search, self._search.incumbent
        self._monitor.phase = "master"
        self._cut(search.relax(Breakpoints(search.model)))
        known = incumbent.objective
        while True:
            relaxation = search.relax(self._breakpoints)
            gap = MASTER_GAP_SHARE * (incumbent.objective - incumbent.bound)
            solution = relaxation.mixed_optimum(gap, search.patience, search.prove, **options)
            self._monitor.statistics.nodes += relaxation.nodes
            search.prove(solution.bound)
            search.descend([solution.point])
            cuts, splits = search.tangents.separate(solution.point), self._split(relaxation.flaws(solution), solution)
            if incumbent.objective < known - search.allowance:
                return
            if not cuts and not splits and gap >= MASTER_GAP_SHARE * (incumbent.objective - incumbent.bound):
                raise Stalled

    def _split(self, flaws: Sequence[Flaw], solution: Solution) -> int:
        """Add breakpoints for the flaws that are worth most, and return their number."""
        total, covered, split = sum(flaw.worth for flaw in flaws), 0.0, set[int]()
        for flaw in flaws:
            if split and covered > REFINED_WORTH * total:
                break
            for column in set(flaw.arguments) - split:
                if self._breakpoints.split(column, solution.point[column], self._search.box):
                    split.add(column)
            covered += flaw.worth
        return len(split)
