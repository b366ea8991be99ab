"""Results as files."""

import io
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Self

from cutstream_core.report import Table
from cutstream_core.result import Result
from cutstream_problems.io.files import writing_to

if TYPE_CHECKING:
    import pyarrow

PIECE_ROWS = 65_536


@dataclass(frozen=True)
class Output:
    """A result's JSON file, and the start of the names of its tables' CSV files."""

    result_file: Path
    table_prefix: str

    @classmethod
    def prepare(cls, path: Path) -> Self:
        """Make the folder before the solve, so that a bad path costs no result."""
        output = cls(path, f"{path.stem}-") if path.suffix.lower() == ".json" else cls(path / "result.json", "")
        with writing_to(path):
            output.result_file.parent.mkdir(parents=True, exist_ok=True)
        return output

    def write(self, result: Result) -> None:
        self.result_file.write_text(result.model_dump_json(indent=2) + "\n", encoding="utf-8")
        for table in [decision_table(result), *result.full_tables.values()]:
            with self.result_file.with_name(f"{self.table_prefix}{table.name}.csv").open("wb") as file:
                file.writelines(as_csv(table.to_arrow()))


def decision_table(result: Result) -> Table:
    return Table("decision", "Decision", {"name": list(result.decision), "value": list(result.decision.values())})


def as_csv(table: "pyarrow.Table") -> Iterator[bytes]:
    """Yield a table in pieces, so that no text in it can become a spreadsheet's formula."""
    import pyarrow
    from pyarrow import compute, csv

    def defused(texts: "pyarrow.Array") -> "pyarrow.Array":
        return compute.replace_substring_regex(texts, r"^(\s*[=+\-@]|[\t\r])", r"'\1")

    names = defused(pyarrow.array(table.column_names, pyarrow.string())).to_pylist()
    for start in range(0, table.num_rows or 1, PIECE_ROWS):
        piece, content = table.slice(start, PIECE_ROWS), io.BytesIO()
        columns = [defused(column) if pyarrow.types.is_string(column.type) else column for column in piece.columns]
        csv.write_csv(pyarrow.table(columns, names=names), content, csv.WriteOptions(include_header=start == 0))
        yield content.getvalue()
