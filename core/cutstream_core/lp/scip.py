"""The one place that talks to SCIP: a search tree whose nodes a guide judges, and a second opinion."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any, Protocol

import numpy as np
from pyscipopt import (
    SCIP_EVENTTYPE,
    SCIP_PARAMSETTING,
    SCIP_RESULT,
    Branchrule,
    Conshdlr,
    Eventhdlr,
    Expr,
    ExprCons,
    Model,
)

from cutstream_core.arrays import SparseMatrix, Vector
from cutstream_core.errors import NumericalError
from cutstream_core.model import LinearModel
from cutstream_core.monitor import Monitor
from cutstream_core.numerics.tolerances import VIOLATION

_PARAMETERS = {
    # SCIP sees only some of the rows, so any reasoning from the absence of a row would cut off optima.
    "misc/usesymmetry": 0,
    "misc/allowstrongdualreds": False,
    "misc/allowweakdualreds": False,
    "misc/scaleobj": False,
    "presolving/maxrestarts": 0,
    "estimation/restarts/restartpolicy": "n",
    "constraints/components/maxprerounds": 0,
    "constraints/components/propfreq": -1,
    "conflict/enable": False,
    "misc/catchctrlc": False,
    "numerics/feastol": VIOLATION,
}
BRANCHING: dict[str, dict[str, Any]] = {
    "strong": {},
    "light": {
        "branching/relpscost/maxreliable": 1,
        "branching/relpscost/initcand": 8,
        "branching/relpscost/inititer": 15,
        "branching/relpscost/maxlookahead": 3,
    },
    "pseudocost": {"branching/pscost/priority": 1_000_000},
    "slopes": {"branching/pscost/priority": 1_000_000, "branching/cutstream/priority": 2_000_000},
}
BEST_FIRST = {"nodeselection/bfs/stdpriority": 1_000_000, "nodeselection/bfs/maxplungedepth": 0}


@dataclass(frozen=True, eq=False)
class Node:
    number: int
    depth: int
    solution: Vector
    objective: float
    lowest_open: float
    """The lowest bound of the other open nodes."""


@dataclass(frozen=True, eq=False)
class Rows:
    """`matrix @ columns ≥ lower`, valid in the whole tree."""

    matrix: SparseMatrix
    lower: Vector


class Ruling(Enum):
    PRUNE = auto()
    BRANCH = auto()


class Guide(Protocol):
    """Keeps the solutions itself: SCIP accepts none, so its tolerances never decide what is feasible."""

    @property
    def cutoff(self) -> float:
        """Nodes whose bound reaches this are pruned."""

    def wants(self, number: int, depth: int) -> bool:
        """Tell whether to call `separate` at a node."""

    def separate(self, node: Node) -> Rows | None:
        """Return rows that a fractional solution violates."""

    def enforce(self, node: Node, can_branch: Callable[[], bool]) -> Rows | Ruling:
        """Judge an integral solution."""

    def branching_scores(self, node: Node) -> Vector | None:
        """Return a score for each leading column, if the guide's choice is asked for and it has one."""

    def carry_on(self, bound: float, nodes: int) -> bool:
        """Hear of progress, and tell whether the search should go on."""


