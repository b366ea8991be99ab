"""Benders decomposition from the first point to the final status."""

import copy
import math
from dataclasses import replace

from cutstream_core.arrays import Vector
from cutstream_core.decomposition import Decomposition
from cutstream_core.errors import Contradiction, NumericalError
from cutstream_core.lp.certificates import without_costs
from cutstream_core.monitor import Interrupted, Monitor
from cutstream_core.numerics.gap import Tolerance
from cutstream_core.numerics.tolerances import FEASIBILITY
from cutstream_core.protocols import Oracles, Problem
from cutstream_core.result import Certificate, Knowledge, Outcome, Status
from cutstream_core.settings import Settings, Stabilisation
from cutstream_master import selection, start
from cutstream_master.cutting_planes import close_gap
from cutstream_master.evaluator import Evaluator
from cutstream_master.feasibility import FeasibilityOracles, without_objective
from cutstream_master.grouping import Grouping
from cutstream_master.heuristics import Heuristics
from cutstream_master.iterative import bound_every_group, iterate
from cutstream_master.layout import Layout
from cutstream_master.record import Listener, Record, publisher
from cutstream_master.reduction import tell_bounds
from cutstream_master.relaxation import Relaxation
from cutstream_master.root import close_root
from cutstream_master.search import Search
from cutstream_master.separator import Separator
from cutstream_master.signals import Infeasible, Stalled, TooSteep, Unbounded
from cutstream_master.stabilisers import STABILISERS
from cutstream_master.steepness import Steepness
from cutstream_master.units import Units

SWITCH_GAP = 1e-3
"""Within this gap, selected cuts no longer repay their programs."""


