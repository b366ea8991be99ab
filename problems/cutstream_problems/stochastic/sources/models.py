"""One whole model per scenario, or the blocks of one model, lined up as scenarios of one program."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from cutstream_core.arrays import Indices, Matrix, Vector
from cutstream_core.errors import InputError
from cutstream_core.model import LinearModel, ModelBuilder
from cutstream_core.result import Sense
from cutstream_problems.stochastic.program import TwoStageProgram
from cutstream_problems.stochastic.sources.naming import FirstStage
from cutstream_problems.stochastic.sources.stack import Stack

STACKED_VALUES = 200_000_000


@dataclass(frozen=True, eq=False)
class NamedModel:
    """A minimising model with a name for every column and row."""

    name: str
    model: LinearModel
    sense: Sense


def from_models(scenarios: Sequence[NamedModel], first_stage: FirstStage, probabilities: Vector) -> TwoStageProgram:
    """The models need share only the first stage's names. A first-stage row or bound of any of them holds in all."""
    for other in scenarios:
        if other.sense is not scenarios[0].sense:
            raise InputError(f"it is to {other.sense}, but {scenarios[0].name} is to {scenarios[0].sense}", other.name)
    models = [scenario.model for scenario in scenarios]
    first_names = first_stage.among(list(dict.fromkeys(name for model in models for name in model.column_names)))
    layout = _Layout(first_names, models)
    names = [scenario.name for scenario in scenarios]
    return layout.stack().program(layout.first_stage(), scenarios[0].sense, probabilities, names)


def from_blocks(whole: NamedModel, first_stage: FirstStage) -> TwoStageProgram:
    """Split a model into the blocks that only the first stage connects. Each counts once, with the weight 1."""
    from scipy.sparse.csgraph import connected_components

    model, chosen = whole.model, set(first_stage.among(whole.model.column_names))
    is_first = np.array([name in chosen for name in model.column_names])
    first, later = np.flatnonzero(is_first), np.flatnonzero(~is_first)
    if not later.size:
        raise InputError("every column is in the first stage, so no block is left", whole.name)
    pattern = model.matrix[:, later]
    labels = connected_components(sparse.block_array([[None, pattern.T], [pattern, None]]), directed=False)[1]
    column_labels, row_labels = labels[: len(later)], labels[len(later) :]
    # Rows that hold only first-stage columns belong to no block; they go with the first.
    row_labels = np.where(np.diff(pattern.indptr) > 0, row_labels, column_labels[0])
    count = int(column_labels.max()) + 1
    blocks = []
    for rows, columns in zip(_members(row_labels, count), _members(column_labels, count), strict=True):
        block = model.part(rows, np.concatenate([first, later[columns]]))
        blocks.append(NamedModel(f"block of {model.column_names[later[columns[0]]]}", block, whole.sense))
    return from_models(blocks, first_stage, np.ones(count))


def _members(labels: Indices, count: int) -> list[Indices]:
    return np.split(np.argsort(labels, kind="stable"), np.cumsum(np.bincount(labels, minlength=count))[:-1])


class _Slots:
    """Seats each scenario's names in one list. A name keeps its seat, and a new one takes any seat left empty."""

    def __init__(self) -> None:
        self.names: list[str] = []
        self._seats: dict[str, int] = {}

    def seat(self, names: Sequence[str]) -> Indices:
        seats = np.array([self._seats.get(name, -1) for name in names], dtype=np.int64)
        empty = np.setdiff1d(np.arange(len(self.names) + len(names)), seats)
        for position, seat in zip(np.flatnonzero(seats < 0).tolist(), empty.tolist(), strict=False):
            seats[position] = seat
            if seat == len(self.names):
                self.names.append(names[position])
                self._seats[names[position]] = seat
        return seats