class Tree:
    def __init__(
        self, model: LinearModel, seen: int, guide: Guide, parameters: dict[str, Any], solver_cuts: bool
    ) -> None:
        """The guide sees, and writes rows on, the first `seen` columns."""
        self._guide = guide
        self._failure: BaseException | None = None
        self._ending = False
        self._cutoff = math.inf
        self._scip = scip = Model()
        scip.hideOutput()
        scip.setPresolve(SCIP_PARAMSETTING.OFF)
        scip.setHeuristics(SCIP_PARAMSETTING.OFF)
        if not solver_cuts:
            scip.setSeparating(SCIP_PARAMSETTING.OFF)
        self._originals = _add_model(scip, model)[:seen]
        self._variables: list[Any] = []
        handler = _Handler()
        handler.tree = self
        scip.includeConshdlr(
            handler,
            "cutstream",
            "Benders cuts",
            sepapriority=1,
            enfopriority=-5_000_000,
            chckpriority=-5_000_000,
            sepafreq=1,
        )
        scip.addPyCons(scip.createCons(handler, "cutstream", propagate=False))
        watcher = _Watcher()
        watcher.tree = self
        scip.includeEventhdlr(watcher, "cutstream", "Progress")
        brancher = _Brancher()
        brancher.tree = self
        scip.includeBranchrule(brancher, "cutstream", "The guide's scores", -1_000_000, -1, 1.0)
        scip.setParams({**_PARAMETERS, **parameters})
        self._integer = model.integer

    def search(self) -> bool:
        """Search, and tell whether no node is left. An exception in the guide ends the search as that exception."""
        try:
            self._tighten_cutoff()
            self._optimise()
            status = self._scip.getStatus()
            if self._failure is not None:
                raise self._failure
            if not self._ending and status != "infeasible":
                raise NumericalError(f"SCIP ended with the status '{status}'")
            if not self._ending:
                self._guide.carry_on(-math.inf, self._scip.getNNodes())
            return not self._ending
        finally:
            self._scip.freeProb()

    def guarded(self, callback: Callable[[], Any], otherwise: Any) -> dict[str, Any]:
        if not self._ending:
            try:
                result = callback()
                self._tighten_cutoff()
                return {"result": result}
            except BaseException as failure:
                self._failure = failure
                self._end()
        return {"result": otherwise}

    def lock(self, kind: Any, count: int) -> None:
        """A cut may hold any column with either sign."""
        for variable in self._originals:
            self._scip.addVarLocksType(variable, kind, count, count)

    def separate(self) -> Any:
        scip = self._scip
        if not scip.getNLPBranchCands() or not self._guide.wants(scip.getCurrentNode().getNumber(), scip.getDepth()):
            return SCIP_RESULT.DIDNOTRUN
        rows = self._guide.separate(self._node())
        return self._add(rows) if rows else SCIP_RESULT.DIDNOTFIND

    def enforce(self) -> Any:
        ruling = self._guide.enforce(self._node(), self._can_branch)
        if isinstance(ruling, Rows):
            return self._add(ruling)
        return SCIP_RESULT.CUTOFF if ruling is Ruling.PRUNE else SCIP_RESULT.INFEASIBLE

    def branch(self) -> Any:
        node = self._node()
        if (scores := self._guide.branching_scores(node)) is None:
            return SCIP_RESULT.DIDNOTRUN
        values = node.solution[: len(scores)]
        candidates = np.flatnonzero(self._integer[: len(scores)] & (np.abs(values - np.rint(values)) > 100 * VIOLATION))
        if not candidates.size:
            return SCIP_RESULT.DIDNOTRUN
        self._scip.branchVar(self._variables[candidates[scores[candidates].argmax()]])
        return SCIP_RESULT.BRANCHED

    def report(self) -> None:
        bound = self._scip.getDualbound()
        # SCIP's infinity also stands for a tree that is about to be empty, which `search` reports.
        known = bound if abs(bound) < self._scip.infinity() else -math.inf
        if not self._guide.carry_on(known, self._scip.getNNodes()):
            self._end()

    def _optimise(self) -> None:
        try:
            self._scip.optimizeNogil()
        except Exception as error:
            # pyscipopt has no class of its own for errors.
            raise self._failure or NumericalError(f"SCIP failed: {error}") from error

    def _can_branch(self) -> bool:
        return bool(self._scip.getPseudoBranchCands()[1])

    def _end(self) -> None:
        self._ending = True
        self._scip.interruptSolve()

    def _node(self) -> Node:
        scip = self._scip
        if not self._variables:
            self._variables = [scip.getTransformedVar(variable) for variable in self._originals]
        solution = np.array([variable.getLPSol() for variable in self._variables])
        best = scip.getBestboundNode()
        lowest_open = math.inf if best is None else best.getLowerbound()
        return Node(scip.getCurrentNode().getNumber(), scip.getDepth(), solution, scip.getSolObjVal(None), lowest_open)

    def _add(self, rows: Rows) -> Any:
        scip, variables = self._scip, self._variables
        starts, columns, values = (
            part.tolist() for part in (rows.matrix.indptr, rows.matrix.indices, rows.matrix.data)
        )
        infeasible = False
        for index, lower in enumerate(rows.lower.tolist()):
            row = scip.createEmptyRowUnspec(lhs=lower, rhs=None, local=False, removable=True)
            scip.cacheRowExtensions(row)
            for entry in range(starts[index], starts[index + 1]):
                scip.addVarToRow(row, variables[columns[entry]], values[entry])
            scip.flushRowExtensions(row)
            infeasible |= scip.addCut(row, forcecut=True)
            scip.releaseRow(row)
        return SCIP_RESULT.CUTOFF if infeasible else SCIP_RESULT.SEPARATED

    def _tighten_cutoff(self) -> None:
        if self._guide.cutoff < self._cutoff:
            self._cutoff = self._guide.cutoff
            self._scip.setObjlimit(self._cutoff)


