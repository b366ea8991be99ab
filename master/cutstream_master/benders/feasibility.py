"""The same problem without its objective, to tell an unbounded problem from an infeasible one."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cutstream_core.cuts import FEASIBILITY, Evaluation
from cutstream_core.decomposition import Decomposition
from cutstream_core.lp.certificates import without_costs
from cutstream_core.protocols import Oracles


def without_objective(decomposition: Decomposition) -> Decomposition:
    floors = np.zeros(decomposition.part_count)
    return replace(decomposition, model=without_costs(decomposition.model), floors=floors, minorant=None, start=None)


@dataclass(frozen=True)
class FeasibilityOracles:
    """Gives every feasible part the value 0."""

    oracles: Oracles

    def ask(self, question: Callable[[Any], Any]) -> Iterator[tuple[range, Any]]:
        for parts, answer in self.oracles.ask(question):
            if isinstance(answer, Evaluation):
                values = np.where(np.isposinf(answer.values), np.inf, 0.0)
                answer = Evaluation(values, answer.cuts[answer.cuts.owners == FEASIBILITY])
            yield parts, answer
