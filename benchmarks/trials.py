"""What is run on one case: Cutstream beside its peers, or beside itself with other workers."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from benchmarks.cases import Case
from benchmarks.harness import ROOT, CommandFailed, Run, cutstream, measure, module
from benchmarks.peers import Peers, Unsuited
from benchmarks.results import OURS

REPEATS = 3
REPEAT_SECONDS = 3.5
"""A solve that takes less is repeated, and its median counts."""
TINY_REPEATS = 7
RAY_SECONDS = 30
"""The time that Ray gets to start before a solve on a running Ray."""
WAITING_SECONDS = 360
FINISHING_SECONDS = 600

Runs = Iterator[tuple[str, Run]]


@dataclass(frozen=True)
class Trial:
    case: Case
    inputs: list[Path]
    scratch: Path
    limit: float
    multiple: float
    """A peer gets at most this many times Cutstream's time."""

    @property
    def words(self) -> list[object]:
        return [*self.inputs, *self.case.options]

    def solve(self, *flags: object) -> Run:
        return _without_compiling(partial(cutstream, *self.words, *flags, limit=self.limit))

    def solve_on_running_ray(self, *flags: object) -> Run:
        command = module("benchmarks.running_ray", *self.words, *flags, "--json", "--time-limit", self.limit)
        run = attempt(partial(measure, command, self.limit + RAY_SECONDS))
        return replace(run, seconds=run.result.get("seconds", min(run.seconds, self.limit)))


def beside_peers(trial: Trial) -> Runs:
    runs = [trial.solve()]
    if runs[0].proven and runs[0].seconds < REPEAT_SECONDS:
        runs += [trial.solve() for _ in range(REPEATS - 1)]
    ours = median(runs)
    yield OURS, ours
    if not ours.proven:
        return
    peers, limit = Peers(trial.inputs, trial.case.gap, trial.scratch), min(trial.limit, trial.multiple * ours.seconds)
    for peer in trial.case.peers:
        run = attempt(partial(peers.run, peer, limit))
        yield peer, run
        if run.proven:
            limit = min(limit, run.seconds)


def to_the_finish(trial: Trial) -> Runs:
    """Let every peer finish, for real ratios in place of "at least"."""
    yield OURS, median([trial.solve() for _ in range(REPEATS)])
    peers = Peers(trial.inputs, trial.case.gap, trial.scratch)
    for peer in trial.case.peers:
        yield peer, attempt(partial(peers.run, peer, FINISHING_SECONDS))


def by_workers(trial: Trial) -> Runs:
    running = {f"running {count}": partial(trial.solve_on_running_ray, "--workers", count) for count in (1, 2)}
    commands = _whole_commands(trial, "auto", 0, 1, 2) | running
    for name in ("workers auto", "running 2"):
        commands[f"{name} deterministic"] = partial(commands[name], "--set", "deterministic=true")
    return _in_turns(commands, REPEATS)


def with_and_without_auto(trial: Trial) -> Runs:
    return _in_turns(_whole_commands(trial, "auto", 0), TINY_REPEATS)


def for_the_model(trial: Trial) -> Runs:
    """A job gives the load of its mean round. A case without one gives the costs of messages, and the checks."""
    if trial.inputs:
        command = module("benchmarks.metered", *trial.inputs, *trial.case.flags, "--limit", trial.limit)
        yield "load", _without_compiling(partial(measure, command, trial.limit))
    else:
        command = module("benchmarks.waiting", *trial.case.flags)
        yield "waiting", attempt(partial(measure, command, WAITING_SECONDS, variables={"OMP_NUM_THREADS": "1"}))


def median(runs: list[Run]) -> Run:
    """Return the run of median time, unless one of them proved nothing."""
    ordered = sorted(runs, key=lambda run: run.seconds)
    return next((run for run in runs if not run.proven), ordered[len(runs) // 2])


def attempt(command: Callable[[], Run]) -> Run:
    try:
        return command()
    except CommandFailed as failure:
        return Run.without_result("failed", failure.cause)
    except Unsuited as reason:
        return Run.without_result("skipped", str(reason))


def _whole_commands(trial: Trial, *settings: object) -> dict[str, Callable[..., Run]]:
    return {f"workers {workers}": partial(trial.solve, "--workers", workers) for workers in settings}


def _in_turns(commands: dict[str, Callable[[], Run]], repeats: int) -> Runs:
    """Yield each command's median. They take turns, so that a slow spell of the machine falls on all."""
    rounds = [[command() for command in commands.values()] for _ in range(repeats)]
    for name, runs in zip(commands, zip(*rounds, strict=True), strict=True):
        yield name, median(list(runs))


def _without_compiling(command: Callable[[], Run]) -> Run:
    """A run that compiled a module or a kernel is made again, since only the first after an installation does."""
    compiled, run = _last_compilation(), attempt(command)
    return attempt(command) if _last_compilation() > compiled else run


def _last_compilation() -> float:
    packages = [*ROOT.glob("*/cutstream_*"), ROOT / "cutstream"]
    return max((folder.stat().st_mtime for package in packages for folder in package.rglob("__pycache__")), default=0)