class _Handler(Conshdlr):  # type: ignore[misc]
    tree: Tree

    def conssepalp(self, *_: Any) -> dict[str, Any]:
        return self.tree.guarded(self.tree.separate, SCIP_RESULT.DIDNOTRUN)

    def consenfolp(self, *_: Any) -> dict[str, Any]:
        return self.tree.guarded(self.tree.enforce, SCIP_RESULT.CUTOFF)

    def consenfops(self, *_: Any) -> dict[str, Any]:
        return {"result": SCIP_RESULT.SOLVELP}

    def conscheck(self, *_: Any) -> dict[str, Any]:
        return {"result": SCIP_RESULT.INFEASIBLE}

    def conslock(self, _constraint: Any, kind: Any, positive: int, negative: int) -> None:
        self.tree.lock(kind, positive + negative)


class _Brancher(Branchrule):  # type: ignore[misc]
    tree: Tree

    def branchexeclp(self, _may_add_constraints: bool) -> dict[str, Any]:
        return self.tree.guarded(self.tree.branch, SCIP_RESULT.DIDNOTRUN)

    def branchexecps(self, _may_add_constraints: bool) -> dict[str, Any]:
        return {"result": SCIP_RESULT.DIDNOTRUN}


class _Watcher(Eventhdlr):  # type: ignore[misc]
    tree: Tree

    def eventinit(self) -> None:
        self.model.catchEvent(SCIP_EVENTTYPE.NODESOLVED, self)

    def eventexec(self, _event: Any) -> None:
        self.tree.guarded(self.tree.report, None)


def is_infeasible(model: LinearModel, monitor: Monitor | None = None) -> bool:
    """Tell whether SCIP proves that a scaled model has no solution."""
    scip = Model()
    scip.hideOutput()
    scip.setParams({"misc/catchctrlc": False, "limits/solutions": 1, "numerics/feastol": VIOLATION})
    if monitor and math.isfinite(monitor.remaining):
        scip.setParam("limits/time", monitor.remaining)
    try:
        _add_model(scip, model)
        scip.optimizeNogil()
    except Exception:
        # pyscipopt has no class of its own for errors, and a failed solve proves nothing.
        return False
    return bool(scip.getStatus() == "infeasible")


def _add_model(scip: Any, model: LinearModel) -> list[Any]:
    model = model.with_whole_bounds()
    kinds = np.where(model.binary, "B", np.where(model.integer, "I", "C"))
    variables = [
        scip.addVar(vtype=kind, lb=_finite(low), ub=_finite(high), obj=cost)
        for kind, low, high, cost in zip(
            kinds.tolist(), model.lower.tolist(), model.upper.tolist(), model.cost.tolist(), strict=True
        )
    ]
    starts, columns, values = (part.tolist() for part in (model.matrix.indptr, model.matrix.indices, model.matrix.data))
    for index, (low, high) in enumerate(zip(model.row_lower.tolist(), model.row_upper.tolist(), strict=True)):
        if math.isfinite(low) or math.isfinite(high):
            constraint = scip.addCons(ExprCons(Expr(), lhs=_finite(low), rhs=_finite(high)))
            for entry in range(starts[index], starts[index + 1]):
                scip.addCoefLinear(constraint, variables[columns[entry]], values[entry])
    return variables


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None
