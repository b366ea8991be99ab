"""Wires a problem to the workers and to the algorithm that its settings ask for."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from cutstream_core.decomposition import Decomposition
from cutstream_core.errors import InputError, NotDecomposable
from cutstream_core.monitor import Interrupted, Monitor
from cutstream_core.nonlinear import NonlinearProblem
from cutstream_core.numerics.gap import relative_gap
from cutstream_core.protocols import Answer, Extensive, Item, Oracles, Problem, Reporting, Solver
from cutstream_core.result import Knowledge, Outcome, Result, Status
from cutstream_core.settings import Settings
from cutstream_master.benders import Benders
from cutstream_master.extensive import solve_extensive
from cutstream_master.rehearsal import rehearsed
from cutstream_master.start import locate
from cutstream_workers.pool import Pool

REPORT_SECONDS = 1.5
"""How long the tables of an interrupted solve may take."""


@dataclass
class _Loaded:
    """The problem that the pool serves, shared by a solver and its quiet copies."""

    problem: Problem | None = None
    decomposition: Decomposition | NotDecomposable | None = None


class PoolSolver:
    """Implements `Solver` on one pool of workers."""

    def __init__(self, settings: Settings, monitor: Monitor, pool: Pool, loaded: _Loaded | None = None) -> None:
        self.settings = settings
        self.monitor = monitor
        self.resumed: Knowledge | None = None
        self._pool = pool
        self._loaded = loaded or _Loaded()

    def quiet(self, **changes: object) -> "PoolSolver":
        settings = self.settings.model_copy(update=changes)
        return PoolSolver(settings, self.monitor.quiet(), self._pool, self._loaded)

    def oracles(self, problem: Problem) -> Oracles:
        decomposition = self._decompose(problem)
        if self._pool.problem is not problem:
            self._pool.load(problem, decomposition.part_count if isinstance(decomposition, Decomposition) else 0)
        return self._pool

    def solve(self, problem: Problem, knowledge: Knowledge | None = None) -> Outcome:
        self.monitor.sense = problem.sense
        if isinstance(problem, NonlinearProblem):
            from cutstream_master.outer_inner import OuterInner

            return OuterInner(problem, self).solve(knowledge)
        decomposition = self._decompose(problem)
        method = self.settings.method
        if isinstance(decomposition, Decomposition) and method == "auto":
            method = decomposition.tuning.method
        if isinstance(decomposition, Decomposition) and method != "extensive":
            if knowledge is None and self.settings.start is None:
                decomposition = rehearsed(problem, decomposition, self)
                self._loaded.problem, self._loaded.decomposition = problem, decomposition
            return Benders(problem, decomposition, self.oracles(problem), self.settings, self.monitor).solve(knowledge)
        if not isinstance(problem, Extensive):
            raise InputError("this problem has no extensive form", place="settings.method")
        if method != "extensive":
            self.monitor.warn(f"The extensive form was solved, because {decomposition}.")
        model = problem.extensive_form()
        start = knowledge.incumbent if knowledge else None
        if start is None and self.settings.start is not None:
            leading = decomposition.model if isinstance(decomposition, Decomposition) else model
            start = locate(problem, leading, self.settings.start, "settings.start")
        outcome = solve_extensive(problem, model, self.settings, self.monitor, start)
        if outcome.point is None or isinstance(decomposition, NotDecomposable):
            return outcome
        return replace(outcome, point=outcome.point[: decomposition.model.column_count])

    def result(self, problem: Problem, outcome: Outcome) -> Result:
        objective, bound = problem.sense.reported(outcome.objective), problem.sense.reported(outcome.bound)
        result = Result(
            status=outcome.status,
            sense=problem.sense,
            objective=objective,
            bound=bound,
            gap=relative_gap(objective, bound),
            decision={} if outcome.point is None else dict(problem.decision(outcome.point)),
            method=outcome.method,
        )
        if outcome.point is None or not isinstance(problem, Reporting):
            return result
        self.monitor.phase = "report"
        self._pool.keep_shards()
        usual, self._pool.monitor = self._pool.monitor, Monitor()
        if outcome.status is not Status.OPTIMAL:
            self._pool.monitor = Monitor(time_limit=REPORT_SECONDS)
        try:
            return result.with_report(problem.report(outcome.point, self.oracles(problem)))
        except Interrupted:
            self.monitor.warn("The solve was cut short, and there was no time left for the result's tables.")
            return result
        finally:
            self._pool.monitor = usual

    def map(self, task: Callable[[Solver, Item], Answer], items: Sequence[Item]) -> Iterator[tuple[int, Answer]]:
        return self._pool.map(partial(_run_task, task, self.settings, self.monitor.quiet()), items)

    def _decompose(self, problem: Problem) -> Decomposition | NotDecomposable:
        loaded = self._loaded
        if loaded.problem is not problem or loaded.decomposition is None:
            try:
                loaded.decomposition = problem.decompose()
            except NotDecomposable as reason:
                loaded.decomposition = reason
            loaded.problem = problem
        return loaded.decomposition


def _run_task(task: Callable[[Solver, Any], Answer], settings: Settings, monitor: Monitor, item: Any) -> Answer:
    monitor = monitor.quiet()
    with Pool(0, monitor) as pool:
        return task(PoolSolver(settings.model_copy(update={"workers": 0}), monitor, pool), item)
