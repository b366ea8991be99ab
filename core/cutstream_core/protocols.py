"""The seams between problem families, methods and workers.

A family needs a `Problem` and an `Oracle`. The extras are optional, and the master uses those that it finds. A `Method`
solves the problems that it takes. Everything here minimises; `Problem.sense` only tells how to report. Problems and
questions travel to Ray actors on other machines, so they hold arrays and never paths or open files.
"""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar, runtime_checkable

from cutstream_core.arrays import Vector
from cutstream_core.cuts import Evaluation
from cutstream_core.decomposition import Decomposition, Outline
from cutstream_core.incumbent import Listener
from cutstream_core.model import LinearModel
from cutstream_core.monitor import Monitor
from cutstream_core.outcome import Audit, Outcome, WarmStart
from cutstream_core.report import Report
from cutstream_core.result import Decision, Estimate, Result, Sense
from cutstream_core.settings import MethodChoice, Settings

Answer = TypeVar("Answer")
Item = TypeVar("Item")


class Oracle(Protocol):
    """Evaluates one shard: a run of parts. It may keep state, but can be rebuilt elsewhere at any time."""

    def evaluate(self, point: Vector) -> Evaluation: ...


@runtime_checkable
class Problem(Protocol):
    """A model of the decisions, and oracles that value them."""

    @property
    def sense(self) -> Sense: ...

    def decompose(self) -> Decomposition:
        """Return the master's model, or raise `NotDecomposable`."""

    def oracle(self, parts: range) -> Oracle: ...

    def decision(self, point: Vector) -> Decision:
        """Describe a point by the user's names."""


class Oracles(Protocol):
    """All of one problem's oracles, wherever they run."""

    def ask(self, question: Callable[[Any], Answer]) -> Iterator[tuple[range, Answer]]:
        """Call `question` with each shard's oracle, and yield the shard's parts and its answer as they arrive.

        Leaving the loop early drops the shards that have not started.
        """


# Extras of a problem.


@runtime_checkable
class Extensive(Protocol):
    def extensive_form(self) -> LinearModel:
        """Return the whole problem as one model, whose leading columns are the master's."""


@runtime_checkable
class Reporting(Protocol):
    def report(self, point: Vector, oracles: Oracles) -> Report:
        """Return the tables and pictures of a feasible point."""


@runtime_checkable
class Outlining(Protocol):
    def outline(self) -> Outline:
        """Say more about the problem than its decomposition does."""


@runtime_checkable
class Proposing(Protocol):
    def propose(self, point: Vector, oracles: Oracles) -> Iterable[Vector]:
        """Return good integral points near a possibly fractional one. The master checks them."""


@runtime_checkable
class Locating(Protocol):
    def locate(self, decision: Decision) -> Vector:
        """Invert `Problem.decision`. Without this, a decision's names are the master's column names."""


@runtime_checkable
class Resampling(Protocol):
    @property
    def evaluation_samples(self) -> int:
        """How many fresh scenarios score a decision unless the user says."""

    def resample(self, samples: int, seed: int) -> Problem:
        """Return the same decisions under a fresh sample of the distribution."""


@runtime_checkable
class Transferring(Protocol):
    """Carries cuts from one sample to another."""

    def remember(self, oracles: Oracles) -> object:
        """Collect, after a solve, what `recall` needs."""

    def recall(self, memory: Any) -> WarmStart:
        """Turn another sample's memory into cuts that are valid for this one."""


@runtime_checkable
class Auditing(Protocol):
    """Without this, the last check asks new oracles for a decision's values."""

    def audit(self, point: Vector, solver: "Solver") -> Audit:
        """Recompute a point's objective from solutions that are checked against the user's own numbers."""


@runtime_checkable
class Penalised(Protocol):
    """A problem whose steepest costs can be capped, as `numerics.penalties` explains."""

    def ceilings(self) -> Iterable[float]:
        """Return rising ceilings, of which the last is infinite."""

    def under(self, ceiling: float) -> Problem:
        """Return the relaxation with capped penalties. It is `Auditing`, and audits by the costs as written."""


# Extras of an oracle.


class Refining(Protocol):
    """Needed where `Decomposition.relaxed` is set."""

    def refine(self, point: Vector) -> Evaluation:
        """Return exact values at an integral point, with cuts that are tight there."""


@runtime_checkable
class Receding(Protocol):
    """Needed where the master's model can be unbounded."""

    def recede(self, direction: Vector) -> Evaluation:
        """Return the rate at which each value grows far along a direction, with cuts that have that slope."""


