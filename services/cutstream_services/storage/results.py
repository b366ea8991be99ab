"""A result on disk: its JSON, and each table as a Parquet file that is read in pages."""

import io
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Self

from pydantic import TypeAdapter

from cutstream_core.errors import InputError, suggestion
from cutstream_core.result import Result
from cutstream_services.errors import NotFound
from cutstream_services.output import decision_table
from cutstream_services.records import TableInfo
from cutstream_services.storage.atomic import write_atomically
from cutstream_services.storage.folder import JobFolder

if TYPE_CHECKING:
    import pyarrow

GROUP_ROWS = 65_536
_INDEX = TypeAdapter(list[TableInfo])


@dataclass(frozen=True)
class PackedResult:
    """A result with its whole tables as Parquet, as it travels from a master to the data folder."""

    result: Result
    tables: list[tuple[TableInfo, bytes]]

    @classmethod
    def of(cls, result: Result) -> Self:
        tables = []
        for table in ({"decision": decision_table(result)} | result.full_tables).values():
            columns, units = list(table.columns), dict(table.units)
            info = TableInfo(name=table.name, title=table.title, columns=columns, units=units, row_count=len(table))
            tables.append((info, as_parquet(table.to_arrow())))
        return cls(result.model_copy(update={"full_tables": {}}), tables)

    def write(self, folder: JobFolder) -> None:
        for position, (_, content) in enumerate(self.tables):
            write_atomically(folder.table(position), content)
        write_atomically(folder.table_index, _INDEX.dump_json([info for info, _ in self.tables]))
        write_atomically(folder.result, self.result.model_dump_json().encode())


def read_result(path: Path) -> Result | None:
    try:
        return Result.model_validate_json(path.read_bytes())
    except (OSError, ValueError):
        return None


def table_index(folder: JobFolder) -> list[TableInfo]:
    return _INDEX.validate_json(folder.table_index.read_bytes())


@dataclass(frozen=True)
class StoredTable:
    info: TableInfo
    path: Path

    @classmethod
    def named(cls, folder: JobFolder, name: str) -> Self:
        index = table_index(folder)
        for position, info in enumerate(index):
            if info.name == name:
                return cls(info, folder.table(position))
        raise NotFound(f"The result has no such table.{suggestion(name, (info.name for info in index))}")

    def rows(self, offset: int, limit: int | None, sort: str | None, descending: bool) -> "pyarrow.Table":
        """Return a run of rows. Unless they are sorted, only the row groups that hold them are read."""
        from pyarrow import compute, parquet, types

        with parquet.ParquetFile(self.path) as file:
            if sort is None:
                end = self.info.row_count if limit is None else min(offset + limit, self.info.row_count)
                groups = range(offset // GROUP_ROWS, -(-end // GROUP_ROWS))
                return file.read_row_groups(groups, use_threads=False).slice(offset % GROUP_ROWS, limit)
            if sort not in self.info.columns:
                raise InputError(f"the table has no such column.{suggestion(sort, self.info.columns)}", place="sort")
            table = file.read(use_threads=False)
        if types.is_null(table[sort].type):
            return table.slice(offset, limit)
        order = compute.array_sort_indices(table[sort], order="descending" if descending else "ascending")
        return table.take(order.slice(offset, limit))


def as_parquet(table: "pyarrow.Table") -> bytes:
    from pyarrow import parquet

    content = io.BytesIO()
    parquet.write_table(table, content, row_group_size=GROUP_ROWS)
    return content.getvalue()
