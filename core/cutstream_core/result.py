"""What a solve returns."""

import math
from collections.abc import Mapping
from enum import StrEnum
from html import escape
from typing import TYPE_CHECKING, TypeAlias

from pydantic import BaseModel, ConfigDict, Field, InstanceOf, JsonValue
from pydantic.json_schema import SkipJsonSchema

from cutstream_core.report import Picture, Report, Table, TablePreview
from cutstream_core.wording import aligned, label, number, percentage, printable

if TYPE_CHECKING:
    import pyarrow

Decision: TypeAlias = Mapping[str, float]
DECISION_LINES = 60
OUT_OF_SAMPLE = "probability_out_of_sample"
"""The name of the estimate of how often a decision meets a chance constraint."""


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
    """Whether the objective is to be low or high."""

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

    def add(self, inner: "Statistics") -> None:
        """Count an inner solve's work as this one's."""
        self.rounds += inner.rounds
        self.cuts += inner.cuts
        self.nodes += inner.nodes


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


class Result(BaseModel):
    """A decision with the proof of its quality.

    The status `optimal` means that the decision was evaluated on every scenario, that a valid `bound` lies within the
    `gap` of its `objective`, and that both passed the checks in `verification`. A value that is not known is None.
    """

    model_config = ConfigDict(allow_inf_nan=False, use_attribute_docstrings=True)

    status: Status
    sense: Sense
    objective: float | None = None
    bound: float | None = None
    gap: float | None = None
    decision: dict[str, float] = {}
    method: str
    reason: str | None = None
    """Why that method was chosen."""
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
        lines = aligned(_facts(self)) + [f"Warning: {warning}" for warning in self.warnings]
        if self.decision:
            shown, remarks = _decision(self)
            lines += ["", "Decision", *(f"  {line}" for line in aligned(shown) + remarks)]
        return printable("\n".join(lines))

    def _repr_html_(self) -> str:
        shown, remarks = _decision(self)
        notes = [*remarks, *(f"Warning: {warning}" for warning in self.warnings)]
        paragraphs = "".join(f"<p>{escape(note)}</p>" for note in notes)
        tables = _html_table("Result", _facts(self)) + _html_table("Decision", shown)
        return f'<div class="tex2jax_ignore">{tables}{paragraphs}</div>'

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


def _html_table(title: str, values: Mapping[str, str]) -> str:
    rows = "".join(f"<tr><th>{escape(name)}</th><td>{escape(value)}</td></tr>" for name, value in values.items())
    return f"<table><caption>{title}</caption>{rows}</table>" if values else ""


def _facts(result: Result) -> dict[str, str]:
    actors = result.statistics.actors
    where = f"on {actors} Ray actor{'s' * (actors > 1)}" if actors else "without Ray actors"
    facts = {
        "Status": result.status.value,
        "Objective": f"{number(result.objective)} ({result.sense.value})",
        "Bound": number(result.bound),
        "Gap": percentage(result.gap),
        "Method": f"{result.method}, {result.seconds:.1f} s {where}",
    }
    if result.reason:
        facts["Reason"] = result.reason
    if verified := result.verification:
        decision = f"the decision, with a largest violation of {verified.largest_violation:.2g}"
        facts["Verified"] = " ".join(verified.checks) if result.objective is None else decision
    for name, value in result.summary.items():
        if isinstance(value, bool):
            facts[label(name)] = "yes" if value else "no"
        elif not isinstance(value, list | dict):
            facts[label(name)] = value if isinstance(value, str) else number(value)
    for name, estimate in result.estimates.items():
        shown = percentage if name == "estimated_gap" else number
        limits = f"{100 * estimate.confidence:g}% limits {shown(estimate.lower)} to {shown(estimate.upper)}"
        facts[label(name)] = f"{shown(estimate.value)} ({limits})"
    return facts


def _decision(result: Result) -> tuple[dict[str, str], list[str]]:
    """Return the values to show, and remarks on the others."""
    chosen = [(name, value) for name, value in result.decision.items() if value]
    remarks = []
    if len(chosen) > DECISION_LINES:
        remarks.append(f"and {len(chosen) - DECISION_LINES:,} more, which the result's JSON lists")
    if zeros := len(result.decision) - len(chosen):
        remarks.append(f"({zeros:,} at zero)")
    return {name: number(value) for name, value in chosen[:DECISION_LINES]}, remarks
