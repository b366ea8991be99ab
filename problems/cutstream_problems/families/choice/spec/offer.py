"""The fields that every choice kind has: the rules on what is offered."""

import math
from dataclasses import replace
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from cutstream_core.arrays import Indices, Mask, Vector
from cutstream_core.model import ModelBuilder
from cutstream_core.numerics.scaling import Scaling
from cutstream_problems.families.choice.data.menu import Offer
from cutstream_problems.families.choice.oracle.shard import Separation
from cutstream_problems.families.choice.reading import Items, amounts, require_column
from cutstream_problems.io.fields import LARGEST, Section
from cutstream_problems.jobs.spec import Context, Spec

Amount = Annotated[float, Field(ge=-LARGEST, le=LARGEST)]
Count = Annotated[int, Field(ge=0, le=10**9)]


class Constraint(Section):
    """Limits on a sum over what is offered, such as a budget or shelf space."""

    name: str | None = None
    """What messages call the constraint."""
    column: str | None = None
    """The column of the alternatives, products or sites that holds each one's coefficient; a blank is 0."""
    terms: dict[str, Amount] | None = None
    """Coefficients by name, instead of a column."""
    min: Amount | None = None
    """The least that the sum may be."""
    max: Amount | None = None
    """The most that the sum may be."""

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if (self.column is None) == (self.terms is None):
            raise ValueError("needs either `column` or `terms`")
        if self.min is None and self.max is None:
            raise ValueError("needs `min` or `max`")
        if self.min is not None and self.max is not None and self.min > self.max:
            raise ValueError("`min` is above `max`")
        return self


class OfferSpec(Spec):
    min_offered: Count = 0
    """The fewest to offer. What is always there does not count."""
    max_offered: Count | None = None
    """The most to offer. What is always there does not count."""
    required: list[str] = Field(default_factory=list)
    """Names that must be offered. They count towards the limits."""
    exclusive: str | list[list[str]] = Field(default_factory=list)
    """Sets of names of which at most one each is offered, or the column whose equal values mark such sets."""
    constraints: list[Constraint] = Field(default_factory=list)
    """Linear side constraints on what is offered."""
    separation: Separation = "exact"
    """The cuts: the tightest at any point (exact), or those of Zhang et al. at every point (knapsack) or at integral
    points only (integer)."""

    @model_validator(mode="after")
    def _limits_are_in_order(self) -> Self:
        if self.max_offered is not None and self.min_offered > self.max_offered:
            raise ValueError("`min_offered` is above `max_offered`")
        return self

    def _limits(self) -> tuple[int, int | None]:
        return self.min_offered, self.max_offered

    def _offer(
        self, items: Items, costs: Vector, context: Context, given: Mask | None = None, kept: Mask | None = None
    ) -> Offer:
        """`given` items are always there and do not count; `kept` ones are required."""
        given = np.zeros(len(items), dtype=bool) if given is None else given
        lower = given.copy() if kept is None else given | kept
        lower[items.find(self.required, "problem.required")] = True
        builder = ModelBuilder()
        columns = builder.add_columns(len(items), costs, lower, 1.0, integer=True, names=items.names)
        fewest, most = self._limits()
        if fewest > (~given).sum():
            context.warn(f"{fewest:,} {items.noun}s must be offered, but there are only {(~given).sum():,}.")
        if fewest or most is not None:
            row = builder.add_rows(1, fewest or -math.inf, math.inf if most is None else most, ["number offered"])
            builder.add_entries(row, columns[~given])
        groups, is_grouped = np.arange(len(items)), np.zeros(len(items), dtype=bool)
        for name, members in self._exclusive_sets(items):
            builder.add_entries(builder.add_rows(1, upper=1.0, names=[f"exclusive {name}"]), members)
            # Cuts hold only for disjoint groups, so an item stays in the first set that names it.
            fresh = members[~is_grouped[members]]
            groups[fresh], is_grouped[fresh] = fresh[:1], True
        for index, constraint in enumerate(self.constraints):
            _add_constraint(builder, constraint, items, index)
        rules = builder.build()
        return Offer(items.noun, replace(Scaling.fitted(rules), objective=1.0).apply(rules), groups, given)

    def _exclusive_sets(self, items: Items) -> list[tuple[str, Indices]]:
        if not isinstance(self.exclusive, str):
            return [
                (f"set {index + 1}", np.unique(items.find(names, f"problem.exclusive[{index}]")))
                for index, names in enumerate(self.exclusive)
            ]
        require_column(items.table, self.exclusive)
        labels = items.table.groups(self.exclusive, "")
        return [(name, np.flatnonzero(labels.codes == code)) for code, name in enumerate(labels.names) if name]


def _add_constraint(builder: ModelBuilder, constraint: Constraint, items: Items, index: int) -> None:
    lower = -math.inf if constraint.min is None else constraint.min
    upper = math.inf if constraint.max is None else constraint.max
    row = builder.add_rows(1, lower, upper, [constraint.name or constraint.column or f"constraint {index + 1}"])
    if constraint.terms is not None:
        members = items.find(list(constraint.terms), f"problem.constraints[{index}].terms")
        values = np.bincount(members, list(constraint.terms.values()), len(items)).astype(float)
    else:
        assert constraint.column is not None
        require_column(items.table, constraint.column)
        values = amounts(items.table, constraint.column, 0.0)
    builder.add_entries(row, np.arange(len(items)), -_moderated(-_moderated(values, lower, upper), -upper, -lower))


def _moderated(values: Vector, lower: float, upper: float) -> Vector:
    """Return coefficients that allow the same offers under an upper limit, and of which none drowns the others.

    One that breaks the limit whatever else is offered need be no larger than that takes. Without a lower limit, the
    same goes for one that meets it whatever else is offered.
    """
    if math.isinf(upper) or not values.any():
        return values
    smallest = float(np.abs(values[values != 0]).min())
    values = np.minimum(values, 2 * (abs(upper) - float(values[values < 0].sum())) or smallest)
    if math.isfinite(lower):
        return values
    return np.maximum(values, -(2 * (abs(upper) + float(values[values > 0].sum())) or smallest))
