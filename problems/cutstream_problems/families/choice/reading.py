"""The items, amounts and weights in the tables of a choice job."""

from collections.abc import Sequence

import numpy as np

from cutstream_core.arrays import Indices, Vector
from cutstream_core.errors import InputError, suggestion
from cutstream_problems.io.fields import LARGEST
from cutstream_problems.io.tables import InputTable
from cutstream_problems.io.tables.spelling import tidy


class Items:
    """The user's table of alternatives, products or sites."""

    def __init__(self, table: InputTable, noun: str) -> None:
        self.table = table
        self.noun = noun
        self.names = table.names("name", unique=True)
        self.positions = {name: item for item, name in enumerate(self.names)}

    def __len__(self) -> int:
        return len(self.names)

    def unknown(self, name: str) -> str:
        return f"unknown {self.noun} {name[:80]!r}.{suggestion(name[:80], self.names)}"

    def find(self, names: Sequence[str], place: str) -> Indices:
        for name in names:
            if tidy(name) not in self.positions:
                raise InputError(self.unknown(name), place=place)
        return np.array([self.positions[tidy(name)] for name in names], dtype=np.int64)


def amounts(table: InputTable, column: str, default: float | None = None) -> Vector:
    return table.numbers(column, default, minimum=-LARGEST, maximum=LARGEST)


def read_weights(table: InputTable) -> Vector:
    """Return the `weight` column as written, or 1/N for each of N rows."""
    if not table.has("weight"):
        return np.full(len(table), 1 / len(table))
    weights = table.numbers("weight", minimum=0, maximum=LARGEST)
    if not weights.any():
        raise table.fault(None, "weight", "every weight is 0")
    return weights


def require_column(table: InputTable, column: str) -> None:
    """Refuse a table without a column that the job names, although its cells may be blank."""
    if not table.has(column):
        raise table.fault(None, None, f"has no column {column!r}.{suggestion(column, table.columns)}")