class _Layout:
    """Where each scenario's columns and rows lie in the program. A first-stage row has the place -1."""

    def __init__(self, first_names: Sequence[str], models: Sequence[LinearModel]) -> None:
        self._first_names, self._models = first_names, models
        first = {name: column for column, name in enumerate(first_names)}
        self._continuous, self._integer, self._row_slots = _Slots(), _Slots(), _Slots()
        self._columns, self._rows, whole = [], [], []
        for model in models:
            columns = np.array([first.get(name, -1) for name in model.column_names], dtype=np.int64)
            later, rows = columns < 0, np.full(model.row_count, -1)
            for slots, own in ((self._continuous, later & ~model.integer), (self._integer, later & model.integer)):
                columns[own] = len(first) + slots.seat(
                    [model.column_names[column] for column in np.flatnonzero(own).tolist()]
                )
            second = np.flatnonzero(abs(model.matrix) @ later)
            rows[second] = self._row_slots.seat([model.row_names[row] for row in second.tolist()])
            self._columns.append(columns)
            self._rows.append(rows)
            whole.append(later & model.integer)
        for columns, own in zip(self._columns, whole, strict=True):
            columns[own] += len(self._continuous.names)

    def first_stage(self) -> LinearModel:
        split = len(self._first_names)
        lower, upper, integer = np.full(split, -np.inf), np.full(split, np.inf), np.zeros(split, dtype=bool)
        distinct: dict[tuple[frozenset[tuple[int, float]], float, float], str] = {}
        for model, columns, rows in zip(self._models, self._columns, self._rows, strict=True):
            own, matrix = columns < split, model.matrix
            np.maximum.at(lower, columns[own], model.lower[own])
            np.minimum.at(upper, columns[own], model.upper[own])
            integer[columns[own]] |= model.integer[own]
            for row in np.flatnonzero(rows < 0).tolist():
                span = slice(matrix.indptr[row], matrix.indptr[row + 1])
                terms = zip(columns[matrix.indices[span]].tolist(), matrix.data[span].tolist(), strict=True)
                key = frozenset(term for term in terms if term[1]), model.row_lower[row], model.row_upper[row]
                distinct.setdefault(key, model.row_names[row])
        builder = ModelBuilder()
        builder.add_columns(split, 0.0, lower, upper, integer, self._first_names)
        for (entries, low, high), name in distinct.items():
            added = builder.add_rows(1, low, high, [name])
            builder.add_entries(added, [column for column, _ in entries], [value for _, value in entries])
        return builder.build()

    def stack(self) -> Stack:
        """A column that a scenario lacks is fixed at zero there, and a row that it lacks is free."""
        models, split, names = self._models, len(self._first_names), [*self._continuous.names, *self._integer.names]
        width, height = split + len(names), len(self._row_slots.names)
        entries = [model.matrix.tocoo() for model in models]
        keys = [
            np.where(rows[each.row] < 0, -1, rows[each.row] * width + columns[each.col])
            for each, rows, columns in zip(entries, self._rows, self._columns, strict=True)
        ]
        places = np.setdiff1d(np.concatenate(keys), [-1])
        if (size := len(models) * (len(places) + 3 * width + 2 * height)) > STACKED_VALUES:
            raise InputError(f"lined up, the scenarios hold {size:,} numbers, and the limit is {STACKED_VALUES:,}")
        seats = [np.where(key < 0, -1, np.searchsorted(places, key)) for key in keys]
        return Stack(
            costs=_spread([model.cost for model in models], self._columns, width, 0.0),
            offsets=np.array([[model.offset] for model in models]),
            lower=_spread([model.lower for model in models], self._columns, width, 0.0)[:, split:],
            upper=_spread([model.upper for model in models], self._columns, width, 0.0)[:, split:],
            integer=np.arange(len(names)) >= len(self._continuous.names),
            row_lower=_spread([model.row_lower for model in models], self._rows, height, -np.inf),
            row_upper=_spread([model.row_upper for model in models], self._rows, height, np.inf),
            rows=places // width,
            columns=places % width,
            coefficients=_spread([each.data for each in entries], seats, len(places), 0.0),
            column_names=names,
            row_names=self._row_slots.names,
        )


def _spread(values: Sequence[Vector], places: Sequence[Indices], width: int, absent: float) -> Matrix:
    """Return a row per scenario with its values at their places; those at the place -1 are left out."""
    spread = np.full((len(values), width + 1), absent)
    for row, own, where in zip(spread, values, places, strict=True):
        row[where] = own
    return spread[:, :width]