class Benders:
    """One solve. Continuous decisions take the L-shaped method; integer ones a root loop and then a search."""

    _units: Units
    _steepness: Steepness

    def __init__(
        self,
        problem: Problem,
        decomposition: Decomposition,
        oracles: Oracles,
        settings: Settings,
        monitor: Monitor,
        on_change: Listener | None = None,
    ) -> None:
        """`on_change` hears of the best decision, in the user's units, and of the bound."""
        self._problem = problem
        self._decomposition = self._unscaled = decomposition
        self._on_change = on_change or publisher(problem, monitor)
        self._oracles = oracles
        self._settings = settings
        self._monitor = monitor
        self._integer = bool(decomposition.model.integer.any())
        self._record = Record(Tolerance.of(settings, integer=self._integer), self._publish)
        self._search: Search | None = None
        self._certificate: Certificate | None = None

    @property
    def method(self) -> str:
        if not self._integer:
            return "l-shaped"
        chosen = self._decomposition.tuning.method if self._settings.method == "auto" else self._settings.method
        if chosen == "iterative":
            return "iterative"
        return "integer-l-shaped" if self._decomposition.relaxed else "branch-and-cut"

    def solve(self, knowledge: Knowledge | None = None) -> Outcome:
        """The outcome is `stopped` with an open gap if the solve stalls, and has a `failure` if a solver fails."""
        self._monitor.method, knowledge, failure = self.method, knowledge or Knowledge(), None
        self._units = Units.of(self._unscaled, knowledge.incumbent)
        self._decomposition = self._units.scaled_decomposition(self._unscaled)
        self._steepness = Steepness(self._decomposition)
        try:
            status = self._decide(self._units.scaled_knowledge(knowledge))
        except Interrupted as interruption:
            status = Status.OPTIMAL if self._record.closed else interruption.status
            if self._search:
                self._search.checkpoint()
        except NumericalError as error:
            status, failure = Status.STOPPED, error
            if isinstance(error, Contradiction):
                self._record.withdraw_bound()
        if status in (Status.INFEASIBLE, Status.UNBOUNDED):
            return Outcome(status, self.method, certificate=self._certificate)
        record = self._in_user_units(self._record)
        learnt = self._search.knowledge() if self._search else Knowledge(record.point)
        found = record.point, record.objective, record.bound
        return Outcome(status, self.method, *found, learnt, size=record.size, failure=failure)

    def _publish(self, record: Record) -> None:
        self._on_change(self._in_user_units(record))

    def _in_user_units(self, record: Record) -> Record:
        shown = copy.copy(record)
        shown.point = None if record.point is None else self._units.original(record.point)
        return shown

    def _decide(self, knowledge: Knowledge) -> Status:
        try:
            self._search = self._prepare(knowledge)
            self._run(self._search)
        except TooSteep:
            return self._start_again()
        except Infeasible:
            if self._record.point is None:
                master = self._search.relaxation.model("all") if self._search else self._decomposition.model
                self._certificate = Certificate(master=without_costs(master))
                return Status.INFEASIBLE
            if not self._integer:
                raise Contradiction("the cuts ruled out a decision that had been found feasible") from None
            # The master holds only what could beat the best decision, so an empty master proves that one optimal.
            self._record.raise_bound_on_better(math.inf)
        except Unbounded as signal:
            return self._unbounded_if_feasible(signal.ray)
        except Stalled:
            return Status.OPTIMAL if self._record.closed else Status.STOPPED
        return Status.OPTIMAL

    def _start_again(self) -> Status:
        """Keep only the best decision, beside which steep cuts are tamed from the first round on."""
        best, self._search = self._record, None
        self._decomposition = replace(self._decomposition, minorant=None)
        self._record = Record(best.tolerance, self._publish)
        assert best.point is not None
        self._record.offer(best.point, best.objective, best.size)
        self._steepness.forget_rows()
        tell_bounds(self._oracles, self._unscaled.model.lower, self._unscaled.model.upper)
        return self._decide(Knowledge(best.point))

    def _run(self, search: Search) -> None:
        monitor, stabilisation = self._monitor, self._stabilisation()
        if not self._integer:
            monitor.phase = "cutting planes"
            close_gap(search, search.record, STABILISERS[stabilisation](search.relaxation, search.record))
            return
        from cutstream_master.native_tree import tree as native_tree

        heuristics = Heuristics(search)
        is_native = self.method == "branch-and-cut" and native_tree.suits(self._decomposition)
        # The native tree closes its own root, unless the user chose how that is to be done.
        own_root = is_native and self._settings.stabilisation == self._settings.cuts == "auto"
        if self._decomposition.fractional:
            monitor.phase = "root"
            if not own_root:
                close_root(search, stabilisation, heuristics)
        bound_every_group(search)
        tree = native_tree.NativeTree(search, heuristics) if is_native and not search.record.closed else None
        if tree and own_root:
            tree.close_root()
        monitor.phase = "search"
        if self.method == "iterative":
            iterate(search, heuristics)
        elif tree:
            tree.search()
        elif not search.record.closed:
            from cutstream_master.branch_and_cut import branch_and_cut

            branch_and_cut(search, heuristics)

    def _prepare(self, knowledge: Knowledge) -> Search:
        decomposition, settings = self._decomposition, self._settings
        decisions = self._given_decisions(knowledge)
        rule = decomposition.tuning.cuts if settings.cuts == "auto" else settings.cuts
        groups = "multi" if selection.needs_single_parts(rule) else settings.groups
        grouping = Grouping.chosen(decomposition, knowledge.groups or groups)
        evaluator = Evaluator(decomposition, grouping, self._oracles, self._monitor, self._units)
        switch_gap = SWITCH_GAP if settings.switch_gap is None else settings.switch_gap
        separator = Separator(
            evaluator, self._record, selection.make_selector(rule, evaluator), switch_gap, self._steepness
        )
        self._monitor.phase = "first round"
        first = separator.evaluate(decisions[0] if decisions else start.first_point(decomposition, self._monitor))
        relaxation = Relaxation(Layout.fitted(decomposition, grouping.totals(decomposition.floors), first), evaluator)
        self._record.resolution = FEASIBILITY * relaxation.layout.objective_unit
        search = Search(self._problem, decomposition, relaxation, separator, self._record, self._monitor)
        if knowledge.cuts is not None:
            relaxation.add_all(knowledge.cuts)
        relaxation.add(first.cuts, first.point)
        for decision in decisions if self._integer else decisions[1:]:
            search.try_decision(decision)
        if settings.start is not None and self._record.point is None:
            self._monitor.warn("The starting decision is not feasible for the scenarios, so it was not used.")
        if knowledge.lower is not None and knowledge.upper is not None:
            relaxation.narrow(knowledge.lower, knowledge.upper)
        self._record.raise_bound(knowledge.bound)
        return search

    def _given_decisions(self, knowledge: Knowledge) -> list[Vector]:
        model, decisions = self._decomposition.decisions, []
        if knowledge.incumbent is not None and model.admits(incumbent := knowledge.incumbent[: model.column_count]):
            decisions.append(incumbent)
        if self._settings.start is not None:
            point = self._units.scaled(start.locate(self._problem, model, self._settings.start, "settings.start"))
            if fault := start.fault(model, point):
                self._monitor.warn(f"The starting decision was not used: {fault}.")
                self._settings = self._settings.model_copy(update={"start": None})
            else:
                decisions.append(point)
        return decisions

    def _stabilisation(self) -> Stabilisation:
        for choice in (self._settings.stabilisation, self._decomposition.tuning.stabilisation):
            if choice != "auto":
                return choice
        return "in-out" if self._integer else "trust-region"

    def _unbounded_if_feasible(self, ray: Vector | None) -> Status:
        point = self._in_user_units(self._record).point
        if point is None:
            settings = self._settings.model_copy(update={"cuts": "classical", "start": None})
            decomposition, oracles = without_objective(self._unscaled), FeasibilityOracles(self._oracles)
            outcome = Benders(self._problem, decomposition, oracles, settings, self._monitor.quiet()).solve()
            if (point := outcome.point) is None:
                self._certificate = outcome.certificate
                return outcome.status
        self._certificate = Certificate(point=point, ray=None if ray is None else self._units.original(ray))
        return Status.UNBOUNDED
