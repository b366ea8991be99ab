"""Runs whole commands, start-up included, and measures what they took."""

import argparse
import json
import math
import os
import re
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil

ROOT = Path(__file__).resolve().parents[1]
OVERRUN_SECONDS = 15
"""How long past its time limit a command may run before it is ended."""
SAMPLE_SECONDS = 0.1
SAMPLING_SHARE = 0.02
"""A tree of many processes is sampled less often, so that sampling takes at most this share of a core."""
MEMORY_SHARE = 0.8
"""A command that takes more of the free memory is ended."""
CUT_OFF = ("time_limit", "memory_limit")


class CommandFailed(RuntimeError):
    @property
    def cause(self) -> str:
        """The last exception that the command printed, or else its last line, without this machine's folders."""
        lines = re.findall(r"^\w*(?:Error|Exception): .*", str(self), re.MULTILINE) or str(self).strip().splitlines()
        return re.sub(r"(?<![\w.])/\S*/", "", lines[-1].strip())[:200]


@dataclass(frozen=True)
class Run:
    result: dict[str, Any]
    seconds: float
    cpu_seconds: float
    """That of the command and the processes that it waited for, which leaves out Ray's."""
    megabytes: float
    """The peak of the resident memory of all processes together. Pages that they share count for each."""
    stolen: float = 0.0
    """The share of the machine's CPU time that its host took away meanwhile."""

    @classmethod
    def without_result(cls, status: str, cause: str) -> "Run":
        return cls({"status": status, "cause": cause}, 0.0, 0.0, 0.0)

    @property
    def status(self) -> str:
        return str(self.result.get("status"))

    @property
    def proven(self) -> bool:
        return self.status == "optimal"

    @property
    def statistical_bound(self) -> float | None:
        """What finished replications must agree on. Their objective is that of the sample that won, often in a tie."""
        estimate = self.result.get("estimates", {}).get("statistical_bound")
        return estimate["value"] if estimate and self.proven else None

    @property
    def time(self) -> str:
        if self.proven:
            return f"{self.seconds:.{2 if self.seconds < 2 else 1}f} s"
        if self.status == "memory_limit":
            return f"out of memory at {self.seconds:.0f} s"
        return f"over {math.floor(self.seconds)} s" if self.status == "time_limit" else self.status

    def speedup_over(self, peer: "Run", decimals: int = 1) -> str:
        if not self.proven:
            return "not proven"
        if not (peer.proven or peer.status in CUT_OFF):
            return ""
        return f"{'' if peer.proven else 'at least '}{peer.seconds / self.seconds:.{decimals}f}×"

    def contradiction(self, other: "Run", tolerance: float) -> str | None:
        """Say how two runs cannot both be right. Each puts the optimum between its bound and its objective."""
        statuses = {self.status, other.status}
        if "optimal" in statuses and statuses & {"infeasible", "unbounded"}:
            return f"{self.status} against {other.status}"
        if (mine := self.statistical_bound) is not None and (theirs := other.statistical_bound) is not None:
            agree = math.isclose(mine, theirs, rel_tol=tolerance, abs_tol=1e-7)
            return None if agree else f"the statistical bound is {mine:.10g} against {theirs:.10g}"
        sign = -1 if "maximize" in (self.result.get("sense"), other.result.get("sense")) else 1
        for one, two in ((self, other), (other, self)):
            objective, bound = one.result.get("objective"), two.result.get("objective" if two.proven else "bound")
            if objective is None or bound is None:
                continue
            if sign * (bound - objective) > tolerance * max(abs(objective), abs(bound)) + 1e-7:
                return f"the objective {objective:.10g} beats the {'optimum' if two.proven else 'bound'} {bound:.10g}"
        return None

    def check_agrees(self, other: "Run", tolerance: float = 2e-4) -> None:
        if contradiction := self.contradiction(other, tolerance):
            raise SystemExit(f"The optima disagree: {contradiction}")


