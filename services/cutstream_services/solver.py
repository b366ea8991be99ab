"""Wires a problem to the workers and to the algorithm that its settings ask for."""

import tempfile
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
from cutstream_core.nonlinear import NonlinearProblem
from cutstream_core.numerics.gap import relative_gap
from cutstream_core.protocols import Answer, Extensive, Item, Oracles, Problem, Reporting, Solver
from cutstream_core.result import Knowledge, Outcome, Result, Sense, Status
from cutstream_core.settings import Method, Settings
from cutstream_master.benders import Benders
from cutstream_master.extensive import solve_extensive
from cutstream_master.record import Listener
from cutstream_master.rehearsal import rehearsed
from cutstream_master.start import locate
from cutstream_master.verify.attempts import Attempts, checked
from cutstream_workers.pool import Pool

REPORT_SECONDS = 1.5
"""How long the tables of an interrupted solve may take."""
FALLBACK_ENTRIES = 2_000_000
"""A solve that is in doubt is repeated as one model only if that has at most this many coefficients."""


@dataclass
class _Loaded:
    """The problem that the pool serves, shared by a solver and its quiet copies."""

    problem: Problem | None = None
    decomposition: Decomposition | NotDecomposable | None = None


@dataclass(frozen=True)
class _FreshOracles:
    pool: Pool

    def ask(self, question: Callable[[Any], Answer]) -> Iterator[tuple[range, Answer]]:
        return self.pool.ask(question, fresh=True)


class PoolSolver:
    """Implements `Solver` on one pool of workers."""

    def __init__(self, settings: Settings, monitor: Monitor, pool: Pool, loaded: _Loaded | None = None) -> None:
        self.settings = settings
        self.monitor = monitor
        self.resumed: Knowledge | None = None
        self._pool = pool
        self._loaded = loaded or _Loaded()
        self._is_inner = loaded is not None

    def quiet(self, **changes: object) -> "PoolSolver":
        settings = self.settings.model_copy(update=changes)
        return PoolSolver(settings, self.monitor.quiet(), self._pool, self._loaded)

    def decomposition(self, problem: Problem) -> Decomposition | None:
        decomposition = self._decompose(problem)
        return decomposition if isinstance(decomposition, Decomposition) else None

    def oracles(self, problem: Problem, *, fresh: bool = False) -> Oracles:
        decomposition = self.decomposition(problem)
        if self._pool.problem is not problem:
            self._pool.load(problem, decomposition.part_count if decomposition else 0)
        return _FreshOracles(self._pool) if fresh else self._pool

    @contextmanager
    def overtime(self, seconds: float | None) -> Iterator[None]:
        self._pool.keep_shards()
        usual, self._pool.monitor = self._pool.monitor, Monitor(time_limit=seconds)
        try:
            yield
        finally:
            self._pool.monitor = usual

    def solve(self, problem: Problem, knowledge: Knowledge | None = None) -> Outcome:
        self.monitor.sense = problem.sense
        if isinstance(problem, NonlinearProblem):
            from cutstream_master.outer_inner import OuterInner

            return OuterInner(problem, self).solve(knowledge)
        outcome = Attempts(problem, self, self._attempt, self._fallbacks, is_audited=not self._is_inner).solve(
            knowledge
        )
        if outcome.failure and outcome.failure.model:
            self._keep(outcome.failure.model)
        return outcome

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

    def _attempt(self, problem: Problem, settings: Settings, knowledge: Knowledge | None, listen: Listener) -> Outcome:
        decomposition = self._decompose(problem)
        if isinstance(decomposition, Decomposition) and _method(decomposition, settings) != "extensive":
            if knowledge is None and settings.start is None:
                decomposition = rehearsed(problem, decomposition, self)
                self._loaded.problem, self._loaded.decomposition = problem, decomposition
            return Benders(problem, decomposition, self.oracles(problem), settings, self.monitor, listen).solve(
                knowledge
            )
        if not isinstance(problem, Extensive):
            raise InputError("this problem has no extensive form", place="settings.method")
        if isinstance(decomposition, NotDecomposable) and settings.method != "extensive":
            self.monitor.warn(f"The extensive form was solved, because {decomposition}.")
        model = problem.extensive_form()
        leading = decomposition.model if isinstance(decomposition, Decomposition) else model
        start = knowledge.incumbent if knowledge else None
        if start is None and settings.start is not None:
            start = locate(problem, leading, settings.start, "settings.start")
        return solve_extensive(model, leading.column_count, settings, self.monitor, start, listen)

    def _fallbacks(self, problem: Problem) -> Iterator[tuple[str, Settings]]:
        """Yield ever safer settings. Starting from the best decision also refits the master's units to it."""
        if (decomposition := self.decomposition(problem)) is None:
            return
        plain = {"cuts": "classical", "stabilisation": "auto", "groups": "auto", "start": None}
        is_integer, was_whole = decomposition.model.integer.any(), _method(decomposition, self.settings) == "extensive"
        yield (
            "by plain cuts",
            self.settings.model_copy(update=plain | {"method": "iterative" if is_integer else "benders"}),
        )
        if isinstance(problem, Extensive) and not was_whole:
            with suppress(InputError):
                if problem.extensive_form().matrix.nnz <= FALLBACK_ENTRIES:
                    yield "as one model", self.settings.model_copy(update=plain | {"method": "extensive"})

    def _keep(self, model: LinearModel) -> None:
        from cutstream_problems.formats.mps_writer import write_mps

        with suppress(OSError, InputError):
            write_mps(model, path := Path(tempfile.mkdtemp(prefix="cutstream-")) / "failed.mps", Sense.MINIMIZE)
            self.monitor.warn(f"The model that could not be solved is kept, as the solver got it, in {path}.")

    def _decompose(self, problem: Problem) -> Decomposition | NotDecomposable:
        loaded = self._loaded
        if loaded.problem is not problem or loaded.decomposition is None:
            try:
                loaded.decomposition = problem.decompose()
            except NotDecomposable as reason:
                loaded.decomposition = reason
            loaded.problem = problem
        return loaded.decomposition


def _method(decomposition: Decomposition, settings: Settings) -> Method:
    return decomposition.tuning.method if settings.method == "auto" else settings.method


def _run_task(task: Callable[[Solver, Any], Answer], settings: Settings, monitor: Monitor, item: Any) -> Answer:
    monitor = monitor.quiet()
    with Pool(0, monitor) as pool:
        return task(PoolSolver(settings.model_copy(update={"workers": 0}), monitor, pool), item)
