"""Runs whole commands, start-up included, and prints what they took."""

import argparse
import json
import math
import os
import signal
import sys
import tempfile
import time
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil

OVERRUN_SECONDS = 15
"""How long past its time limit a command may run before it is ended."""


@dataclass(frozen=True)
class Run:
    result: dict[str, Any]
    seconds: float
    cpu_seconds: float
    megabytes: float
    """The peak resident memory of the largest process."""

    @property
    def proven(self) -> bool:
        return self.result.get("status") == "optimal"

    @property
    def time(self) -> str:
        return f"{self.seconds:.1f} s" if self.proven else f"over {self.seconds:.0f} s"

    def speedup_over(self, peer: "Run") -> str:
        if not self.proven:
            return "not proven"
        return f"{'' if peer.proven else 'at least '}{peer.seconds / self.seconds:.1f}×"

    def check_agrees(self, other: "Run", tolerance: float = 2e-4) -> None:
        if self.proven and other.proven:
            ours, theirs = self.result["objective"], other.result["objective"]
            if not math.isclose(ours, theirs, rel_tol=tolerance, abs_tol=1e-7):
                raise SystemExit(f"The optima disagree: {ours} and {theirs}")


def arguments(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--data", type=Path, help="the folder of public benchmark files")
    parser.add_argument("--quick", action="store_true", help="run a small subset")
    parser.add_argument("--limit", type=float, default=120, help="seconds for one solve")
    return parser


def cutstream(*inputs: object, limit: float = 120) -> Run:
    """Run `cutstream solve` with a job's files and any flags."""
    return measure([sys.executable, "-m", "cutstream", "solve", *inputs, "--json", "--time-limit", limit], limit)


def measure(command: Sequence[object], limit: float) -> Run:
    """Run a command that prints one JSON object with at least `status` and `objective`."""
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        started, before, peak = time.perf_counter(), os.times(), 0
        process = psutil.Popen(list(map(str, command)), stdout=output, stderr=errors, process_group=0)
        while (code := _wait(process)) is None:
            peak = max(peak, _largest_process(process))
            if time.perf_counter() - started > limit + OVERRUN_SECONDS:
                os.killpg(process.pid, signal.SIGKILL)
        seconds, after = time.perf_counter() - started, os.times()
        cpu = after.children_user + after.children_system - before.children_user - before.children_system
        output.seek(0)
        errors.seek(0)
        if code == -signal.SIGKILL:
            return Run({"status": "time_limit"}, seconds, cpu, peak / 1e6)
        if code:
            raise RuntimeError(f"{command} failed:\n{errors.read()[-2000:]}")
        return Run(json.load(output), seconds, cpu, peak / 1e6)


def geometric_mean(values: Iterable[float]) -> float:
    logs = [math.log(value) for value in values]
    return math.exp(sum(logs) / len(logs))


def print_header(*titles: str) -> None:
    print_row(*titles)
    print_row(*["---"] * len(titles))


def print_row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def _wait(process: psutil.Popen) -> int | None:
    try:
        return int(process.wait(0.1))
    except psutil.TimeoutExpired:
        return None


def _largest_process(process: psutil.Popen) -> int:
    with suppress(psutil.Error):
        return int(max(each.memory_info().rss for each in [process, *process.children(recursive=True)]))
    return 0
