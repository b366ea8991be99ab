"""The loop that solves independent samples across the workers."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Generic

from cutstream_core.protocols import Answer, Item, Solver
from cutstream_core.result import Statistics


@dataclass(frozen=True, eq=False)
class Replica(Generic[Answer]):
    """A solved sample, and what the solve's own monitor noted."""

    answer: Answer
    seconds: float
    statistics: Statistics
    warnings: list[str]


def replicas(
    solver: Solver, solve: Callable[[Solver, Item], Answer], samples: Sequence[Item], done: int = 0, **changes: object
) -> Iterator[tuple[Item, Replica[Answer]]]:
    """Yield each sample once it is solved under some changed settings. Its work counts as the job's."""
    monitor, solved = solver.monitor, solver.map(partial(_replica, solve, changes), samples)
    monitor.phase = f"solving: {done:,} of {done + len(samples):,} replications"
    monitor.publish()
    for count, (index, replica) in enumerate(solved, done + 1):
        monitor.statistics.add(replica.statistics)
        monitor.phase = f"solving: {count:,} of {done + len(samples):,} replications"
        yield samples[index], replica
        monitor.publish()


def _replica(
    solve: Callable[[Solver, Item], Answer], changes: dict[str, object], solver: Solver, sample: Item
) -> Replica[Answer]:
    solver = solver.quiet(**changes)
    return Replica(solve(solver, sample), solver.monitor.elapsed, solver.monitor.statistics, solver.monitor.warnings)
