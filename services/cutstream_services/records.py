"""What a server knows about its jobs and its cluster, as it stores and sends it."""

from datetime import UTC, datetime
from enum import StrEnum
from typing import Literal, Self

from pydantic import BaseModel, ConfigDict, Field

from cutstream_core.errors import InputError
from cutstream_core.events import Progress
from cutstream_core.result import Sense, Status
from cutstream_core.settings import Settings

EventKind = Literal["progress", "log", "warning", "state"]
MOST_CPUS = 4096
MOST_PRIORITY = 1000
MOST_WARNINGS = 100
LARGEST_NUMBER = 2**53
"""The largest cursor or offset."""


def now() -> datetime:
    return datetime.now(UTC)


class Message(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True)


class JobState(StrEnum):
    """Whether a job has ended. What it proved is its result's status."""

    QUEUED = "queued"
    RUNNING = "running"
    SUCCEEDED = "succeeded"
    STOPPED = "stopped"
    FAILED = "failed"

    @property
    def finished(self) -> bool:
        return self not in (JobState.QUEUED, JobState.RUNNING)


class Fault(Message):
    """Why a request was refused or a job failed."""

    code: str
    """A stable word for programs, such as invalid_input."""
    message: str
    """The whole error as one sentence for people."""
    cause: str
    """The message without the file, line and place."""
    file: str | None = None
    line: int | None = None
    place: str | None = None

    @classmethod
    def of(cls, code: str, error: Exception | str) -> Self:
        message = _encodable(str(error))
        if not isinstance(error, InputError):
            return cls(code=code, message=message, cause=message)
        file, place = (text and _encodable(text) for text in (error.file, error.place))
        return cls(code=code, message=message, cause=_encodable(error.cause), file=file, line=error.line, place=place)


def _encodable(text: str) -> str:
    return text.encode(errors="backslashreplace").decode()


class Checked(Message):
    """A job whose input has been read in full and found sound."""

    kind: str
    name: str | None = None
    description: str | None = None
    sense: Sense = Sense.MINIMIZE
    settings: Settings
    """The job's settings, without `start`."""
    files: list[str] = []
    warnings: list[str] = []


class JobRecord(Checked):
    """A job and how far it has come."""

    id: str
    owner: str
    state: JobState = JobState.QUEUED
    status: Status | None = None
    """The result's status, once there is a result."""
    progress: Progress = Progress(phase="queued")
    error: Fault | None = None
    stop_requested: bool = False
    priority: int = 0
    cpus: int | None = None
    """The share of CPUs that was asked for."""
    granted_cpus: int | None = None
    """The share of the latest attempt."""
    node: str | None = None
    """The node of the latest attempt's master."""
    submitted_at: datetime = Field(default_factory=now)
    started_at: datetime | None = None
    finished_at: datetime | None = None
    seconds: float = 0.0
    """The time spent solving, over all attempts."""
    earlier_seconds: float = 0.0
    """The part of `seconds` before the latest continuation, which does not count against the time limit."""
    attempts: int = 0
    """How often a master was started."""
    resumptions: int = 0
    """How many attempts started from a checkpoint."""
    continuations: int = 0
    retries: int = 0
    """How often the master crashed and was replaced, since the latest continuation."""
    interruptions: int = 0
    """How often the server or the cluster went down under the job, since the latest continuation."""
    revision: int = 0
    """The store's revision at the job's latest change."""

    @property
    def least_cpus(self) -> int | None:
        """The CPUs that the job needs, if it says so."""
        workers = self.settings.workers
        return self.cpus if workers == "auto" else max(self.cpus or 1, workers)


class JobPage(Message):
    jobs: list[JobRecord]
    """The newest first."""
    next_cursor: int | None = None
    """The `cursor` of the next page, if there is one."""
    counts: dict[JobState, int]
    """All of the caller's jobs by state, whatever the filters."""
    revision: int
    """Pass this as `changed_since` to get only what changes from now on."""
    removed: list[str] = []
    """The jobs deleted since `changed_since`."""


class JobEvent(Message):
    """A progress event carries `progress`, the others a `message`; a state event also carries the new `state`."""

    cursor: int = 0
    """The event's number within its job, from 1."""
    kind: EventKind
    time: datetime = Field(default_factory=now)
    seconds: float
    """The time spent solving, over all attempts."""
    attempt: int
    message: str | None = None
    progress: Progress | None = None
    state: JobState | None = None


class EventPage(Message):
    events: list[JobEvent]
    next_cursor: int
    more: bool
    """Whether further events are already there."""
    state: JobState


class Continuation(Message):
    """What changes when a job is continued. A field that is left out keeps its value, and null restores the default."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    time_limit: float | None = Field(default=None, gt=0, le=1e9)
    """Seconds from the continuation on."""
    gap: float | None = Field(default=None, ge=0, le=1)
    priority: int | None = Field(default=None, ge=-MOST_PRIORITY, le=MOST_PRIORITY)
    cpus: int | None = Field(default=None, ge=1, le=MOST_CPUS)


class TableInfo(Message):
    name: str
    title: str
    columns: list[str]
    units: dict[str, str]
    row_count: int


class Example(Message):
    id: str
    name: str
    description: str | None = None
    kind: str
    settings: dict[str, object] = {}
    """The settings that the example's job file sets."""


class Node(Message):
    id: str
    address: str
    hostname: str
    cpus: int
    memory_bytes: int
    """The memory that Ray may give to actors."""
    object_store_bytes: int
    head: bool


class Capacity(Message):
    """The cluster as the scheduler last saw it."""

    ready: bool = False
    message: str | None = "Ray is starting."
    """Why no job can start, if so."""
    nodes: list[Node] = []
    cpus: int = 0
    reserved_cpus: int = 0
    """The shares of the running jobs."""
    wanted_cpus: int = 0
    """What running and queued jobs ask for, which is also told to Ray's autoscaler."""
    warm_masters: int = 0
    master_memory: dict[str, int] = Field(default={}, exclude=True)


class Placement(Message):
    """A queued or running job. Other people's jobs show neither `id` nor `name`."""

    id: str | None
    name: str | None
    kind: str
    priority: int
    cpus: int | None
    node: str | None = None
    """The node of the job's master."""
    memory_bytes: int | None = None
    """The resident memory of the job's master."""
    workers: dict[str, int] = {}
    """The number of the job's actors on each node."""


class Cluster(Capacity):
    running: list[Placement]
    queue: list[Placement]
    """The next hundred jobs, in the order in which they will start."""
    queue_length: int
