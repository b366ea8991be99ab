"""Logit choice within groups of options: its probabilities, its relations in a model, and bounds on both."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from cutstream_core.arrays import Indices, SparseMatrix, Vector
from cutstream_core.model import ModelBuilder
from cutstream_core.nonlinear import Box, Curves, Exponential

DEFAULT_THRESHOLD = 1e-3
_OUTWARD = 1e-12
"""A bound on a utility is moved outward by this share of its terms, and of 1 for the log-sum's own error."""


def span(matrix: SparseMatrix, box: Box) -> Box:
    """Return the range of `matrix @ x` over a box."""
    rising, falling = matrix.maximum(0), matrix.minimum(0)
    return Box(rising @ box.lower + falling @ box.upper, rising @ box.upper + falling @ box.lower)


@dataclass(frozen=True, eq=False)
class Choices:
    """Options with the utility μ = `constants + slopes @ drivers`, of which each group takes one.

    An option's share is θ = exp(μ − L), where the group's log-sum L is ln Σ exp μ. `groups` ascends without gaps.
    """

    groups: Indices
    constants: Vector
    slopes: SparseMatrix

    def __len__(self) -> int:
        return len(self.groups)

    @cached_property
    def starts(self) -> Indices:
        return np.flatnonzero(np.diff(self.groups, prepend=-1))

    def totals(self, values: Vector) -> Vector:
        """Add up the options' values in each group."""
        return np.add.reduceat(values, self.starts)

    def utilities(self, drivers: Vector) -> Vector:
        return np.asarray(self.constants + self.slopes @ drivers)

    def log_sums(self, utilities: Vector) -> Vector:
        return np.logaddexp.reduceat(utilities, self.starts)

    def log_shares(self, drivers: Vector) -> Vector:
        utilities = self.utilities(drivers)
        relative = utilities - np.maximum.reduceat(utilities, self.starts)[self.groups]
        return relative - self.log_sums(relative)[self.groups]

    def shares(self, drivers: Vector) -> Vector:
        return np.exp(self.log_shares(drivers))

    def log_share_range(self, drivers: Box) -> Box:
        """Bound ln θ = −ln Σ exp(μ' − μ) through the differences, in which drivers that two options share cancel."""
        starts, constants, slopes = self._differences
        leads = span(slopes, drivers)
        slack = _OUTWARD * (1 + np.abs(constants) + np.abs(leads.lower) + np.abs(leads.upper))
        lower = -np.logaddexp.reduceat(constants + leads.upper + slack, starts)
        upper = -np.logaddexp.reduceat(constants + leads.lower - slack, starts)
        return Box(lower, np.minimum(upper, 0.0))

    @cached_property
    def _differences(self) -> tuple[Indices, Vector, SparseMatrix]:
        """The utility of every option of a group less that of each one, in runs by the latter."""
        membership = sparse.csr_array((np.ones(len(self)), (np.arange(len(self)), self.groups)))
        pairs = sparse.csr_array(membership @ membership.T)
        own, rivals = np.repeat(np.arange(len(self)), np.diff(pairs.indptr)), pairs.indices
        return pairs.indptr[:-1], self.constants[rivals] - self.constants[own], self.slopes[rivals] - self.slopes[own]


class ChoiceColumns:
    """Adds choices to a model: ln θ + L = μ, Σ θ = 1 and the curve θ = exp(ln θ)."""

    def __init__(self, builder: ModelBuilder, choices: Choices, drivers: Indices, ranges: Box) -> None:
        self._choices, self._drivers = choices, drivers
        count, group_count = len(choices), len(choices.starts)
        logs, varying = choices.log_share_range(ranges), span(choices.slopes, ranges)
        least, most = (choices.log_sums(choices.constants + side) for side in (varying.lower - 1, varying.upper + 1))
        self.log_sums = builder.add_columns(group_count, lower=least, upper=most)
        self.log_shares = builder.add_columns(count, lower=logs.lower, upper=logs.upper)
        self.shares = builder.add_columns(count, upper=1.0)

        rows, slopes = builder.add_rows(count, choices.constants, choices.constants), choices.slopes.tocoo()
        builder.add_entries(rows, self.log_shares)
        builder.add_entries(rows, self.log_sums[choices.groups])
        builder.add_entries(rows[slopes.row], drivers[slopes.col], -slopes.data)
        builder.add_entries(builder.add_rows(group_count, 1.0, 1.0)[choices.groups], self.shares)

    def curves(self, threshold: float) -> Curves:
        """An option is active where its share reaches the threshold."""
        return Curves(Exponential(), self.log_shares, self.shares, switch=float(np.log(threshold)))

    def narrow(self, box: Box) -> Box:
        return box.cut(self.log_shares, self._choices.log_share_range(box[self._drivers]))

    def fill(self, values: Vector) -> None:
        """Set these columns of a point whose drivers are set."""
        drivers = values[self._drivers]
        logs = self._choices.log_shares(drivers)
        values[self.log_sums] = self._choices.log_sums(self._choices.utilities(drivers))
        values[self.log_shares], values[self.shares] = logs, np.exp(logs)
