"""Benders decomposition from the first point to the final status."""

import math
from dataclasses import replace

from cutstream_core.arrays import Vector
from cutstream_core.decomposition import Decomposition
from cutstream_core.monitor import Interrupted, Monitor
from cutstream_core.numerics.gap import Tolerance
from cutstream_core.protocols import Oracles, Problem
from cutstream_core.result import Knowledge, Outcome, Status
from cutstream_core.settings import Settings, Stabilisation
from cutstream_master import selection, start
from cutstream_master.cutting_planes import close_gap
from cutstream_master.evaluator import Evaluator
from cutstream_master.feasibility import FeasibilityOracles, without_objective
from cutstream_master.grouping import Grouping
from cutstream_master.heuristics import Heuristics
from cutstream_master.iterative import bound_every_group, iterate
from cutstream_master.layout import Layout
from cutstream_master.record import Record, publisher
from cutstream_master.reduction import tell_bounds
from cutstream_master.relaxation import Relaxation
from cutstream_master.root import close_root
from cutstream_master.search import Search
from cutstream_master.separator import Separator
from cutstream_master.signals import Infeasible, Stalled, TooSteep, Unbounded
from cutstream_master.stabilisers import STABILISERS
from cutstream_master.steepness import Steepness

SWITCH_GAP = 1e-3
STALLED = "Rounding errors keep the gap from closing any further. Rescale the model or ask for a wider gap."


class Benders:
    """One solve. Continuous decisions take the L-shaped method; integer ones a root loop and then a search."""

    def __init__(
        self, problem: Problem, decomposition: Decomposition, oracles: Oracles, settings: Settings, monitor: Monitor
    ) -> None:
        self._problem = problem
        self._decomposition = decomposition
        self._oracles = oracles
        self._settings = settings
        self._monitor = monitor
        self._integer = bool(decomposition.model.integer.any())
        self._record = Record(Tolerance.of(settings, integer=self._integer), publisher(problem, monitor))
        self._search: Search | None = None
        self._steepness = Steepness(decomposition)

    @property
    def method(self) -> str:
        if not self._integer:
            return "l-shaped"
        chosen = self._decomposition.tuning.method if self._settings.method == "auto" else self._settings.method
        if chosen == "iterative":
            return "iterative"
        return "integer-l-shaped" if self._decomposition.relaxed else "branch-and-cut"

    def solve(self, knowledge: Knowledge | None = None) -> Outcome:
        self._monitor.method = self.method
        try:
            status = self._decide(knowledge or Knowledge())
        except Interrupted as interruption:
            status = Status.OPTIMAL if self._record.closed else interruption.status
            if self._search:
                self._search.checkpoint()
        if status in (Status.INFEASIBLE, Status.UNBOUNDED):
            return Outcome(status, self.method)
        record = self._record
        learnt = self._search.knowledge() if self._search else Knowledge(record.point)
        return Outcome(status, self.method, record.point, record.objective, record.bound, learnt)

    def _decide(self, knowledge: Knowledge) -> Status:
        try:
            self._search = self._prepare(knowledge)
            self._run(self._search)
        except TooSteep:
            return self._start_again()
        except Infeasible:
            # The master holds only what could beat the best decision, so an empty master proves that one optimal.
            if self._record.point is None:
                return Status.INFEASIBLE
            if not self._integer:
                return self._stalled()
            self._record.raise_bound(math.inf)
        except Unbounded:
            return self._unbounded_if_feasible()
        except Stalled:
            return Status.OPTIMAL if self._record.closed else self._stalled()
        return Status.OPTIMAL

    def _start_again(self) -> Status:
        """Keep only the best decision, beside which steep cuts are tamed from the first round on."""
        best, self._search = self._record, None
        self._decomposition = replace(self._decomposition, minorant=None)
        self._record = Record(best.tolerance, publisher(self._problem, self._monitor))
        assert best.point is not None
        self._record.offer(best.point, best.objective)
        self._steepness.forget_rows()
        tell_bounds(self._oracles, self._decomposition.model.lower, self._decomposition.model.upper)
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
        evaluator = Evaluator(decomposition, grouping, self._oracles, self._monitor)
        switch_gap = SWITCH_GAP if settings.switch_gap is None else settings.switch_gap
        separator = Separator(
            evaluator, self._record, selection.make_selector(rule, evaluator), switch_gap, self._steepness
        )
        self._monitor.phase = "first round"
        first = separator.evaluate(decisions[0] if decisions else start.first_point(decomposition, self._monitor))
        relaxation = Relaxation(Layout.fitted(decomposition, grouping.totals(decomposition.floors), first), evaluator)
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
        model, decisions = self._decomposition.model, []
        if knowledge.incumbent is not None and model.admits(incumbent := knowledge.incumbent[: model.column_count]):
            decisions.append(incumbent)
        if self._settings.start is not None:
            point = start.locate(self._problem, model, self._settings.start, "settings.start")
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

    def _stalled(self) -> Status:
        self._monitor.warn(STALLED)
        return Status.STOPPED

    def _unbounded_if_feasible(self) -> Status:
        if self._record.point is not None:
            return Status.UNBOUNDED
        settings = self._settings.model_copy(update={"cuts": "classical", "start": None})
        decomposition = replace(without_objective(self._decomposition), start=None)
        oracles = FeasibilityOracles(self._oracles)
        status = Benders(self._problem, decomposition, oracles, settings, self._monitor.quiet()).solve().status
        return Status.UNBOUNDED if status is Status.OPTIMAL else status
