"""The fields of a `logit` job."""

from functools import partial
from typing import Any, Literal, Self

from pydantic import ConfigDict, Field, model_validator

from cutstream_core.result import Sense
from cutstream_problems.families.fields import field_table
from cutstream_problems.families.logit import reading
from cutstream_problems.families.logit.data.choices import DEFAULT_THRESHOLD
from cutstream_problems.families.logit.data.market import Market
from cutstream_problems.families.logit.problem import LogitProblem
from cutstream_problems.io.tables import TableSource
from cutstream_problems.jobs.spec import Context, Spec

_EXAMPLE: dict[str, Any] = {
    "kind": "logit",
    "sense": "maximize",
    "decisions": [{"name": "price", "min": 1, "max": 20}],
    "segments": [{"name": "students", "size": 700}, {"name": "firms", "size": 200}],
    "utilities": [
        {"option": "pass", "coefficient": 0},
        {"option": "buy", "coefficient": 6},
        {"segment": "students", "option": "buy", "decision": "price", "coefficient": -1.5},
        {"segment": "firms", "option": "buy", "decision": "price", "coefficient": -0.4},
    ],
    "objective": [{"option": "buy", "decision": "price", "coefficient": 1}],
}


class LogitSpec(Spec):
    """Set bounded decisions, such as prices and service levels, on which the logit choices of segments depend."""

    model_config = ConfigDict(json_schema_extra={"examples": [_EXAMPLE]})

    kind: Literal["logit"] = "logit"
    sense: Literal["minimize", "maximize"]
    """Whether the objective is a cost or a gain."""
    decisions: TableSource
    """`name`, `min` and `max`, and if wanted `integer`."""
    segments: TableSource
    """`name`, and if wanted `size`, the number of customers; 1 unless set."""
    utilities: TableSource
    """Terms `coefficient` × `decision` of an `option`'s utility in a `segment`. Blank: a constant; every segment."""
    objective: TableSource
    """Terms `coefficient` × `decision` × the customers of an `option` in a `segment`. A blank factor is left out."""
    constraints: TableSource | None = None
    """`name`, and `min`, `max` or both."""
    constraint_terms: TableSource | None = None
    """Terms like those of the objective, each with the `constraint` that it belongs to."""
    threshold: float = Field(DEFAULT_THRESHOLD, gt=0, lt=1)
    """The probability from which an option counts as active. It guides the search and changes no answer."""

    @model_validator(mode="after")
    def _constraints_have_terms(self) -> Self:
        if (self.constraints is None) != (self.constraint_terms is None):
            raise ValueError("give `constraints` and `constraint_terms` together")
        return self

    def load(self, context: Context) -> LogitProblem:
        table = partial(field_table, self, context=context)
        decisions = reading.read_decisions(table("decisions"))
        segments = reading.read_segments(table("segments"), table("utilities"), decisions)
        objective = reading.read_objective(table("objective"), decisions, segments)
        constraints = reading.no_constraints()
        if self.constraints is not None:
            constraints = reading.read_constraints(table("constraints"), table("constraint_terms"), decisions, segments)
        return LogitProblem(Market(decisions, segments, objective, constraints), Sense(self.sense), self.threshold)
