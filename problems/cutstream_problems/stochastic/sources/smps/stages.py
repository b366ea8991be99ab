"""The TIME file, which splits the core's rows and columns into two stages."""

from dataclasses import dataclass

import numpy as np

from cutstream_core.arrays import Mask
from cutstream_problems.io.formats.cards import Deck, Section
from cutstream_problems.io.formats.model_file import OBJECTIVE, ModelFile
from cutstream_problems.io.formats.text import quoted

_KEYWORDS = ("PERIODS", "ROWS", "COLUMNS", "COLS")


@dataclass(frozen=True, eq=False)
class Stages:
    periods: tuple[str, str]
    second_columns: Mask
    second_rows: Mask


class TimeReader:
    """Notes, for each row and column, its stage and the line that says so. Line 0 stands for none yet."""

    def __init__(self, deck: Deck, core: ModelFile) -> None:
        self._deck = deck
        self._core = core
        self._periods: list[str] = []
        self._column_stages, self._column_lines = np.zeros((2, core.model.column_count), dtype=np.int64)
        self._row_stages, self._row_lines = np.zeros((2, core.model.row_count), dtype=np.int64)
        self._starts: list[tuple[int, int]] = []

    def read(self) -> Stages:
        for section in self._deck.sections(_KEYWORDS):
            if section.keyword == "PERIODS":
                self._read_periods(section)
            else:
                self._read_members(section)
        if len(self._periods) < 2:
            raise self._deck.error(f"two stages are needed, but PERIODS lists {len(self._periods)}")
        # A free row constrains nothing, so it may hold columns of either stage.
        free = np.frombuffer(self._core.row_kinds.encode(), dtype="S1") == b"N"
        self._require_stages("column", self._column_lines == 0)
        self._require_stages("row", (self._row_lines == 0) & ~free)
        stages = Stages((self._periods[0], self._periods[1]), self._column_stages == 1, (self._row_stages == 1) | free)
        self._refuse_anticipation(stages)
        return stages

    def _read_periods(self, section: Section) -> None:
        for fields in self._deck.cards(section):
            if len(fields) > 3:
                raise self._deck.malformed(fields, "a period's first column, its first row and its name")
            name = fields[-1] if len(fields) != 2 else f"PERIOD{len(self._periods) + 1}"
            if name in self._periods:
                raise self._deck.error(f"there is already a period named {quoted(name)}")
            if len(self._periods) == 2:
                raise self._deck.error(f"period {quoted(name)} is a third stage; only two stages are supported")
            if len(fields) > 1:
                self._start_period(fields[0], fields[1])
            self._periods.append(name)

    def _start_period(self, column_name: str, row_name: str) -> None:
        """Give a period every column and row from its first on, until a later period takes some of them."""
        stage = len(self._periods)
        column, row = self._index("column", column_name), self._index("row", row_name)
        if row == OBJECTIVE:
            row = max(self._core.objective_position, self._starts[0][1] if self._starts else 0) if stage else 0
        if self._starts and (column < self._starts[0][0] or row < self._starts[0][1]):
            raise self._deck.error(
                f"the second period starts before the first in {self._core.file}. Order the core by stage,"
                " or list each row's and column's period under PERIODS EXPLICIT"
            )
        self._starts.append((column, row))
        if stage == 0 and (column or self._core.row_kinds[:row].strip("N")):
            self._deck.warn("the columns and rows before {} and {} count as first-stage", column_name, row_name)
        if stage == 0:
            column = row = 0
        self._column_stages[column:], self._column_lines[column:] = stage, self._deck.line
        self._row_stages[row:], self._row_lines[row:] = stage, self._deck.line

    def _read_members(self, section: Section) -> None:
        what = "row" if section.keyword == "ROWS" else "column"
        stages = self._row_stages if what == "row" else self._column_stages
        lines = self._row_lines if what == "row" else self._column_lines
        for fields in self._deck.cards(section):
            if len(fields) != 2:
                raise self._deck.malformed(fields, f"a {what} and its period")
            index = self._index(what, fields[0])
            if fields[1] not in self._periods:
                raise self._deck.unknown("period", fields[1], self._periods)
            if index == OBJECTIVE:
                continue
            if lines[index]:
                raise self._deck.error(f"{what} {quoted(fields[0])} was given a period on line {lines[index]} already")
            stages[index], lines[index] = self._periods.index(fields[1]), self._deck.line

    def _index(self, what: str, name: str) -> int:
        return self._deck.index(what, name, self._core.rows if what == "row" else self._core.columns)

    def _require_stages(self, what: str, missing: Mask) -> None:
        if missing.any():
            names = self._core.model.row_names if what == "row" else self._core.model.column_names
            raise self._deck.error(f"{what} {quoted(names[int(missing.argmax())])} of the core is given no period")

    def _refuse_anticipation(self, stages: Stages) -> None:
        model = self._core.model
        entries = model.matrix.tocoo()
        early = np.flatnonzero(~stages.second_rows[entries.row] & stages.second_columns[entries.col])
        if early.size:
            row, column = entries.row[early[0]], entries.col[early[0]]
            raise self._deck.error(
                f"the first-stage row {quoted(model.row_names[row])} holds the second-stage column"
                f" {quoted(model.column_names[column])} in {self._core.file}",
                self._column_lines[column],
            )
