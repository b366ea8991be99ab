"""How large a table may be. A table past a limit is refused before it is unpacked, where its format allows."""

from cutstream_core.errors import InputError
from cutstream_problems.io.formats.text import current_size_limit

MAX_COLUMNS = 100_000
MAX_CELLS = 100_000_000
"""The most cells of a table that is held whole."""
MAX_STREAMED_CELLS = 20_000_000_000
"""The most cells of a table that is read in batches."""
MAX_SHEET_CELLS = 10_000_000
"""The most cells of a sheet or of inline rows, blank ones included, since each is a Python object."""
MAX_LINE_BYTES = 16 * 2**20
MAX_BLANK_ROWS = 2**21
"""The most by which a text file's blank rows may outnumber the others: twice the length of a sheet."""


def check_shape(rows: int, columns: int, most_cells: int = MAX_STREAMED_CELLS) -> None:
    if columns > MAX_COLUMNS:
        raise InputError(f"has more than {MAX_COLUMNS:,} columns, which is the limit")
    if rows * max(columns, 1) > most_cells:
        raise InputError(f"has more than {most_cells:,} cells, which is the limit for this table")


def workbook_limit(packed_size: int) -> int:
    """Return the most bytes that a workbook may unpack to. Real ones are packed about tenfold."""
    return min(256 * 2**20, max(16 * 2**20, 100 * packed_size))


def check_blank_rows(excess: int) -> None:
    if excess > MAX_BLANK_ROWS:
        raise InputError(f"has more than {MAX_BLANK_ROWS:,} blank rows, which is the limit")


def check_unpacked_size(size: int, format_limit: int | None = None) -> None:
    limit = min(current_size_limit(), format_limit or size)
    if size > limit:
        raise InputError(f"holds more than {limit:,} bytes once unpacked, which is the limit")
