"""Benders decomposition from the first point to the final status."""

import copy
import math
from dataclasses import replace

from cutstream_core.arrays import Vector
from cutstream_core.decomposition import Decomposition
from cutstream_core.errors import Contradiction, NumericalError
from cutstream_core.incumbent import Incumbent
from cutstream_core.lp.certificates import without_costs
from cutstream_core.monitor import Interrupted
from cutstream_core.numerics.gap import Tolerance
from cutstream_core.numerics.tolerances import FEASIBILITY
from cutstream_core.outcome import Certificate, Outcome, WarmStart
from cutstream_core.protocols import Oracles, Task
from cutstream_core.result import Status
from cutstream_master import start
from cutstream_master.benders import selection
from cutstream_master.benders.algorithms import Algorithm
from cutstream_master.benders.feasibility import FeasibilityOracles, without_objective
from cutstream_master.benders.reduction import tell_bounds
from cutstream_master.benders.search import Search
from cutstream_master.benders.separator import Separator
from cutstream_master.benders.steepness import Steepness
from cutstream_master.bundle.evaluator import Evaluator
from cutstream_master.bundle.grouping import Grouping
from cutstream_master.bundle.layout import Layout
from cutstream_master.bundle.relaxation import Relaxation
from cutstream_master.bundle.units import Units
from cutstream_master.signals import Infeasible, Stalled, TooSteep, Unbounded

SWITCH_GAP = 1e-3
"""Within this gap, selected cuts no longer repay their programs."""


