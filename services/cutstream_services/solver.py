"""Wires a problem to the workers and to the methods."""

import tempfile
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from cutstream_core.decomposition import Decomposition
from cutstream_core.errors import InputError, NotDecomposable, NumericalError
from cutstream_core.model import LinearModel
from cutstream_core.monitor import Interrupted, Monitor
from cutstream_core.numerics.gap import relative_gap
from cutstream_core.outcome import Outcome, WarmStart
from cutstream_core.protocols import Answer, Item, Oracles, Problem, Reporting, Solver, Study
from cutstream_core.result import Result, Sense, Status
from cutstream_core.settings import Settings
from cutstream_master import methods
from cutstream_master.verify.attempts import checked
from cutstream_workers.pool import Pool

REPORT_SECONDS = 1.5
"""How long the tables of an interrupted solve may take."""
KEPT_DECOMPOSITIONS = 2
"""Those of a problem and of the inner one that it has just solved."""


@dataclass(frozen=True)
class _FreshOracles:
    pool: Pool

    def ask(self, question: Callable[[Any], Answer]) -> Iterator[tuple[range, Answer]]:
        return self.pool.ask(question, fresh=True)


class PoolSolver:
    """Implements `Solver` on one pool of workers."""

    def __init__(self, settings: Settings, monitor: Monitor, pool: Pool, outer: "PoolSolver | None" = None) -> None:
        self.settings = settings
        self.monitor = monitor
        self.resumed: WarmStart | None = None
        self._pool = pool
        self._is_inner = outer is not None
        self._decompositions: deque[tuple[Problem, Decomposition | None]] = (
            outer._decompositions if outer else deque(maxlen=KEPT_DECOMPOSITIONS)
        )

    def quiet(self, **changes: object) -> "PoolSolver":
        settings = self.settings.model_copy(update=changes)
        return PoolSolver(settings, self.monitor.quiet(), self._pool, self)

    def decomposition(self, problem: Problem) -> Decomposition | None:
        for known, decomposition in self._decompositions:
            if known is problem:
                return decomposition
        decomposition = None
        with suppress(NotDecomposable):
            decomposition = problem.decompose()
        self._decompositions.append((problem, decomposition))
        return decomposition

    def oracles(self, problem: Problem, *, fresh: bool = False) -> Oracles:
        decomposition = self.decomposition(problem)
        if self._pool.problem is not problem:
            self._pool.load(problem, *((decomposition.part_count, decomposition.work) if decomposition else (0,)))
        return _FreshOracles(self._pool) if fresh else self._pool

    @contextmanager
    def overtime(self, seconds: float | None) -> Iterator[None]:
        self._pool.keep_shards()
        usual, self._pool.monitor = self._pool.monitor, Monitor(time_limit=seconds)
        try:
            yield
        finally:
            self._pool.monitor = usual

    def solve(self, problem: Problem, warm_start: WarmStart | None = None) -> Outcome:
        outcome = methods.solve(problem, self, warm_start, is_audited=not self._is_inner)
        if outcome.failure and outcome.failure.model:
            self._keep(outcome.failure.model)
        return outcome

    def conduct(self, job: Problem | Study) -> Result:
        return methods.conduct(job, self)

    def result(self, problem: Problem, outcome: Outcome) -> Result:
        outcome = checked(problem, outcome, self)
        objective, bound = problem.sense.reported(outcome.objective), problem.sense.reported(outcome.bound)
        result = Result(
            status=outcome.status,
            sense=problem.sense,
            objective=objective,
            bound=bound,
            gap=relative_gap(objective, bound),
            decision={} if outcome.point is None else dict(problem.decision(outcome.point)),
            method=outcome.method,
            reason=self.monitor.reason,
            verification=outcome.verification,
        )
        if outcome.point is None or not isinstance(problem, Reporting):
            return result
        self.monitor.phase = "report"
        try:
            with self.overtime(None if outcome.status is Status.OPTIMAL else REPORT_SECONDS):
                return result.with_report(problem.report(outcome.point, self.oracles(problem)))
        except Interrupted:
            self.monitor.warn("The solve was cut short, and there was no time left for the result's tables.")
        except NumericalError as failure:
            self.monitor.warn(f"The result has no tables, because {failure}.")
        return result

    def map(self, task: Callable[[Solver, Item], Answer], items: Sequence[Item]) -> Iterator[tuple[int, Answer]]:
        return self._pool.map(partial(_run_task, task, self.settings, self.monitor.quiet()), items)

    def _keep(self, model: LinearModel) -> None:
        from cutstream_problems.io.formats.mps_writer import write_mps

        with suppress(OSError, InputError):
            write_mps(model, path := Path(tempfile.mkdtemp(prefix="cutstream-")) / "failed.mps", Sense.MINIMIZE)
            self.monitor.warn(f"The model that could not be solved is kept, as the solver got it, in {path}.")


def _run_task(task: Callable[[Solver, Any], Answer], settings: Settings, monitor: Monitor, item: Any) -> Answer:
    monitor = monitor.quiet()
    with Pool(0, monitor) as pool:
        return task(PoolSolver(settings.model_copy(update={"workers": 0}), monitor, pool), item)
