"""The columns, tables and pictures that several families report."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from cutstream_core.arrays import Indices, Matrix, Vector
from cutstream_core.report import Report, Table, outcome_distribution


def named(names: Sequence[str], numbers: Indices) -> list[str]:
    return [names[number] for number in numbers.tolist()]


def placed(positions: Matrix | None, rows: Indices | slice = slice(None), header: str = "{}") -> dict[str, Any]:
    """Return the columns x and y of some rows, if there are positions. The axis fills in the `header`."""
    if positions is None:
        return {}
    return {header.format("x"): positions[rows, 0], header.format("y"): positions[rows, 1]}


def scenario_report(title: str, names: Sequence[str], weights: Vector, outcomes: dict[str, Vector]) -> Report:
    """List the outcomes of several scenarios, and show the distribution of the first outcome."""
    if len(weights) == 1:
        return Report()
    columns: dict[str, Any] = {"scenario": names or np.arange(1, len(weights) + 1), "weight": weights, **outcomes}
    label = next(iter(outcomes))
    return Report([Table("scenarios", title, columns)]) + outcome_distribution(outcomes[label], weights, label)