def arguments(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--data", type=Path, help="the folder of public benchmark files")
    parser.add_argument("--quick", action="store_true", help="run a small subset")
    parser.add_argument("--limit", type=float, default=120, help="seconds for one solve")
    return parser


def module(name: str, *words: object) -> list[object]:
    return [sys.executable, "-m", name, *words]


def cutstream(*inputs: object, limit: float = 120) -> Run:
    """Run `cutstream solve` with a job's files and any flags."""
    return measure(module("cutstream", "solve", *inputs, "--json", "--time-limit", limit), limit)


def measure(
    command: Sequence[object],
    limit: float,
    overrun: float = OVERRUN_SECONDS,
    variables: Mapping[str, str] | None = None,
) -> Run:
    """Run a command whose output ends with one JSON object that has at least `status` and `objective`."""
    # An installed package has its bytecode, so a command must be allowed to cache it.
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    environment |= variables or {}
    environment["PYTHONPATH"] = os.pathsep.join(filter(None, [environment.get("PYTHONPATH"), str(ROOT)]))
    with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as errors:
        machine, before, started = psutil.cpu_times(), os.times(), time.perf_counter()
        process = subprocess.Popen(
            list(map(str, command)), stdin=subprocess.DEVNULL, stdout=output, stderr=errors, env=environment
        )
        with _Watch(process.pid, started + limit + overrun) as watch:
            code = process.wait()
            seconds, after = time.perf_counter() - started, os.times()
        cpu = after.children_user + after.children_system - before.children_user - before.children_system
        output.seek(0)
        errors.seek(0)
        result = {"status": watch.verdict} if watch.verdict else _last_object(output.read().decode(errors="replace"))
        if result is None or (code and not watch.verdict):
            written = errors.read().decode(errors="replace").strip()[-2000:]
            raise CommandFailed(f"{command} failed:\n{written or f'no result, and the exit code {code}'}")
        return Run(result, seconds, cpu, watch.peak / 1e6, _stolen_since(machine))


def geometric_mean(values: Iterable[float]) -> float:
    logs = [math.log(value) for value in values]
    return math.exp(sum(logs) / len(logs))


def table_row(*cells: object) -> str:
    return "| " + " | ".join(map(str, cells)) + " |"


def print_header(*titles: str) -> None:
    print_row(*titles)
    print_row(*["---"] * len(titles))


def print_row(*cells: object) -> None:
    print(table_row(*cells), flush=True)


class _Watch(threading.Thread):
    """Samples a process tree's memory and ends the tree at its limits, while the caller waits for the exact end."""

    def __init__(self, pid: int, deadline: float) -> None:
        super().__init__(daemon=True)
        self.peak = 0
        self.verdict: str | None = None
        self._root = psutil.Process(pid)
        self._tree = {self._root}
        self._deadline = deadline
        self._most_bytes = MEMORY_SHARE * psutil.virtual_memory().available
        self._over = threading.Event()

    def __enter__(self) -> "_Watch":
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._over.set()
        self.join()
        self._end_tree()

    def run(self) -> None:
        pause = SAMPLE_SECONDS
        while not self.verdict and not self._over.wait(pause):
            started = time.thread_time()
            self.peak = max(self.peak, self._resident_bytes())
            pause = max(SAMPLE_SECONDS, (time.thread_time() - started) / SAMPLING_SHARE)
            if self.peak > self._most_bytes or time.perf_counter() > self._deadline:
                self.verdict = "memory_limit" if self.peak > self._most_bytes else "time_limit"
                self._end_tree()

    def _resident_bytes(self) -> int:
        with suppress(psutil.Error):
            self._tree.update(self._root.children(recursive=True))
        total = 0
        for process in self._tree:
            with suppress(psutil.Error):
                total += process.memory_info().rss
        return total

    def _end_tree(self) -> None:
        for process in self._tree:
            with suppress(psutil.Error):
                process.kill()


def _last_object(text: str) -> dict[str, Any] | None:
    """Solvers print banners whatever their options say, so the object is the last that starts a line."""
    _, start, rest = f"\n{text}".rpartition("\n{")
    with suppress(ValueError):
        return dict(json.JSONDecoder().raw_decode("{" + rest)[0]) if start else None
    return None


def _stolen_since(before: Any) -> float:
    now = psutil.cpu_times()
    return float((getattr(now, "steal", 0.0) - getattr(before, "steal", 0.0)) / max(sum(now) - sum(before), 1e-9))
