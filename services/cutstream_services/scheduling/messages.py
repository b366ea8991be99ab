"""What passes between the scheduler and a master actor."""

from dataclasses import dataclass
from typing import Literal

from cutstream_core.errors import InputError
from cutstream_core.events import Event
from cutstream_core.result import Result
from cutstream_services.storage.results import PackedResult


@dataclass(frozen=True)
class Order:
    """The terms of one attempt, which replace the job's own settings."""

    cpus: int
    workers: int | Literal["auto"]
    gap: float | None
    time_limit: float | None
    checkpoint_seconds: float
    unpacked_limit: int


@dataclass(frozen=True)
class Ending:
    outcome: PackedResult | InputError | str
    """The result, the fault in the input, or the cause of a crash."""
    clean: bool = False
    """Whether no thread can still be inside a solver, so that the actor may take another job."""
    trace: str | None = None


@dataclass(frozen=True)
class Update:
    seconds: float
    events: list[Event]
    checkpoint: bytes | None
    resumed: bool
    best: Result | None
    """The best decision, if it has changed."""
    memory_bytes: int
    ending: Ending | None
