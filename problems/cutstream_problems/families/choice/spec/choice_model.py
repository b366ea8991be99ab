"""The fields that describe a choice model, shared by `assortment` and `pricing`."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from cutstream_core.arrays import Mask, Matrix, Vector
from cutstream_core.errors import InputError, suggestion
from cutstream_core.numerics.tolerances import TIE
from cutstream_problems.families.choice.data.noise import Exponential, Gumbel, NestedGumbel, Noise, Normal
from cutstream_problems.families.choice.reading import Items, amounts, read_weights, require_column
from cutstream_problems.families.choice.spec.offer import OfferSpec
from cutstream_problems.families.choice.spec.tastes import Coefficient
from cutstream_problems.families.fields import field_table
from cutstream_problems.io.fields import LARGEST
from cutstream_problems.io.tables import InputTable, TableSource
from cutstream_problems.jobs.spec import Context

Model = Literal["logit", "nested-logit", "mixed-logit", "probit", "exponomial"]

SYMMETRY = 1e-6
"""The two halves of a covariance matrix may differ by this share, as they do when written with seven digits."""


class Segments:
    """A table with a row per segment (or scenario) and item. Without a table, all customers form one segment."""

    def __init__(self, items: Items, table: InputTable | None, key: str = "segment") -> None:
        self._items = items
        self._table = table
        self.weights: Vector = np.ones(1)
        self._cells = np.zeros(len(items), dtype=np.int64), np.arange(len(items))
        if table is None:
            return
        groups = table.groups(key)
        self._cells = groups.codes, table.lookup(items.noun, items.names, items.noun)
        table.require_unique(key, items.noun)
        self.weights = np.full(len(groups), 1 / len(groups))
        if table.has("weight"):
            weights = read_weights(table)
            self.weights = weights[groups.first_rows]
            table.require(weights == self.weights[groups.codes], "weight", f"differs from the {key}'s first row")

    def has(self, column: str) -> bool:
        return self._items.table.has(column) or (self._table is not None and self._table.has(column))

    def values(self, column: str, default: float, needed: Mask | bool = False) -> Matrix:
        """Return segments × items: a row's own value, or else the item's, or else the default.

        The rows of `needed` items must have one of the first two. The column must be in one of the tables.
        """
        own, table = self._items.table, self._table or self._items.table
        if not own.has(column):
            require_column(table, column)
        values = np.tile(amounts(own, column, np.nan), (len(self.weights), 1))
        given = amounts(table, column, np.nan)
        values[self._cells] = np.where(np.isnan(given), values[self._cells], given)
        table.require(~(np.isnan(values) & needed)[self._cells], column, "a value is missing")
        return np.where(np.isnan(values), default, values)

    def utilities(self) -> Matrix:
        """Where a segment has no row for an item, the item's own utility holds; without one, it is never taken."""
        return self.values("utility", -np.inf, needed=True)


class ModelSpec(OfferSpec):
    model: Model = "logit"
    """The distribution of the noise on each utility."""
    scale: Annotated[float, Field(gt=0, le=LARGEST)] = 1.0
    """What the noise is multiplied by."""
    nests: dict[str, Annotated[float, Field(ge=1e-6, le=1)]] = Field(default_factory=dict)
    """For nested logit, the dissimilarity of each nest in the column `nest`: 1 is logit, and near 0 is near twins."""
    covariance: TableSource | None = None
    """For probit, the noise's covariance: a column `name` and a column for each name. Others have the variance 1."""
    coefficients: dict[str, Coefficient] = Field(default_factory=dict)
    """Random coefficients, each by the name of the column that it multiplies."""
    segments: TableSource | None = None
    """Latent classes: a row per `segment` and alternative or product, with `weight`, `utility` and any attributes."""

    @model_validator(mode="after")
    def _fits_the_model(self) -> Self:
        if (self.model == "nested-logit") != bool(self.nests):
            raise ValueError("`nests` and the model nested-logit need each other")
        if self.covariance is not None and self.model != "probit":
            raise ValueError("`covariance` is only for the model probit")
        if self.model == "mixed-logit" and not self.coefficients and self.segments is None:
            raise ValueError("the model mixed-logit needs `coefficients` or `segments`")
        return self

    def _segments(self, items: Items, context: Context) -> Segments:
        return Segments(items, None if self.segments is None else field_table(self, "segments", context))

    def _noise(self, items: Items, count: int, context: Context) -> Noise:
        """Return noise for `count` alternatives, of which the items come first."""
        if self.model == "nested-logit":
            require_column(items.table, "nest")
            nests = items.table.lookup("nest", list(self.nests), "nest", default=-1)
            for index, name in enumerate(self.nests):
                if index not in nests:
                    raise InputError(f"no {items.noun} is in the nest {name!r}", place="problem.nests")
            return NestedGumbel(np.append(nests, np.full(count - len(items), -1)), np.array([*self.nests.values()]))
        if self.covariance is not None:
            return Normal(count, _factor(field_table(self, "covariance", context), items, count))
        kinds: dict[Model, type[Normal | Exponential]] = {"probit": Normal, "exponomial": Exponential}
        return kinds.get(self.model, Gumbel)(count)


def _factor(table: InputTable, items: Items, count: int) -> Matrix:
    """Return the symmetric root of a covariance matrix, which unlike Cholesky's exists for a singular one too."""
    names, positions = table.names("name", unique=True), table.lookup("name", items.names, items.noun)
    given = table.matrix(names, minimum=-LARGEST, maximum=LARGEST)
    if len(table.columns) > len(names) + 1:
        extra = next(header for header in table.other_columns("name") if header not in names)
        raise table.fault(None, extra, f"has no row.{suggestion(extra, names)}")
    for row, column in np.argwhere(~np.isclose(given, given.T, rtol=SYMMETRY, atol=0))[:1]:
        raise table.fault(row, names[column], f"differs from its mirror image, {given[column, row]:g}")
    variances, axes = np.linalg.eigh(given)
    if variances[0] < -TIE * abs(variances[-1]):
        raise table.fault(None, None, f"is no covariance matrix: it has the negative eigenvalue {variances[0]:.3g}")
    factor = np.eye(count)
    factor[np.ix_(positions, positions)] = axes * np.sqrt(np.maximum(variances, 0)) @ axes.T
    return factor
