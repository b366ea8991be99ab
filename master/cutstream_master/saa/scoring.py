"""The exact objective of given decisions on a problem's scenarios."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from cutstream_core.arrays import Vector, even_edges
from cutstream_core.decomposition import Decomposition
from cutstream_core.errors import NotDecomposable
from cutstream_core.model import LinearModel
from cutstream_core.monitor import Monitor
from cutstream_core.numerics.tolerances import CHECKED
from cutstream_core.numerics.violations import worst_violation
from cutstream_core.protocols import Answer, Extensive, Oracle, Oracles, Problem, Solver
from cutstream_master.saa.completion import complete, leading_part
from cutstream_master.start import fault_in_any_units
from cutstream_master.verify.decision import exact_values

PARTS_PER_SHARD = 256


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
        self._form: Decomposition | LinearModel
        try:
            self._form = problem.decompose()
        except NotDecomposable:
            if not isinstance(problem, Extensive):
                raise
            self._form = problem.extensive_form()

    @property
    def decisions(self) -> LinearModel:
        """The columns that make up a decision, with the rows that hold no others."""
        if isinstance(self._form, Decomposition):
            return self._form.decisions
        return leading_part(self._form, len(self._problem.decision(np.zeros(self._form.column_count))))

    def fault(self, point: Vector) -> str | None:
        """Say why a point does not meet `decisions`, if it does not."""
        scaling = self._form.scaling if isinstance(self._form, Decomposition) else None
        return fault_in_any_units(self.decisions, point, scaling)

    @property
    def shortcoming(self) -> str:
        """What it means that a point which `decisions` admits scores +inf."""
        if isinstance(self._form, Decomposition) and self._form.limit is not None:
            return "The decision is infeasible: it does not reach the required probability."
        return "The decision is infeasible in at least one scenario."

    def scores(self, points: Sequence[Vector]) -> list[Score]:
        if isinstance(self._form, LinearModel):
            return [Score(*complete(self._form, point, self._solver.monitor)) for point in points]
        oracles, box = self._oracles(self._form), (np.min(points, axis=0), np.max(points, axis=0))
        return [Score(_objective(self._form, oracles, box, point), point) for point in points]

    def _oracles(self, decomposition: Decomposition) -> Oracles:
        return self._solver.oracles(self._problem)


class BatchScorer(Scorer):
    """Scores within one worker, on shards that are larger than a pool's because each starts cold and is used once."""

    def _oracles(self, decomposition: Decomposition) -> Oracles:
        count = decomposition.part_count
        edges = even_edges(count, math.ceil(count / PARTS_PER_SHARD)).tolist()
        shards = [range(start, stop) for start, stop in itertools.pairwise(edges)]
        return _LocalOracles({parts: self._problem.oracle(parts) for parts in shards}, self._solver.monitor)


@dataclass(frozen=True)
class _LocalOracles:
    oracles: dict[range, Oracle]
    monitor: Monitor

    def ask(self, question: Callable[[Any], Answer]) -> Iterator[tuple[range, Answer]]:
        for parts, oracle in self.oracles.items():
            self.monitor.check()
            yield parts, question(oracle)


def _objective(decomposition: Decomposition, oracles: Oracles, box: tuple[Vector, Vector], point: Vector) -> float:
    if worst_violation(decomposition.decisions, point, decomposition.scaling).share > CHECKED:
        return math.inf
    values: list[float] = []
    for _, answer in oracles.ask(partial(exact_values, "refine" if decomposition.relaxed else "evaluate", box, point)):
        if np.isposinf(answer).any():
            return math.inf
        values.extend(answer.tolist())
    direct, total = decomposition.decisions.objective(point), math.fsum(values)
    if decomposition.limit is None:
        return direct + total
    return direct if total <= decomposition.limit else math.inf
