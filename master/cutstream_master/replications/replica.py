"""One solved sample."""

from dataclasses import dataclass, replace

from cutstream_core.arrays import Vector
from cutstream_core.monitor import Interrupted
from cutstream_core.protocols import Resampling, Solver, Transferring
from cutstream_core.result import Knowledge, Outcome, Statistics, Status
from cutstream_master.replications.draws import Draws


@dataclass(frozen=True, eq=False)
class Replica:
    """An outcome without its cuts, and what the solve's own monitor noted."""

    outcome: Outcome
    seconds: float
    statistics: Statistics
    warnings: list[str]


@dataclass(frozen=True, eq=False)
class Lead:
    """What the first sample hands to all the others, so that none depends on the order in which they are solved."""

    point: Vector | None
    memory: object | None


def solve_replica(source: Resampling, draws: Draws, lead: Lead, solver: Solver, index: int) -> Replica:
    solver = solver.quiet(start=None)
    monitor, sample, knowledge = solver.monitor, draws.sample(source, index, solver), Knowledge()
    if isinstance(sample, Transferring) and lead.memory is not None:
        knowledge = sample.recall(lead.memory)
    outcome = solver.solve(sample, replace(knowledge, incumbent=lead.point))
    check_finished(outcome, solver)
    return Replica(replace(outcome, knowledge=Knowledge()), monitor.elapsed, monitor.statistics, monitor.warnings)


def check_finished(outcome: Outcome, solver: Solver) -> None:
    """Raise `Interrupted` if a stop or the time limit ended the solve, rather than rounding errors."""
    if outcome.status is Status.TIME_LIMIT:
        raise Interrupted(outcome.status)
    if outcome.status is Status.STOPPED:
        solver.monitor.check()
