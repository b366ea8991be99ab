"""Results as files."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO, Self

from cutstream_core.errors import InputError
from cutstream_core.report import Table
from cutstream_core.result import Result

if TYPE_CHECKING:
    import pyarrow


@dataclass(frozen=True)
class Output:
    """A result's JSON file, and the start of the names of its tables' CSV files."""

    result_file: Path
    table_prefix: str

    @classmethod
    def prepare(cls, path: Path) -> Self:
        """Make the folder before the solve, so that a bad path costs no result."""
        output = cls(path, f"{path.stem}-") if path.suffix.lower() == ".json" else cls(path / "result.json", "")
        try:
            output.result_file.parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"cannot be written: {error.strerror}", str(path)) from error
        return output

    def write(self, result: Result) -> None:
        self.result_file.write_text(result.model_dump_json(indent=2) + "\n", encoding="utf-8")
        for table in [decision_table(result), *result.full_tables.values()]:
            with self.result_file.with_name(f"{self.table_prefix}{table.name}.csv").open("wb") as file:
                write_csv(table.to_arrow(), file)


def decision_table(result: Result) -> Table:
    return Table("decision", "Decision", {"name": list(result.decision), "value": list(result.decision.values())})


def write_csv(table: "pyarrow.Table", file: BinaryIO) -> None:
    """Write a table so that no text in it can become a spreadsheet's formula."""
    import pyarrow
    from pyarrow import compute, csv

    def defused(texts: "pyarrow.Array") -> "pyarrow.Array":
        return compute.replace_substring_regex(texts, r"^(\s*[=+\-@]|[\t\r])", r"'\1")

    columns = [defused(column) if pyarrow.types.is_string(column.type) else column for column in table.columns]
    names = defused(pyarrow.array(table.column_names, pyarrow.string())).to_pylist()
    csv.write_csv(pyarrow.table(columns, names=names), file)
