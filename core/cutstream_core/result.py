"""What a solve returns."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from typing import TYPE_CHECKING, TypeAlias

from pydantic import BaseModel, ConfigDict, Field, InstanceOf, JsonValue
from pydantic.json_schema import SkipJsonSchema

from cutstream_core.arrays import Vector
from cutstream_core.cuts import CutBatch
from cutstream_core.errors import NumericalError
from cutstream_core.model import LinearModel
from cutstream_core.numerics.tolerances import CHECKED
from cutstream_core.numerics.violations import Violation
from cutstream_core.report import Picture, Report, Table, TablePreview
from cutstream_core.wording import as_html, as_text

if TYPE_CHECKING:
    import pyarrow

Decision: TypeAlias = Mapping[str, float]


class Status(StrEnum):
    """What a solve proved, or why it ended before it proved anything."""

    OPTIMAL = "optimal"
    FEASIBLE = "feasible"
    """A given decision was scored on every scenario, and nothing was optimised."""
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    TIME_LIMIT = "time_limit"
    STOPPED = "stopped"


class Sense(StrEnum):
    MINIMIZE = "minimize"
    MAXIMIZE = "maximize"

    @property
    def sign(self) -> int:
        return 1 if self is Sense.MINIMIZE else -1

    def reported(self, value: float) -> float | None:
        """Turn a value of the minimising model into the user's, or into None if it is not finite."""
        return self.sign * float(value) + 0.0 if math.isfinite(value) else None


class WorkerLoad(BaseModel):
    name: str
    node: str
    shards: int
    busy_seconds: float


class Statistics(BaseModel):
    """The work done so far. The master's and the waiting seconds add up to the elapsed time."""

    rounds: int = 0
    cuts: int = 0
    nodes: int = 0
    master_seconds: float = 0.0
    waiting_seconds: float = 0.0
    worker_seconds: float = 0.0
    actors: int = 0
    recoveries: int = 0
    workers: list[WorkerLoad] = []


class Estimate(BaseModel):
    """A quantity estimated from samples, with confidence limits where they are known."""

    value: float
    lower: float | None = None
    upper: float | None = None
    confidence: float
    samples: int


class Verification(BaseModel):
    """What the last check established, independently of the search."""

    model_config = ConfigDict(use_attribute_docstrings=True)

    checks: list[str]
    """A sentence for each check that passed."""
    largest_violation: float = 0.0
    """The most by which a constraint or a bound is missed, as a share of its size."""
    place: str | None = None
    """Where that is."""
    seconds: float = 0.0


@dataclass(frozen=True, eq=False)
class Audit:
    """A decision's objective in the minimising sense, as recomputed, and the `size` of its terms."""

    objective: float = math.nan
    size: float = 0.0
    worst: Violation = field(default_factory=Violation)
    checks: Sequence[str] = ()
    values: Vector | None = None
    """The value of each part."""
    doubt: str | None = None
    """A finding that leaves the objective standing but speaks against the search's bound."""

    @property
    def is_sound(self) -> bool:
        return self.worst.share <= CHECKED and self.objective != math.inf


@dataclass(frozen=True, eq=False)
class Certificate:
    """Why a problem is infeasible or unbounded: a `statement` that has been checked, or what is needed to check it."""

    statement: str | None = None
    master: LinearModel | None = None
    """A scaled relaxation of the problem that has no solution."""
    point: Vector | None = None
    ray: Vector | None = None
    """A feasible decision, and a direction in which it improves for ever unless a scenario does so by itself."""


@dataclass(frozen=True, eq=False)
class Knowledge:
    """What one solve has learnt and another solve of the same problem can start from.

    The cuts' owners are `groups` even runs of parts. `lower` and `upper` are bounds that every decision better
    than `incumbent` meets; the cuts need to hold only within them.
    """

    incumbent: Vector | None = None
    bound: float = -math.inf
    cuts: CutBatch | None = None
    groups: int = 0
    lower: Vector | None = None
    upper: Vector | None = None
    ceiling: float = math.inf
    """The ceiling on penalties under which all this was learnt."""


@dataclass(frozen=True, eq=False)
class Outcome:
    """How an algorithm ended, in the minimising sense and before anything has a name."""

    status: Status
    method: str
    point: Vector | None = None
    objective: float = math.inf
    bound: float = -math.inf
    knowledge: Knowledge = field(default_factory=Knowledge)
    certificate: Certificate | None = None
    verification: Verification | None = None
    size: float = 0.0
    """The sum of the sizes of the objective's terms."""
    failure: NumericalError | None = None
    """What ended the algorithm early."""


class Result(BaseModel):
    """A decision with the proof of its quality.

    The status `optimal` means that the decision was evaluated on every scenario and that a valid bound lies within
    the gap. A value that is not known is None.
    """

    model_config = ConfigDict(allow_inf_nan=False)

    status: Status
    sense: Sense
    objective: float | None = None
    bound: float | None = None
    gap: float | None = None
    decision: dict[str, float] = {}
    method: str
    warnings: list[str] = []
    seconds: float = 0.0
    statistics: Statistics = Statistics()
    verification: Verification | None = None
    summary: dict[str, JsonValue] = {}
    estimates: dict[str, Estimate] = {}
    tables: list[TablePreview] = []
    pictures: list[Picture] = []
    full_tables: SkipJsonSchema[dict[str, InstanceOf[Table]]] = Field(default={}, exclude=True, repr=False)

    def __repr__(self) -> str:
        return f"<Result {self.status}: objective {self.objective}, bound {self.bound}, {len(self.decision)} decisions>"

    def __str__(self) -> str:
        return as_text(self)

    def _repr_html_(self) -> str:
        return as_html(self)

    def table(self, name: str) -> "pyarrow.Table":
        """Return one of the result's tables in full."""
        if name not in self.full_tables:
            raise KeyError(f"the result has no table {name!r}; it has {', '.join(self.full_tables) or 'none'}")
        return self.full_tables[name].to_arrow()

    def with_report(self, report: Report) -> "Result":
        """Return this result with a report's tables, pictures and figures added."""
        return self.model_copy(
            update={
                "summary": {**self.summary, **report.summary},
                "tables": [*self.tables, *(table.preview() for table in report.tables)],
                "pictures": [*self.pictures, *report.pictures],
                "full_tables": {**self.full_tables, **{table.name: table for table in report.tables}},
            }
        )
