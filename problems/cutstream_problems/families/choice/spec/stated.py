"""The `choice` kind: customers whose utilities or rankings the user brings."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
from pydantic import ConfigDict, model_validator
from scipy import sparse

from cutstream_core.arrays import Matrix, SparseMatrix, Vector
from cutstream_core.errors import InputError
from cutstream_problems.families.choice.data.behaviour import Stated
from cutstream_problems.families.choice.data.menu import Menu
from cutstream_problems.families.choice.data.population import Listed
from cutstream_problems.families.choice.problem import ChoiceProblem
from cutstream_problems.families.choice.reading import Items, amounts, read_weights
from cutstream_problems.families.choice.spec.offer import OfferSpec
from cutstream_problems.families.fields import field_table
from cutstream_problems.io.fields import LARGEST
from cutstream_problems.io.formats.preflib import is_preflib, read_preflib
from cutstream_problems.io.tables import InputTable, TableSource
from cutstream_problems.io.tables.spelling import folded, tidy
from cutstream_problems.jobs.spec import Context

_OTHER_COLUMNS = ("weight", "scenario", "customer", "respondent", "id", "name")

Tiers = Sequence[Sequence[int]]
"""A ranking: sets of equally liked alternatives, best first."""

_EXAMPLE: dict[str, Any] = {
    "kind": "choice",
    "alternatives": [{"name": "basic", "reward": 4}, {"name": "plus", "reward": 7}, {"name": "pro", "reward": 12}],
    "rankings": [
        {"weight": 50, "ranking": "basic > plus"},
        {"weight": 30, "ranking": "plus > pro > basic"},
        {"weight": 20, "ranking": "pro"},
    ],
    "max_offered": 2,
}


class ChoiceSpec(OfferSpec):
    """Offer the alternatives that earn the most from customers whose preferences are known."""

    model_config = ConfigDict(json_schema_extra={"examples": [_EXAMPLE]})

    kind: Literal["choice"] = "choice"
    alternatives: TableSource
    """Columns `name` and `reward`, and optionally `fixed_cost` and `always`."""
    utilities: TableSource | None = None
    """A row per customer, a column per alternative and optionally `weight`. A blank is never taken."""
    rankings: TableSource | None = None
    """Columns `ranking`, such as "a > b = c", and optionally `weight`; or a PrefLib file."""
    rewards: TableSource | None = None
    """Rewards that differ by customer: a row for each, and a column for any alternative. A blank keeps `reward`."""

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if (self.utilities is None) == (self.rankings is None):
            raise ValueError("needs either `utilities` or `rankings`")
        return self

    def load(self, context: Context) -> ChoiceProblem:
        items = Items(field_table(self, "alternatives", context), "alternative")
        always = items.table.booleans("always", False)
        offer = self._offer(items, amounts(items.table, "fixed_cost", 0.0), context, always)
        utilities, weights = self._preferences(items, context)
        behaviour = Stated(utilities, self._rewards(items, len(weights), context))
        customers = Listed(np.arange(len(weights), dtype=float)[:, None], weights)
        return ChoiceProblem.of(Menu.plain(offer), behaviour, customers, self.separation, context)

    def _preferences(self, items: Items, context: Context) -> tuple[Matrix | SparseMatrix, Vector]:
        if self.rankings is None:
            table = field_table(self, "utilities", context)
            columns = _alternative_columns(table, items)
            if missing := [name for name in items.names if name not in columns]:
                raise table.fault(None, None, f"has no column for the alternative {missing[0]!r}")
            is_weighted = "weight" not in map(folded, items.names)
            weights = read_weights(table) if is_weighted else np.full(len(table), 1 / len(table))
            return table.matrix([columns[name] for name in items.names], -np.inf), weights
        if isinstance(self.rankings, str) and is_preflib(path := context.files.find(self.rankings)):
            return _preflib_rankings(path, items)
        table = field_table(self, "rankings", context)
        return _table_rankings(table, items), read_weights(table)

    def _rewards(self, items: Items, customers: int, context: Context) -> Matrix:
        if self.rewards is None:
            return amounts(items.table, "reward")[None, :]
        table = field_table(self, "rewards", context)
        if len(table) != customers:
            raise table.fault(None, None, f"has {len(table):,} rows, but there are {customers:,} customers")
        columns = _alternative_columns(table, items)
        own = table.matrix(list(columns.values()), np.nan, minimum=-LARGEST, maximum=LARGEST)
        rewards = np.tile(amounts(items.table, "reward", np.nan), (customers, 1))
        positions = [items.positions[name] for name in columns]
        rewards[:, positions] = np.where(np.isnan(own), rewards[:, positions], own)
        items.table.require(~np.isnan(rewards.sum(axis=0)), "reward", "a value is missing, here and in `rewards`")
        return rewards


def _alternative_columns(table: InputTable, items: Items) -> dict[str, str]:
    """Return the header of each alternative that has a column."""
    spellings, columns = {folded(name): name for name in items.names}, dict[str, str]()
    for header in table.columns:
        name = header if header in items.positions else spellings.get(folded(header))
        if name in columns:
            raise table.fault(None, header, f"is a second column for {name!r}")
        if name is not None:
            columns[name] = header
        elif folded(header) not in _OTHER_COLUMNS:
            raise table.fault(None, header, items.unknown(header))
    return columns


def _table_rankings(table: InputTable, items: Items) -> SparseMatrix:
    if not table.has("ranking"):
        raise table.fault(None, None, "has no column 'ranking', with entries such as 'a > b > c'")
    texts, rankings = table.groups("ranking", ""), []
    for text, row in zip(texts.names, texts.first_rows, strict=True):
        try:
            rankings.append(_parse(text, items))
        except ValueError as error:
            raise table.fault(row, "ranking", str(error)) from None
    return _scores(rankings, len(items))[texts.codes]


def _parse(text: str, items: Items) -> Tiers:
    tiers, seen = [], set()
    for tier in _split(text, ">", items) if text else []:
        names = _split(tier, "=", items)
        for name in names:
            if name not in items.positions:
                hint = " Separate names with '>'." if "," in name or ";" in name else ""
                raise ValueError(items.unknown(name) + hint if name else "a name is missing beside '>' or '='")
            if name in seen:
                raise ValueError(f"{name!r} is ranked twice")
            seen.add(name)
        tiers.append([items.positions[name] for name in names])
    return tiers


def _split(text: str, mark: str, items: Items) -> list[str]:
    """Split at a mark, except where it is part of a name."""
    names, pieces = [], text.split(mark)[::-1]
    while pieces:
        piece = pieces.pop()
        if pieces and tidy(piece) not in items.positions and tidy(piece + mark + pieces[-1]) in items.positions:
            piece += mark + pieces.pop()
        names.append(tidy(piece))
    return names


def _preflib_rankings(path: Path, items: Items) -> tuple[SparseMatrix, Vector]:
    profile, positions = read_preflib(path), {}
    for number, name in profile.names.items():
        if tidy(name) not in items.positions:
            raise InputError(f"{items.unknown(name)} List every one in `alternatives`", path.name)
        positions[number] = items.positions[tidy(name)]
    rankings = [[[positions[number] for number in tier] for tier in order] for order in profile.orders]
    counts = np.array(profile.counts, dtype=float)
    return _scores(rankings, len(items)), counts / counts.sum()


def _scores(rankings: Sequence[Tiers], width: int) -> SparseMatrix:
    """Return a row per ranking, with a positive score that is higher for what is ranked earlier."""
    columns = [item for tiers in rankings for tier in tiers for item in tier]
    scores = [width - rank for tiers in rankings for rank, tier in enumerate(tiers) for _ in tier]
    starts = np.cumsum([0, *(sum(map(len, tiers)) for tiers in rankings)])
    return sparse.csr_array((np.array(scores, float), np.array(columns, np.int64), starts), (len(rankings), width))
