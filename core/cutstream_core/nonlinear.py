"""The seam of the outer-inner method: a linear model plus convex or concave equalities.

A family states its problem twice. `NonlinearProblem.formulate` gives the model whose relaxations prove the bound, and
`NonlinearProblem.respond` evaluates a decision exactly, for the objective that is reported and for local solves.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NoReturn

import numpy as np

from cutstream_core.arrays import Indices, Matrix, Vector
from cutstream_core.errors import NotDecomposable
from cutstream_core.model import LinearModel
from cutstream_core.result import Decision, Sense

_TINY = 1e-300
"""Stands for 0 under a logarithm or a root."""


@dataclass(frozen=True, eq=False)
class Box:
    """An interval for each column."""

    lower: Vector
    upper: Vector

    def __getitem__(self, columns: Indices | slice) -> "Box":
        return Box(self.lower[columns], self.upper[columns])

    @property
    def width(self) -> Vector:
        return self.upper - self.lower

    @property
    def size(self) -> Vector:
        """The largest absolute value in each interval."""
        return np.maximum(np.abs(self.lower), np.abs(self.upper))

    def cut(self, columns: Indices, limits: "Box") -> "Box":
        """Return the box with further limits on some columns, which may repeat."""
        lower, upper = self.lower.copy(), self.upper.copy()
        np.maximum.at(lower, columns, limits.lower)
        np.minimum.at(upper, columns, limits.upper)
        return Box(lower, upper)


class Shape(ABC):
    """A function of one variable that is convex or concave throughout."""

    curvature = 1
    """1 if convex, and -1 if concave."""
    turning_point = -np.inf
    """Where the slope is zero, unless the function is monotone."""

    @abstractmethod
    def value(self, at: Vector) -> Vector: ...

    @abstractmethod
    def slope(self, at: Vector) -> Vector: ...

    def preimage(self, values: Box) -> Box:
        """Return limits on the arguments that give these values."""
        unlimited = np.full(len(values.lower), np.inf)
        return Box(-unlimited, unlimited)

    def image(self, arguments: Box) -> Box:
        turn = np.clip(self.turning_point, arguments.lower, arguments.upper)
        values = self.value(np.array([arguments.lower, turn, arguments.upper]))
        return Box(values.min(axis=0), values.max(axis=0))


class Exponential(Shape):
    def value(self, at: Vector) -> Vector:
        return np.exp(at)

    def slope(self, at: Vector) -> Vector:
        return np.exp(at)

    def preimage(self, values: Box) -> Box:
        lower = np.where(values.lower > _TINY, np.log(np.maximum(values.lower, _TINY)), -np.inf)
        return Box(lower, np.log(np.maximum(values.upper, _TINY)))


@dataclass(frozen=True)
class Power(Shape):
    """x to an exponent of at least 1, for x ≥ 0."""

    exponent: float

    def value(self, at: Vector) -> Vector:
        return np.maximum(at, 0.0) ** self.exponent

    def slope(self, at: Vector) -> Vector:
        return self.exponent * np.maximum(at, 0.0) ** (self.exponent - 1)

    def preimage(self, values: Box) -> Box:
        root = 1 / self.exponent
        return Box(np.where(values.lower > _TINY, values.lower, 0.0) ** root, np.maximum(values.upper, _TINY) ** root)


class NegativeEntropy(Shape):
    """x ln x, for x ≥ 0."""

    turning_point = 1 / np.e

    def value(self, at: Vector) -> Vector:
        return at * np.log(np.maximum(at, _TINY))

    def slope(self, at: Vector) -> Vector:
        return 1 + np.log(np.maximum(at, _TINY))


@dataclass(frozen=True, eq=False)
class Curves:
    """result = shape(argument), for each pair of columns."""

    shape: Shape
    arguments: Indices
    results: Indices
    switch: float | None = None
    """An argument at which the master has a binary from the start, such as where an option becomes active."""


@dataclass(frozen=True, eq=False)
class Products:
    """result = left × right, for each triple of columns."""

    left: Indices
    right: Indices
    results: Indices


@dataclass(frozen=True, eq=False)
class Cones:
    """result = scale × shape(amount / scale), for a convex shape and a positive scale.

    This is convex in amount and scale together. Only its side "≥" is enforced, so the other must follow from the
    objective or not be needed. `ratios` are columns that the rest of the model holds at amount / scale.
    """

    shape: Shape
    amounts: Indices
    scales: Indices
    ratios: Indices
    results: Indices


@dataclass(frozen=True, eq=False)
class NonlinearModel:
    """A linear model with finite bounds on all columns, and the relations that its columns must also meet.

    The leading columns are the decisions, and the leading rows are the constraints on them. The other rows and the
    relations only define the other columns, which every decision determines.
    """

    linear: LinearModel
    decision_count: int
    constraint_count: int
    curves: Sequence[Curves] = ()
    products: Sequence[Products] = ()
    cones: Sequence[Cones] = ()

    @property
    def box(self) -> Box:
        return Box(self.linear.lower, self.linear.upper)

    @property
    def limits(self) -> Box:
        """The limits of the constraints."""
        return Box(self.linear.row_lower, self.linear.row_upper)[: self.constraint_count]

    def relative_widths(self, box: Box) -> Vector:
        """Return a box's widths as pure numbers, which no change of the user's units alters.

        A curve's columns, such as shares, have no unit. A product or a cone has the unit of its factors, and any other
        column counts in its largest value.
        """
        units = box.size
        for curves in self.curves:
            units[curves.arguments] = units[curves.results] = 1.0
        for products in self.products:
            units[products.results] = units[products.left] * units[products.right]
        for cones in self.cones:
            units[cones.results] = units[cones.scales]
        return box.width / np.maximum(units, _TINY)


@dataclass(frozen=True, eq=False)
class Response:
    """The exact objective and left sides of the constraints at a decision, with their derivatives."""

    objective: float
    gradient: Vector
    activities: Vector
    jacobian: Matrix


class NonlinearProblem(ABC):
    """A `Problem` for the outer-inner method. Its points hold the decisions alone, and it minimises."""

    @property
    @abstractmethod
    def sense(self) -> Sense: ...

    @abstractmethod
    def formulate(self) -> NonlinearModel: ...

    @abstractmethod
    def respond(self, point: Vector) -> Response: ...

    @abstractmethod
    def lift(self, point: Vector) -> Vector:
        """Return the exact values of all the model's columns at a decision."""

    @abstractmethod
    def decision(self, point: Vector) -> Decision: ...

    def narrow(self, box: Box) -> Box:
        """Return a box that keeps a best point of this one, by reasoning that single rows and relations miss."""
        return box

    def decompose(self) -> NoReturn:
        raise NotDecomposable("its objective is not convex in the decisions")

    def oracle(self, parts: range) -> NoReturn:
        self.decompose()
