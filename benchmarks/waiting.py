"""Times rounds on many real actors whose oracles only wait, so that few cores can stand for many: `... ACTORS...`."""

import json
import statistics
import sys
import time
import timeit
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from functools import partial
from itertools import islice

import numpy as np
from scipy import sparse

from benchmarks.scale import Load, message_bytes
from cutstream_core.arrays import Vector
from cutstream_core.cuts import CutBatch, Evaluation
from cutstream_core.decomposition import Decomposition
from cutstream_core.model import LinearModel
from cutstream_core.monitor import Monitor
from cutstream_core.result import Decision, Sense
from cutstream_master.bundle.evaluator import Cutoff, Evaluator
from cutstream_master.bundle.grouping import Grouping
from cutstream_workers import local_ray
from cutstream_workers.pool import ROUNDS_TO_JUDGE, Pool
from cutstream_workers.splitting import SHARDS_PER_WORKER

PARTS = 1024
COLUMNS = 100
WORK_SECONDS = (0.25, 4.0)
"""The waiting of all parts together in one round of a check."""
LATER_RUNS = 3
CALIBRATION_TURNS = 20
CALIBRATION_ACTORS = 8
PATIENCE = 240


@dataclass(frozen=True)
class Waiting:
    """A problem whose parts wait, and then each return one dense cut."""

    parts: int
    seconds: float
    columns: int = COLUMNS
    sense: Sense = Sense.MINIMIZE

    def decompose(self) -> Decomposition:
        zeros, no_rows = np.zeros(self.columns), np.zeros(0)
        model = LinearModel(zeros, zeros, zeros + 1, zeros > 0, sparse.csr_array((0, self.columns)), no_rows, no_rows)
        return Decomposition(model, np.zeros(self.parts))

    def oracle(self, parts: range) -> "WaitingOracle":
        cuts = CutBatch.of(np.array(parts), np.zeros(len(parts)), np.ones((len(parts), self.columns)))
        return WaitingOracle(Evaluation(np.ones(len(parts)), cuts), self.seconds * len(parts) / self.parts)

    def decision(self, point: Vector) -> Decision:
        return {}


@dataclass(frozen=True)
class WaitingOracle:
    answer: Evaluation
    seconds: float

    def evaluate(self, point: Vector) -> Evaluation:
        time.sleep(self.seconds)
        return self.answer


def time_rounds(pool: Pool, problem: Waiting) -> Iterator[float]:
    """Load a problem, and yield the median time of each run of rounds after which the pool may change its shards."""
    grouping, point = Grouping(problem.parts, problem.parts), np.zeros(problem.columns)
    evaluator = Evaluator(problem.decompose(), grouping, pool, pool.monitor)
    never = partial(evaluator.evaluate, point, Cutoff(2.0 * problem.parts, np.zeros(problem.parts)))
    pool.load(problem, problem.parts)
    while True:
        yield statistics.median(timeit.repeat(never, repeat=1 + ROUNDS_TO_JUDGE, number=1)[1:])


def load_of(problem: Waiting) -> dict[str, object]:
    replies = message_bytes(problem.oracle(range(problem.parts)).answer)
    return asdict(Load(problem.parts, 0.0, problem.seconds, message_bytes(np.zeros(problem.columns)), replies))


def check(pool: Pool, problem: Waiting) -> dict[str, object]:
    """Time the first rounds, on the finest shards, and later ones."""
    first, *later = islice(time_rounds(pool, problem), 1 + LATER_RUNS)
    return {"actors": pool.size, "load": load_of(problem), "first_seconds": first, "seconds": statistics.median(later)}


def calibrate(pool: Pool) -> dict[str, object]:
    """Time oracles that answer at once: on one shard, on one per actor, on several, and with long cuts."""
    several = SHARDS_PER_WORKER * pool.size
    problems = {
        "lone": Waiting(1, 0),
        "one each": Waiting(pool.size, 0),
        "several each": Waiting(several, 0),
        "long": Waiting(several, 0, 20 * COLUMNS),
    }
    turns = [[next(time_rounds(pool, problem)) for problem in problems.values()] for _ in range(CALIBRATION_TURNS)]
    return {
        name: {"load": load_of(problem), "seconds": statistics.median(times)}
        for (name, problem), times in zip(problems.items(), zip(*turns, strict=True), strict=True)
    }


def main() -> None:
    counts = sorted({CALIBRATION_ACTORS, *map(int, sys.argv[1:])})
    local_ray.use_throwaway_token()
    local_ray.start(counts[-1]).result()
    checks, calibration = [], {}
    with Pool(0, Monitor(), patience=PATIENCE) as pool:
        for count in counts:
            pool.hire(count)
            # Actors import what they need at their first call.
            next(time_rounds(pool, Waiting(PARTS, 0.05 * count)))
            if count == CALIBRATION_ACTORS:
                calibration = calibrate(pool)
            checks += [check(pool, Waiting(PARTS, seconds)) for seconds in WORK_SECONDS]
    print(json.dumps({"status": "measured", "calibration": calibration, "checks": checks}))


if __name__ == "__main__":
    # Actors find a problem's class by its module's name, which __main__ is not.
    from benchmarks import waiting

    waiting.main()
