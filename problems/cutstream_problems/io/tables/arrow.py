"""Parquet files and Arrow tables, and columns that Arrow holds. Importing this module imports pyarrow."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from cutstream_core.arrays import Indices
from cutstream_core.errors import InputError
from cutstream_problems.io.tables.cells import BATCH_CELLS, NESTED, Grid, simplified
from cutstream_problems.io.tables.limits import check_shape, check_unpacked_size
from cutstream_problems.io.tables.notation import Notation
from cutstream_problems.io.tables.spelling import OTHER_MARK, Mark

_PANDAS_INDEX = re.compile(r"__index_level_\d+__")


@dataclass(frozen=True)
class ArrowCells:
    array: Any

    def encoded(self) -> tuple[Indices, list[object]]:
        array = self._whole()
        if pa.types.is_nested(array.type):
            return np.zeros(len(array), np.int64), [NESTED]
        try:
            array = array if pa.types.is_dictionary(array.type) else array.dictionary_encode()
            used, codes = np.unique(_numpy(array.indices, blank=-1), return_inverse=True)
            taken = array.dictionary.take(_arrow(used[used >= 0])).to_pylist()
        except (pa.ArrowException, ValueError, OverflowError):
            return np.zeros(len(array), np.int64), [NESTED]
        return codes.astype(np.int64), [None] * (len(used) - len(taken)) + [simplified(cell) for cell in taken]

    def plain_numbers(self, notation: Notation) -> NDArray[Any] | None:
        array = self._whole()
        if pa.types.is_boolean(array.type):
            array = array.cast(pa.uint8())
        elif pa.types.is_string(array.type) or pa.types.is_large_string(array.type):
            array = _parsed(array, notation)
        if array is None or not (pa.types.is_integer(array.type) or pa.types.is_floating(array.type)):
            return None
        return _numpy(array, blank=np.nan)

    def _whole(self) -> Any:
        array = self.array.cast(pa.large_string()) if pa.types.is_string_view(self.array.type) else self.array
        if isinstance(array, pa.ChunkedArray):
            return array.chunk(0) if array.num_chunks == 1 else array.combine_chunks()
        return array


def arrow_grids(table: Any, first_row: int = 1, notation: Notation | None = None) -> Iterator[Grid]:
    """Yield a table's rows in batches. An unnamed pandas index is left out if it only numbers the rows."""
    check_shape(table.num_rows, table.num_columns)
    kept = [(field.name, column) for field, column in zip(table.schema, table.columns, strict=True)]
    labels = [("", column) for name, column in kept if _PANDAS_INDEX.fullmatch(name)]
    kept = [pair for pair in labels if not pa.types.is_integer(pair[1].type)] + [
        pair for pair in kept if not _PANDAS_INDEX.fullmatch(pair[0])
    ]
    step = _batch_rows(len(kept))
    for start in range(0, table.num_rows or 1, step):
        columns = [ArrowCells(column.slice(start, step)) for _, column in kept]
        rows = range(first_row + start, first_row + min(start + step, table.num_rows))
        yield Grid([name for name, _ in kept], columns, rows, notation or Notation())


def parquet_grids(path: Path, decimal: Mark | None, most_cells: int) -> Iterator[Grid]:
    import pyarrow.parquet as pq

    try:
        metadata = pq.read_metadata(path)
        groups = [metadata.row_group(index) for index in range(metadata.num_row_groups)]
        rows = sum(group.num_rows for group in groups)
        check_shape(rows, metadata.num_columns, most_cells)
        leaves = [metadata.schema.column(index) for index in range(metadata.num_columns)]
        fixed_size = rows * sum(leaf.length for leaf in leaves if leaf.physical_type == "FIXED_LEN_BYTE_ARRAY")
        check_unpacked_size(max(sum(group.total_byte_size for group in groups), fixed_size))
        # Text stays encoded, or one long value in many rows would fill the memory. Lists are never read.
        texts = [leaf.path for leaf in leaves if leaf.physical_type == "BYTE_ARRAY" and not leaf.max_repetition_level]
        with pq.ParquetFile(path, metadata=metadata, read_dictionary=texts, pre_buffer=False) as file:
            yield from _parquet_batches(file, Notation.of((), None, decimal))
    except (pa.ArrowException, OSError, ValueError) as error:
        raise InputError(f"is not a readable Parquet file: {str(error).strip()[:200]}") from error


