"""Small problems with closed forms and hooks, for testing the master and the workers."""

import itertools
import os
import signal
import time
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from cutstream_core.cuts import CutBatch, Evaluation
from cutstream_core.decomposition import Decomposition
from cutstream_core.model import ModelBuilder
from cutstream_core.result import Sense


@dataclass
class Shortfall:
    """Buy binary items; part p is worth max(0, needs[p] - supplies[p] @ x)."""

    costs: np.ndarray
    supplies: np.ndarray
    needs: np.ndarray
    options: dict = field(default_factory=dict)
    seen: list = field(default_factory=list)
    sense = Sense.MINIMIZE

    @classmethod
    def random(cls, seed, items=9, parts=6, **options):
        random = np.random.default_rng(seed)
        supplies = random.integers(0, 9, (parts, items)) * (random.random((parts, items)) < 0.6)
        return cls(
            random.integers(3, 15, items).astype(float),
            supplies.astype(float),
            random.integers(5, 25, parts).astype(float),
            options,
        )

    def decompose(self):
        builder = ModelBuilder()
        count = len(self.costs)
        builder.add_columns(
            count, self.costs, upper=1.0, integer=True, names=[f"item{index}" for index in range(count)]
        )
        return replace(Decomposition(builder.build(), np.zeros(len(self.needs))), **self.options)

    def oracle(self, parts):
        return ShortfallOracle(self, parts)

    def decision(self, point):
        return {f"item{index}": value for index, value in enumerate(point)}

    def optimum(self):
        points = np.array(list(itertools.product([0, 1], repeat=len(self.costs))))
        totals = np.maximum(self.needs - points @ self.supplies.T, 0).sum(axis=1)
        limit = self.options.get("limit")
        return (points @ self.costs + (totals if limit is None else np.where(totals <= limit, 0, np.inf))).min()


@dataclass
class ShortfallOracle:
    problem: Shortfall
    parts: range

    def evaluate(self, point):
        problem, parts = self.problem, list(self.parts)
        if parts[0] == 0:
            problem.seen.append(tuple(point))
        short = problem.needs[parts] > problem.supplies[parts] @ point
        cuts = CutBatch.of(parts, problem.needs[parts] * short, -problem.supplies[parts] * short[:, None])
        return Evaluation(cuts.heights(point), cuts)


@dataclass(frozen=True)
class Mishap:
    """A question that answers with its process id. On one shard it does harm, once if it has a marker file."""

    part: int = -1
    harm: str = "none"
    marker: Path | None = None
    pause: float = 0.0

    def __call__(self, oracle):
        time.sleep(self.pause)
        if self.part in oracle.parts and not (self.marker and self.marker.exists()):
            if self.marker:
                self.marker.write_text(str(os.getpid()))
            if self.harm == "raise":
                raise ValueError("the oracle's own fault")
            if self.harm == "dawdle":
                time.sleep(0.8)
            else:
                os.kill(os.getpid(), {"die": signal.SIGKILL, "freeze": signal.SIGSTOP}[self.harm])
        return os.getpid()
