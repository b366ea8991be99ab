"""Tables and pictures of an answer, as data that any front end can show."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, JsonValue

from cutstream_core.numerics.tolerances import TIE

if TYPE_CHECKING:
    import pyarrow

PREVIEW_ROWS = 1000

Cell: TypeAlias = bool | int | float | str | None


class TablePreview(BaseModel):
    """The first rows of a table, as a result's JSON holds them."""

    name: str
    title: str
    columns: list[str]
    units: dict[str, str]
    row_count: int
    rows: list[list[Cell]]


@dataclass(frozen=True, eq=False)
class Table:
    """Columns of equal length. `name` is a lower-case word that is safe in a file name and an address."""

    name: str
    title: str
    columns: Mapping[str, NDArray[Any] | Sequence[Cell]]
    units: Mapping[str, str] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(next(iter(self.columns.values()), ()))

    def preview(self) -> TablePreview:
        heads = [[_cell(value) for value in column[:PREVIEW_ROWS]] for column in self.columns.values()]
        return TablePreview(
            name=self.name,
            title=self.title,
            columns=list(self.columns),
            units=dict(self.units),
            row_count=len(self),
            rows=[list(row) for row in zip(*heads, strict=True)],
        )

    def to_arrow(self) -> "pyarrow.Table":
        import pyarrow

        return pyarrow.table(dict(self.columns))


def _cell(value: Any) -> Cell:
    plain: Cell = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(plain, float) and not np.isfinite(plain) else plain


class Layer(BaseModel):
    """One kind of mark, drawn once per row of a table. The other fields name that table's columns."""

    model_config = ConfigDict(frozen=True, use_attribute_docstrings=True)

    mark: Literal["points", "segments", "bars", "line"]
    table: str
    title: str
    x: str
    y: str
    x_end: str | None = None
    y_end: str | None = None
    label: str | None = None
    size: str | None = None
    """A column of numbers that scales points or the width of segments."""
    colour: str | None = None
    """A column of categories."""


class Picture(BaseModel):
    """Layers on shared axes. A map keeps both axes at one scale and hides them."""

    model_config = ConfigDict(frozen=True)

    title: str
    kind: Literal["chart", "map"] = "chart"
    layers: list[Layer]


@dataclass(frozen=True)
class Report:
    """What a family says about a decision beyond its values. `summary` holds single figures by name."""

    tables: Sequence[Table] = ()
    pictures: Sequence[Picture] = ()
    summary: Mapping[str, JsonValue] = field(default_factory=dict)

    def __add__(self, other: "Report") -> "Report":
        tables, pictures = [*self.tables, *other.tables], [*self.pictures, *other.pictures]
        return Report(tables, pictures, {**self.summary, **other.summary})


def outcome_distribution(outcomes: NDArray[np.float64], weights: NDArray[np.float64], label: str) -> Report:
    """Describe how an outcome, such as "cost", spreads over weighted scenarios."""
    known = np.isfinite(outcomes)
    if known.sum() < 2 or weights[known].sum() <= 0:
        return Report()
    outcomes, weights = outcomes[known], weights[known] / weights[known].sum()
    low, high = outcomes.min(), outcomes.max()
    margin = TIE * (max(abs(low), abs(high)) or 1.0)
    bins = 1 if high - low <= margin else min(len(outcomes), 40)
    shares, edges = np.histogram(outcomes, bins, (low - margin, high + margin), weights=weights)
    title = f"Distribution of {label} over scenarios"
    table = Table("distribution", title, {label: (edges[:-1] + edges[1:]) / 2, "probability": shares})
    bars = Layer(mark="bars", table=table.name, title="probability", x=label, y="probability")
    return Report([table], [Picture(title=title, layers=[bars])])