def _parquet_batches(file: Any, notation: Notation) -> Iterator[Grid]:
    schema = file.schema_arrow
    nested = [(index, field.name) for index, field in enumerate(schema) if pa.types.is_nested(field.type)]
    flat = [field.name for field in schema if not pa.types.is_nested(field.type)] if nested else None
    first_row = 1
    for batch in file.iter_batches(_batch_rows(len(schema)), columns=flat, use_threads=False):
        table = pa.Table.from_batches([batch])
        for index, name in nested:
            table = table.add_column(index, name, pa.nulls(batch.num_rows, pa.list_(pa.null())))
        yield from arrow_grids(table, first_row, notation)
        first_row += batch.num_rows


def text_columns(chunk: bytes, delimiter: str, width: int) -> list[Any] | None:
    """Return the columns of delimited UTF-8 text as strings, or None unless every row has `width` cells."""
    from pyarrow import csv

    names = [str(index) for index in range(width)]
    try:
        table = csv.read_csv(
            pa.BufferReader(chunk),
            csv.ReadOptions(column_names=names, use_threads=False, block_size=len(chunk) + 1),
            csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
            csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
        )
    except pa.ArrowException:
        return None
    return [column.chunk(0) if column.num_chunks == 1 else column.combine_chunks() for column in table.columns]


def are_blank(texts: Any) -> NDArray[np.bool_]:
    return ~_numpy(pc.binary_length(pc.utf8_trim_whitespace(texts))).astype(bool)


def text_cells(texts: Any, keep: Indices | None = None) -> ArrowCells:
    """Return the cells of an Arrow array, or of a sequence of strings; `keep` picks rows."""
    array = texts if isinstance(texts, pa.Array) else _strings(texts)
    return ArrowCells(array if keep is None else array.take(_arrow(keep)))


def _batch_rows(columns: int) -> int:
    return max(BATCH_CELLS // max(columns, 8), 1)


def _parsed(texts: Any, notation: Notation) -> Any:
    """Return text as numbers if all of it follows the table's decimal mark, and else None."""
    mark = notation.for_point or notation.for_comma
    if mark == "." and (numbers := _cast(texts)) is not None:
        return numbers
    group, texts = OTHER_MARK[mark or "."], pc.utf8_trim_whitespace(texts)
    grouped = rf"|[1-9]\d{{0,2}}([{group}]\d{{3}})+" if mark and notation.for_point == notation.for_comma else ""
    decimals = rf"([{mark}]\d*)?" if mark else ""
    if not pc.all(pc.match_substring_regex(texts, rf"^(-?(\d+{grouped}){decimals}([eE][+-]?\d+)?|NA|)$")).as_py():
        return None
    texts = pc.replace_substring(pc.replace_substring(texts, group, ""), ",", ".")
    return _cast(pc.replace_substring_regex(texts, "^(NA)?$", "nan"))


def _cast(texts: Any) -> Any:
    try:
        return texts.cast(pa.float64())
    except pa.ArrowException:
        return None


# pyarrow's own conversions import pandas where it is installed, which takes longer than most tables do to read.
def _numpy(array: Any, blank: float = 0) -> NDArray[Any]:
    kind = "f" if pa.types.is_floating(array.type) else "i" if pa.types.is_signed_integer(array.type) else "u"
    validity, data = array.buffers()
    end = array.offset + len(array)
    values = np.frombuffer(data or b"", f"{kind}{array.type.bit_width // 8}", end)[array.offset :]
    if not array.null_count:
        return values
    is_valid = np.unpackbits(np.frombuffer(validity, np.uint8), count=end, bitorder="little")[array.offset :]
    return np.where(is_valid, values.astype(type(blank)), blank)


def _strings(texts: Sequence[str]) -> Any:
    encoded = [text.encode() for text in texts]
    offsets = np.cumsum([0, *map(len, encoded)], dtype=np.int64)
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(b"".join(encoded))]
    return pa.Array.from_buffers(pa.large_string(), len(encoded), buffers)


def _arrow(indices: NDArray[Any]) -> Any:
    return pa.Array.from_buffers(pa.int64(), len(indices), [None, pa.py_buffer(indices.astype(np.int64))])