class Benders:
    """One solve: it scales the master, makes the first round, runs an algorithm, and says how that ended."""

    def __init__(self, task: Task, decomposition: Decomposition, oracles: Oracles, algorithm: Algorithm) -> None:
        self._task, self._oracles, self._algorithm = task, oracles, algorithm
        self._problem, self._settings, self._monitor = task.problem, task.settings, task.solver.monitor
        self._warm_start, self._integer = task.warm_start or WarmStart(), decomposition.is_integer
        self._unscaled, self._units = decomposition, Units.of(decomposition, self._warm_start.incumbent)
        self._decomposition = self._units.scaled_decomposition(decomposition)
        self._steepness = Steepness(self._decomposition)
        self._incumbent = Incumbent(Tolerance.of(task.settings, integer=self._integer), self._publish)
        self._search: Search | None = None
        self._certificate: Certificate | None = None

    def solve(self) -> Outcome:
        """The outcome is `stopped` with an open gap if the solve stalls, and has a `failure` if a solver fails."""
        method, failure = self._monitor.method, None
        try:
            status = self._decide(self._units.scaled_warm_start(self._warm_start))
        except Interrupted as interruption:
            status = Status.OPTIMAL if self._incumbent.closed else interruption.status
            if self._search:
                self._search.checkpoint()
        except NumericalError as error:
            status, failure = Status.STOPPED, error
            if isinstance(error, Contradiction):
                self._incumbent.withdraw_bound()
        if status in (Status.INFEASIBLE, Status.UNBOUNDED):
            return Outcome(status, method, certificate=self._certificate)
        learnt = self._search.warm_start() if self._search else None
        return self._in_user_units(self._incumbent).outcome(status, method, learnt, failure)

    def _publish(self, incumbent: Incumbent) -> None:
        self._task.on_change(self._in_user_units(incumbent))

    def _in_user_units(self, incumbent: Incumbent) -> Incumbent:
        shown = copy.copy(incumbent)
        shown.point = None if incumbent.point is None else self._units.original(incumbent.point)
        return shown

    def _decide(self, warm_start: WarmStart) -> Status:
        try:
            self._search = self._prepare(warm_start)
            self._algorithm(self._search, self._settings)
        except TooSteep:
            return self._start_again()
        except Infeasible:
            if self._incumbent.point is None:
                master = self._search.relaxation.model("all") if self._search else self._decomposition.model
                self._certificate = Certificate(master=without_costs(master))
                return Status.INFEASIBLE
            if not self._integer:
                raise Contradiction("the cuts ruled out a decision that had been found feasible") from None
            # The master holds only what could beat the best decision, so an empty master proves that one optimal.
            self._incumbent.raise_bound_on_better(math.inf)
        except Unbounded as signal:
            return self._unbounded_if_feasible(signal.ray)
        except Stalled:
            return Status.OPTIMAL if self._incumbent.closed else Status.STOPPED
        return Status.OPTIMAL

    def _start_again(self) -> Status:
        """Keep only the best decision, beside which steep cuts are flattened from the first round on."""
        best, self._search = self._incumbent, None
        self._decomposition = replace(self._decomposition, minorant=None)
        self._incumbent = Incumbent(best.tolerance, self._publish)
        assert best.point is not None
        self._incumbent.offer(best.point, best.objective, best.size)
        self._steepness.forget_rows()
        tell_bounds(self._oracles, self._unscaled.model.lower, self._unscaled.model.upper)
        return self._decide(WarmStart(best.point))

    def _prepare(self, warm_start: WarmStart) -> Search:
        decisions = self._given_decisions(warm_start)
        decomposition, settings = self._decomposition, self._settings
        rule = decomposition.tuning.cuts if settings.cuts == "auto" else settings.cuts
        groups = "multi" if selection.needs_single_parts(rule) else settings.groups
        grouping = Grouping.chosen(decomposition, warm_start.groups or groups)
        evaluator = Evaluator(decomposition, grouping, self._oracles, self._monitor, self._units)
        switch_gap = SWITCH_GAP if settings.switch_gap is None else settings.switch_gap
        separator = Separator(
            evaluator, self._incumbent, selection.make_selector(rule, evaluator), switch_gap, self._steepness
        )
        self._monitor.phase = "first round"
        first = separator.evaluate(decisions[0] if decisions else start.first_point(decomposition, self._monitor))
        relaxation = Relaxation(Layout.fitted(decomposition, grouping.totals(decomposition.floors), first), evaluator)
        self._incumbent.resolution = FEASIBILITY * relaxation.layout.objective_unit
        search = Search(self._problem, decomposition, relaxation, separator, self._incumbent, self._monitor)
        if warm_start.cuts is not None:
            relaxation.add_all(warm_start.cuts)
        relaxation.add(first.cuts, first.point)
        for decision in decisions if self._integer else decisions[1:]:
            search.try_decision(decision)
        if settings.start is not None and self._incumbent.point is None:
            self._monitor.warn("The starting decision is not feasible for the scenarios, so it was not used.")
        if warm_start.lower is not None and warm_start.upper is not None:
            relaxation.narrow(warm_start.lower, warm_start.upper)
        self._incumbent.raise_bound(warm_start.bound)
        return search

    def _given_decisions(self, warm_start: WarmStart) -> list[Vector]:
        model, decisions = self._decomposition.decisions, []
        if warm_start.incumbent is not None and model.admits(incumbent := warm_start.incumbent[: model.column_count]):
            decisions.append(incumbent)
        if self._settings.start is not None:
            point = self._units.scaled(start.locate(self._problem, model, self._settings.start, "settings.start"))
            if fault := start.fault(model, point):
                self._monitor.warn(f"The starting decision was not used: {fault}.")
                self._settings = self._settings.model_copy(update={"start": None})
            else:
                decisions.append(point)
        return decisions

    def _unbounded_if_feasible(self, ray: Vector | None) -> Status:
        point = self._in_user_units(self._incumbent).point
        if point is None:
            settings = self._settings.model_copy(update={"cuts": "classical", "start": None})
            decomposition, oracles = without_objective(self._unscaled), FeasibilityOracles(self._oracles)
            task = Task(self._problem, self._task.solver.quiet(), settings)
            outcome = Benders(task, decomposition, oracles, self._algorithm).solve()
            if (point := outcome.point) is None:
                self._certificate = outcome.certificate
                return outcome.status
        self._certificate = Certificate(point=point, ray=None if ray is None else self._units.original(ray))
        return Status.UNBOUNDED
