"""One solve of one set of scenarios: the test for infeasibility, the preprocessing, and the search."""

from dataclasses import replace

import numpy as np

from cutstream_core.errors import NumericalError
from cutstream_core.monitor import Interrupted
from cutstream_core.numerics.gap import Tolerance
from cutstream_core.outcome import WarmStart
from cutstream_core.protocols import Oracles, Solver
from cutstream_core.report import Report
from cutstream_core.result import Result, Sense, Status, Verification
from cutstream_problems.families.covering.data.columns import Columns
from cutstream_problems.families.covering.methods.preprocessing import MOST_PAIRED, needed_columns, tighten
from cutstream_problems.families.covering.methods.shortlist import Shortlist
from cutstream_problems.families.covering.oracle.shard import missed_weights
from cutstream_problems.families.covering.problem import CoveringProblem, Tightening
from cutstream_problems.families.covering.report import element_table

NAMED_ELEMENTS = 10


def solve_scenarios(problem: CoveringProblem, solver: Solver, warm_start: WarmStart | None = None) -> Result:
    """Solve a problem that has a column for everything."""
    solver.monitor.phase = "preprocessing"
    oracles = solver.oracles(problem)
    if infeasible := _infeasibility(problem, oracles):
        return infeasible
    if solver.settings.method != "extensive":
        return _decomposed(problem, solver, oracles, warm_start or WarmStart())
    return _searched(problem, solver, None)


def _decomposed(problem: CoveringProblem, solver: Solver, oracles: Oracles, warm_start: WarmStart) -> Result:
    columns, monitor = needed_columns(problem, oracles), solver.monitor
    monitor.log(
        f"{len(columns.required):,} elements must be covered and {len(columns.optional):,} may be; "
        f"{len(columns.sets):,} of the {len(problem.columns.sets):,} sets can be of use."
    )
    if solver.settings.method == "auto" and 0 < len(columns.optional) <= MOST_PAIRED and len(columns.sets):
        monitor.phase = monitor.method = "patterns"
        monitor.reason = "Few elements may stay uncovered, so whole patterns of them were searched."
        shortlist = Shortlist(problem, columns, oracles, Tolerance.of(solver.settings, integer=True), monitor)
        try:
            shortlist.narrow()
        except Interrupted as interruption:
            return solver.result(problem, shortlist.best.outcome(interruption.status, monitor.method))
        except NumericalError as error:
            monitor.warn(f"What the search among patterns found was withdrawn, because {error}.")
        else:
            return _shortlisted(problem, columns, shortlist, solver, warm_start)
    reduced = replace(problem, columns=columns, tightening=tighten(problem, columns, oracles))
    return _searched(reduced, solver, warm_start)


def _shortlisted(
    problem: CoveringProblem, columns: Columns, shortlist: Shortlist, solver: Solver, warm_start: WarmStart
) -> Result:
    if shortlist.best.closed and solver.settings.start is None:
        return solver.result(problem, shortlist.best.outcome(Status.OPTIMAL, solver.monitor.method))
    if shortlist.patterns is None:
        tightening = replace(tighten(problem, columns, solver.oracles(problem)), knapsacks=shortlist.knapsacks)
    else:
        tightening = Tightening(patterns=shortlist.patterns)
    return _searched(replace(problem, columns=columns, tightening=tightening), solver, shortlist.added_to(warm_start))


def _searched(reduced: CoveringProblem, solver: Solver, warm_start: WarmStart | None) -> Result:
    return solver.result(reduced, solver.solve(reduced, warm_start))


def _infeasibility(problem: CoveringProblem, oracles: Oracles) -> Result | None:
    """No decision is safer than all the sets together. If they fall short, name the elements at fault."""
    instance = problem.instance
    if instance.coverable.all():
        return None
    missed = missed_weights(oracles, problem.columns.point(problem.columns.sets, instance))
    if problem.chance.holds(missed):
        return None
    demanded, reachable = problem.demanded(oracles) / problem.chance.total, problem.chance.probability(missed)
    at_fault = np.flatnonzero(~instance.coverable & (demanded > 0))
    at_fault = at_fault[np.argsort(-demanded[at_fault], kind="stable")]
    names = ", ".join(repr(instance.element_names[index]) for index in at_fault[:NAMED_ELEMENTS].tolist())
    more = f" and {len(at_fault) - NAMED_ELEMENTS:,} more" if len(at_fault) > NAMED_ELEMENTS else ""
    warning = (
        f"No set covers {names}{more}. Demand there has probability {1 - reachable:.9g}, "
        f"which is above the risk of {problem.risk:.9g}."
    )
    table = element_table("at_fault", "Demanded elements that no set covers", instance, at_fault, demanded[at_fault])
    summary = {"risk": problem.risk, "least_risk": 1 - reachable, "scenarios": problem.scenarios.count}
    check = "The problem is infeasible: all the sets together, scored on every scenario, do not keep the risk."
    result = Result(
        status=Status.INFEASIBLE,
        sense=Sense.MINIMIZE,
        method="preprocessing",
        reason="Even all the sets together do not keep the risk, so there was nothing to search.",
        warnings=[warning],
        verification=Verification(checks=[check]),
    )
    return result.with_report(Report([table], summary=summary))
