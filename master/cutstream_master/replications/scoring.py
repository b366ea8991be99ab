"""The exact objective of given decisions on a problem's scenarios."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol, runtime_checkable

import numpy as np

from cutstream_core.arrays import Vector
from cutstream_core.decomposition import Decomposition
from cutstream_core.errors import NotDecomposable
from cutstream_core.model import LinearModel
from cutstream_core.protocols import Extensive, Narrowing, Oracles, Problem, Solver
from cutstream_core.report import Report
from cutstream_core.result import Outcome
from cutstream_master.replications.completion import complete


@runtime_checkable
class Appraising(Protocol):
    """A problem that was asked for figures which take further solves, once its optimum is known."""

    def appraise(self, solver: Solver, optimum: Outcome) -> Report: ...


@dataclass(frozen=True, eq=False)
class Score:
    """An objective in the minimising sense: +inf if the point is infeasible, and -inf if a scenario is unbounded."""

    objective: float
    point: Vector
    """The point as a solve would return it, so with all columns where the problem has no decomposition."""


class Scorer:
    """Asks the oracles, or else solves the extensive form with the decision fixed."""

    def __init__(self, problem: Problem, solver: Solver) -> None:
        self._problem = problem
        self._solver = solver
        self._decomposition: Decomposition | None = None
        try:
            self._decomposition = problem.decompose()
            self.model: LinearModel = self._decomposition.model
        except NotDecomposable:
            if not isinstance(problem, Extensive):
                raise
            self.model = problem.extensive_form()

    @property
    def decision_columns(self) -> int:
        """How many of `model`'s leading columns make up a decision."""
        return self.model.column_count if self._decomposition else len(self._problem.decision(self.model.lower))

    def scores(self, points: Sequence[Vector]) -> list[Score]:
        if self._decomposition is None:
            return [Score(*complete(self.model, point, self._solver.monitor)) for point in points]
        oracles, box = self._solver.oracles(self._problem), (np.min(points, axis=0), np.max(points, axis=0))
        return [Score(_objective(self._decomposition, oracles, box, point), point) for point in points]


def _objective(decomposition: Decomposition, oracles: Oracles, box: tuple[Vector, Vector], point: Vector) -> float:
    if not decomposition.model.admits(point):
        return math.inf
    values: list[float] = []
    for _, answer in oracles.ask(partial(_values, "refine" if decomposition.relaxed else "evaluate", box, point)):
        if np.isposinf(answer).any():
            return math.inf
        values.extend(answer.tolist())
    direct, total = decomposition.model.objective(point), math.fsum(values)
    if decomposition.limit is None:
        return direct + total
    return direct if total <= decomposition.limit else math.inf


def _values(method: str, box: tuple[Vector, Vector], point: Vector, oracle: Any) -> Vector:
    """The cuts stay unread, which spares some families the work of making them."""
    if isinstance(oracle, Narrowing):
        oracle.narrow(*box)
    values: Vector = getattr(oracle, method)(point).values
    return values
