"""Reads scenarios in batches, as a 0/1 column per element or as a row per demanded element."""

import itertools
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from cutstream_core.arrays import Indices, Mask, Vector
from cutstream_core.errors import suggestion
from cutstream_core.numerics.tolerances import REFUSED_PROBABILITY_ERROR, WARNED_PROBABILITY_ERROR
from cutstream_problems.families.covering.data.demand import Demand, packed
from cutstream_problems.io.tables import InputTable
from cutstream_problems.io.tables.spelling import folded, shown

LARGEST_WEIGHT = 1e100
MOST_CELLS = 20_000_000_000


@dataclass(frozen=True)
class ScenarioReader:
    names: Sequence[str]
    """The elements."""
    are_numbers: bool
    """Whether the names only number the elements, as in an OR-Library file."""
    warn: Callable[[str], None]

    def read(self, batches: Iterable[InputTable]) -> Demand:
        batches = iter(batches)
        first = next(batches)
        known = set(self.names)
        roles = {folded(column): column for column in first.columns if column not in known}
        is_long = "element" in roles
        weighing = [role for role in ("probability", "weight") if role in roles or (is_long and first.has(role))]
        if len(weighing) > 1:
            raise first.fault(None, None, "has both a probability and a weight column. Keep one")
        weight = roles[weighing[0]] if weighing and not is_long else next(iter(weighing), None)
        batches = itertools.chain([first], batches)
        if is_long:
            if others := first.other_columns("scenario", "element", "demand", "probability", "weight"):
                self.warn(f"The scenarios' column {shown(others[0])} is not used. Zeros count only in `demand`.")
            demand = self._read_long(batches, weight)
        else:
            columns = [column for column in first.columns if column not in (weight, roles.get("scenario"))]
            demand = _read_wide(batches, self._in_order(columns, first), weight)
        if not demand.bits.any():
            self.warn("No scenario demands any element.")
        return self._normalised(demand, first, weight) if weight else demand

    def _in_order(self, columns: list[str], table: InputTable) -> list[str]:
        """Columns go by name if they have the elements' names, and by position if they have none of them."""
        known, given = set(self.names), set(columns)
        if known == given:
            return list(self.names)
        if len(columns) == len(self.names) and (self.are_numbers or not known & given):
            return columns
        if known & given and (strangers := [column for column in columns if column not in known]):
            hint = suggestion(strangers[0][:80], [*sorted(known - given)[:20_000], "probability", "weight", "scenario"])
            raise table.fault(None, strangers[0], f"is not one of the elements.{hint}")
        if known & given:
            missing = next(name for name in self.names if name not in given)
            raise table.fault(None, None, f"has no column for the element {shown(missing)}")
        cause = f"has {len(columns):,} columns of demand, but there are {len(self.names):,} elements"
        raise table.fault(None, None, f"{cause}. It needs a column for each, or the columns scenario and element")

    def _read_long(self, batches: Iterable[InputTable], weight: str | None) -> Demand:
        numbers: dict[str, int] = {}
        bits, weights = np.zeros((len(self.names), 0), dtype=np.uint64), np.empty(0)
        for batch in batches:
            groups = batch.groups("scenario")
            own = np.array([numbers.setdefault(name, len(numbers)) for name in groups.names])
            if len(numbers) * len(self.names) > MOST_CELLS:
                raise batch.fault(None, None, f"has more than {MOST_CELLS:,} scenarios times elements")
            if len(numbers) > 64 * bits.shape[1]:
                bits = np.pad(bits, ((0, 0), (0, len(numbers) // 50 + 1 - bits.shape[1])))
            scenarios, elements = own[groups.codes], batch.lookup("element", self.names, "element", default=-1)
            if weight:
                weights = _repeated(batch, weight, scenarios, weights)
            if batch.has("demand"):
                elements = np.where(batch.booleans("demand"), elements, -1)
            scenarios, elements = scenarios[elements >= 0], elements[elements >= 0]
            np.bitwise_or.at(bits, (elements, scenarios // 64), np.uint64(1) << (scenarios % 64).astype(np.uint64))
        self._warn_of_gaps(numbers)
        return Demand(bits[:, : -(-len(numbers) // 64)].copy(), len(numbers), weights if weight else None)

    def _warn_of_gaps(self, names: Iterable[str]) -> None:
        """A scenario without demand is easily left out, and the others then count for too much."""
        if all(name.isdecimal() and len(name) < 10 for name in names):
            numbers = set(map(int, names))
            if len(numbers) < max(numbers) - min(numbers) + 1:
                self.warn(
                    f"The scenarios are numbered from {min(numbers):,} to {max(numbers):,}, but only {len(numbers):,} "
                    "are listed. One without demand counts only if it has a row with a blank element."
                )

    def _normalised(self, demand: Demand, table: InputTable, column: str) -> Demand:
        weights = demand.each_weight()
        total = math.fsum(weights)
        if total == 0 or (folded(column) == "probability" and abs(total - 1) > REFUSED_PROBABILITY_ERROR):
            hint = ". Call the column weight if its numbers are only relative" if total else ""
            raise table.fault(None, column, f"adds up to {total:.9g}, not 1{hint}")
        if abs(total - 1) > WARNED_PROBABILITY_ERROR:
            self.warn(f"The scenarios' {folded(column)} column adds up to {total:.9g}, so it was divided by that.")
        return Demand(demand.bits, demand.count, None if (weights == weights[0]).all() else weights / total)


def _read_wide(batches: Iterable[InputTable], columns: list[str], weight: str | None) -> Demand:
    words, weights, count = [], [], 0
    spare: Mask = np.zeros((len(columns), 0), dtype=bool)
    for batch in batches:
        flags = np.hstack([spare, batch.flags(columns).T])
        whole = flags.shape[1] - flags.shape[1] % 64
        words.append(packed(flags[:, :whole]))
        spare, count = flags[:, whole:], count + len(batch)
        if weight:
            weights.append(_weights(batch, weight))
    return Demand(np.hstack([*words, packed(spare)]), count, np.concatenate(weights) if weight else None)


def _weights(batch: InputTable, column: str) -> Vector:
    return batch.numbers(column, minimum=0, maximum=1 if folded(column) == "probability" else LARGEST_WEIGHT)


def _repeated(batch: InputTable, column: str, scenarios: Indices, weights: Vector) -> Vector:
    """Return the weights of the earlier scenarios and the batch's new ones. Each row repeats its scenario's."""
    given = _weights(batch, column)
    distinct, first_rows = np.unique(scenarios, return_index=True)
    weights = np.append(weights, given[first_rows[distinct >= len(weights)]])
    batch.require(given == weights[scenarios], column, "differs from that in the scenario's first row")
    return weights