@runtime_checkable
class Linear(Protocol):
    """Needed for normalised and directly computed deepest cuts."""

    def subproblem(self, part: int) -> LinearModel:
        """Return an LP whose optimum is the part's value once its leading columns are fixed at a point."""


@runtime_checkable
class Narrowing(Protocol):
    def narrow(self, lower: Vector, upper: Vector) -> None:
        """Learn that points lie within these bounds until the next call, and that cuts need to hold only there."""


# Methods.


@dataclass(frozen=True, eq=False)
class Task:
    """One attempt at a problem. Its `settings` may be safer than the solver's."""

    problem: Problem
    solver: "Solver"
    settings: Settings
    warm_start: WarmStart | None = None
    on_change: Listener = lambda _: None
    """Hears of each change of the incumbent or the bound."""


class Method(Protocol):
    """A way to solve a problem. It leaves the last check, and any further attempt, to its caller."""

    @property
    def name(self) -> str: ...

    @property
    def choices(self) -> Collection[MethodChoice]:
        """The values of the setting `method` that ask for it."""

    @property
    def reads(self) -> Collection[str]:
        """The settings that it heeds, of those that only some methods do."""

    def takes(self, problem: Problem, decomposition: Decomposition | None) -> bool: ...

    def solve(self, task: Task) -> Outcome: ...


# Jobs that take more than one solve.


class Solver(Protocol):
    """Solves problems under one job's settings, clock and workers."""

    @property
    def settings(self) -> Settings: ...

    @property
    def monitor(self) -> Monitor: ...

    @property
    def resumed(self) -> WarmStart | None:
        """The job's checkpoint. It is that of the last solve which was not quiet, so only a job of one may use it."""

    def quiet(self, **changes: object) -> "Solver":
        """Return a solver for inner solves, which reports no progress and may have other settings."""

    def decomposition(self, problem: Problem) -> Decomposition | None:
        """Return the problem's decomposition, if it has one."""

    def oracles(self, problem: Problem, *, fresh: bool = False) -> Oracles:
        """Return the problem's oracles. They stay warm until this solver is given another problem.

        `fresh` oracles are built for each question instead, and leave the warm ones as they are.
        """

    def overtime(self, seconds: float | None) -> AbstractContextManager[None]:
        """Let the oracles answer for so long, or without limit, whether or not the job has been stopped."""

    def solve(self, problem: Problem, warm_start: WarmStart | None = None) -> Outcome:
        """Solve a problem. A stop or the time limit shows in the outcome's status."""

    def conduct(self, job: "Problem | Study") -> Result:
        """Run a whole job as the settings ask: by replications, as it directs itself, or in one solve."""

    def result(self, problem: Problem, outcome: Outcome) -> Result:
        """Name an outcome's decision and add the problem's report, after the last check if it has had none."""

    def map(self, task: Callable[["Solver", Item], Answer], items: Sequence[Item]) -> Iterator[tuple[int, Answer]]:
        """Run a task per item across the workers, and yield each item's index and answer as they arrive.

        Each task gets a quiet solver without workers. A stop or the time limit raises `Interrupted`.
        """


@runtime_checkable
class Preparing(Protocol):
    """A problem, or a sample of one, whose data take solves to find."""

    def prepare(self, solver: Solver) -> Problem: ...


@runtime_checkable
class PostOptimal(Protocol):
    """A problem that was asked for a post-optimal analysis, whose figures take further solves."""

    def analyse(self, solver: Solver, optimum: Outcome) -> Report: ...


@runtime_checkable
class DecisionDependent(Protocol):
    """A job whose problem depends on the decision to be scored, such as prices that lie on none of its grids."""

    def problem_for(self, decision: Decision) -> Problem: ...


@runtime_checkable
class ChanceConstrained(Protocol):
    """A job whose decision may fail with a probability of at most `risk`, and which can draw samples for that."""

    @property
    def risk(self) -> float: ...

    @property
    def allowed_failures(self) -> int:
        """How many of a sample's scenarios may fail."""

    def solve_sample(self, number: int, risk: float, solver: Solver) -> Result:
        """Solve one of the independent samples, at this risk."""

    def reliability(self, decision: Decision, solver: Solver, rivals: int) -> Estimate:
        """Estimate the probability of success on fresh scenarios. The limits hold for so many decisions at once."""


@runtime_checkable
class Study(Protocol):
    """A job that directs its own solves, such as a frontier or a set of replications."""

    def conduct(self, solver: Solver) -> Result: ...
