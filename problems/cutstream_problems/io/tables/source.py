"""What a table field of a spec may hold."""

import codecs
import math
import re
import sys
from collections.abc import Mapping, Sequence
from pathlib import PurePath
from typing import Annotated, Any, Literal, Protocol, TypeAlias

import numpy as np
from pydantic import GetCoreSchemaHandler, GetJsonSchemaHandler, TypeAdapter, field_validator
from pydantic_core import PydanticCustomError, core_schema

from cutstream_problems.io.fields import FileName, NamedFile, Section
from cutstream_problems.io.tables.spelling import Mark, shown

_SHEET = re.compile(r"(?P<file>.+?\.xls[xm])#(?P<sheet>.+)", re.IGNORECASE)


class TableFile(Section):
    """A table's file, with options that settle what the file leaves open."""

    file: FileName
    """A CSV, TSV, Parquet or xlsx file."""
    sheet: str | None = None
    """The sheet of a workbook."""
    decimal: Mark | None = None
    """The decimal mark, which decides what 1.234 and 1,234 mean."""
    delimiter: Literal[",", ";", "|", "\t", "tab"] | None = None
    """What separates the cells of a text file."""
    encoding: str | None = None
    """The encoding of a text file, such as cp1250."""

    @field_validator("encoding")
    @classmethod
    def _is_a_character_set(cls, encoding: str | None) -> str | None:
        if encoding is None:
            return None
        try:
            name = codecs.lookup(encoding).name
        except (LookupError, ValueError):
            name = ""
        if not re.match("utf|cp|iso|mac|koi|gb|big5|euc|shift|ascii|tis", name):
            raise ValueError(f"unknown encoding {shown(encoding)}; examples are utf-8, cp1250 and shift_jis")
        return encoding


class Frame(Protocol):
    """An Arrow table, or a pandas or polars data frame."""

    def __arrow_c_stream__(self, requested_schema: Any = None) -> Any: ...


class _TableSchema:
    def __get_pydantic_core_schema__(self, source: Any, handler: GetCoreSchemaHandler) -> core_schema.CoreSchema:
        serializer = core_schema.plain_serializer_function_ser_schema(_as_json, when_used="json")
        return core_schema.no_info_plain_validator_function(normalised, serialization=serializer)

    def __get_pydantic_json_schema__(self, schema: Any, handler: GetJsonSchemaHandler) -> dict[str, Any]:
        cell = str | float | bool | None
        forms: Any = FileName | TableFile | list[dict[str, cell]] | dict[str, list[cell]]
        return handler(TypeAdapter(forms).core_schema)


TableSource: TypeAlias = Annotated[
    str | PurePath | TableFile | Sequence[Mapping[str, Any]] | Mapping[str, Any] | Frame, _TableSchema()
]
"""A file's name (`book.xlsx#Sheet` picks a sheet), a `TableFile`, a list of rows or a mapping of columns.

From Python also a path, an Arrow table, a data frame, a structured NumPy array or a mapping of NumPy arrays.
"""


def normalised(source: Any) -> Any:
    """Return a table as a `NamedFile`, a `TableFile`, a list of dictionaries, a dictionary of lists or in Arrow."""
    if isinstance(source, TableFile):
        return source
    if isinstance(source, str | PurePath) and (name := str(source)):
        return TableFile(**sheet.groupdict()) if (sheet := _SHEET.fullmatch(name)) else NamedFile(name)  # type: ignore[arg-type]
    if isinstance(source, np.ndarray) and source.dtype.names:
        return _columns({name: source[name] for name in source.dtype.names})
    if isinstance(source, Mapping):
        return (
            _file(source) if any(isinstance(value, str | PurePath) for value in source.values()) else _columns(source)
        )
    if isinstance(source, list | tuple):
        return [_row(row, number) for number, row in enumerate(source, 1)]
    if hasattr(source, "__arrow_c_stream__"):
        return _from_frame(source)
    raise PydanticCustomError("table_type", "must be a table: a file name or rows")


def _file(options: Mapping[str, Any]) -> TableFile:
    if not options.keys() & TableFile.model_fields.keys():
        raise ValueError("must be a list of rows, or a mapping in which every column is a list")
    file = options.get("file")
    named = normalised(file) if isinstance(file, str | PurePath) and str(file) else None
    parts = {"file": named.file, "sheet": named.sheet} if isinstance(named, TableFile) else {"file": named or file}
    sheet = {} if options.get("sheet") is None else {"sheet": str(options["sheet"])}
    return TableFile.model_validate({**options, **parts, **sheet} if "file" in options else options)


def _row(row: object, number: int) -> dict[str, Any]:
    if not isinstance(row, Mapping):
        raise ValueError(f"row {number} must be a mapping from column names to values")
    return {str(column): cell for column, cell in row.items()}


def _columns(columns: Mapping[Any, Any]) -> Any:
    for name, column in columns.items():
        if not (isinstance(column, list | tuple | range) or (hasattr(column, "__array__") and np.ndim(column) == 1)):
            raise ValueError(f"column {shown(name)} must be a list of values")
    first = next(iter(columns), None)
    for name, column in columns.items():
        if len(column) != len(columns[first]):
            counts = f"{len(column):,} values, but column {shown(first)} has {len(columns[first]):,}"
            raise ValueError(f"column {shown(name)} has {counts}")
    if any(hasattr(column, "__array__") for column in columns.values()):
        import pyarrow as pa

        arrays = [_arrow_column(column) for column in columns.values()]
        return pa.table(arrays, names=[str(name) for name in columns])
    return {str(name): list(column) for name, column in columns.items()}


def _arrow_column(column: Any) -> Any:
    import pyarrow as pa

    try:
        return column if isinstance(column, pa.Array | pa.ChunkedArray) else pa.array(column, from_pandas=True)
    except (pa.ArrowException, OverflowError, TypeError):
        return pa.array([None if cell is None or _is_nan(cell) else str(cell) for cell in column], pa.string())


def _from_frame(frame: Any) -> Any:
    import pyarrow as pa

    pandas = sys.modules.get("pandas")
    if pandas and isinstance(frame, pandas.DataFrame):
        if any(frame.index.names) or frame.index.dtype.kind not in "iu":
            names = [name or "" for name in frame.index.names]
            repeats_columns = set(names) <= set(frame.columns)
            frame = frame.reset_index(drop=repeats_columns, names=names, allow_duplicates=True)
        return pa.table([_arrow_column(column) for _, column in frame.items()], names=list(map(str, frame.columns)))
    try:
        return frame if isinstance(frame, pa.Table) else pa.RecordBatchReader.from_stream(frame).read_all()
    except pa.ArrowException as error:
        raise ValueError(f"cannot be read as a table: {error}") from error


def _as_json(source: Any) -> Any:
    if hasattr(source, "to_pydict"):
        source = source.to_pydict()
    if isinstance(source, dict):
        return {name: _as_json(item) for name, item in source.items()}
    if isinstance(source, list):
        return [_as_json(item) for item in source]
    if isinstance(source, np.generic):
        source = source.item()
    if isinstance(source, float) and not math.isfinite(source):
        return None if math.isnan(source) else str(source)
    return source


def _is_nan(cell: object) -> bool:
    return isinstance(cell, float) and math.isnan(cell)
