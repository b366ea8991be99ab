"""Solves a job on one thread, and prints the times and message sizes of its mean round: `... JOB|FILES...`."""

import argparse
import json
import time
from collections.abc import Callable, Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any

from benchmarks.scale import Load, message_bytes
from cutstream_core.monitor import Monitor
from cutstream_core.protocols import Answer, Problem
from cutstream_services.inputs import open_job
from cutstream_services.run import load
from cutstream_services.solver import PoolSolver
from cutstream_workers.pool import Pool


class MeteredPool(Pool):
    """Weighs what would travel to actors and back."""

    rounds = parts = question_bytes = reply_bytes = 0
    weighing_seconds = 0.0

    def ask(self, question: Callable[[Any], Answer], *, fresh: bool = False) -> Iterator[tuple[range, Answer]]:
        self.rounds += 1
        self.question_bytes += self._weigh(question)
        for parts, answer in super().ask(question, fresh=fresh):
            self.reply_bytes += self._weigh(answer)
            self.parts = max(self.parts, parts.stop)
            yield parts, answer

    def _weigh(self, message: object) -> int:
        started = time.perf_counter()
        size = message_bytes(message)
        self.weighing_seconds += time.perf_counter() - started
        return size


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("inputs", nargs="+", type=Path)
    parser.add_argument("--limit", type=float)
    parser.add_argument("--samples", type=int)
    options = parser.parse_args()
    job, files = open_job(options.inputs, {"settings.samples": options.samples} if options.samples else {})
    problem, monitor = load(job, files, lambda _: None), Monitor(time_limit=options.limit)
    assert isinstance(problem, Problem)
    with MeteredPool(0, monitor) as pool:
        outcome = PoolSolver(job.settings, monitor, pool).solve(problem)
    work = monitor.statistics.worker_seconds
    totals = monitor.elapsed - work - pool.weighing_seconds, work, pool.question_bytes, pool.reply_bytes
    mean = Load(pool.parts, *(total / pool.rounds for total in totals))
    print(json.dumps({"status": outcome.status, "rounds": pool.rounds, "load": asdict(mean)}))


if __name__ == "__main__":
    main()
