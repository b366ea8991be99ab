"""Text files as people save them, and the numbers in them."""

import codecs
import gzip
import io
import math
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from cutstream_core.errors import InputError

DEFAULT_SIZE_LIMIT = 2**30
"""The most bytes that one file may hold once it is unpacked."""

_size_limit = ContextVar("size_limit", default=DEFAULT_SIZE_LIMIT)

_GZIP = b"\x1f\x8b"
_OTHER_ARCHIVES = re.compile(rb"PK\x03\x04|BZh[1-9]1AY&SY|\xfd7zXZ\x00|\x28\xb5\x2f\xfd|7z\xbc\xaf")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_WINDOWS_1252 = "".join(bytes([code]).decode("cp1252", "ignore") or chr(code) for code in range(256))
"""With the five codes that Python leaves undefined mapped as Windows maps them."""

_CONTROL = re.compile(r"[\x01-\x08\x0e-\x19\x1b]")
_SNIFFED = 4096
_CHUNK = 2**16
_NUMBER = re.compile(r"([+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+))(?:[eEdD]([+-]?[0-9]+)|([+-][0-9]+))?")
_INFINITY = re.compile(r"[+-]?inf(?:inity)?", re.IGNORECASE | re.ASCII)


@contextmanager
def size_limit(most_bytes: int) -> Iterator[None]:
    """Within the block, refuse files that hold more than `most_bytes` once they are unpacked."""
    token = _size_limit.set(most_bytes)
    try:
        yield
    finally:
        _size_limit.reset(token)


def current_size_limit() -> int:
    return _size_limit.get()


def read_text(path: Path) -> str:
    """Return a file's text, unpacked and decoded, with "\\n" for every line end."""
    return decode(read_bytes(path), path.name)


def read_bytes(path: Path) -> bytes:
    """Return a file's content, unpacked if it is gzip."""
    with _opened(path) as stream:
        limit = current_size_limit()
        # Seeking unpacks without keeping anything, so an oversized file is refused in constant memory.
        stream.seek(limit)
        if stream.read(1):
            raise InputError(f"holds more than {limit:,} bytes, which is the limit for one file", path.name)
        stream.seek(0)
        return stream.read()


def read_start(path: Path, most_bytes: int) -> str:
    """Return the text of a file's first bytes, to tell its format by. The last character may be wrong."""
    with _opened(path) as stream:
        return decode(stream.read(most_bytes), path.name, errors="replace")


def decode(content: bytes, file: str, errors: str = "strict") -> str:
    """Decode by the byte-order mark; without one as UTF-16 if it looks so, as UTF-8, or else as Windows-1252."""
    if _OTHER_ARCHIVES.match(content):
        raise InputError("is an archive, not a text file. Unpack it; only gzip is read directly", file)
    encoding = _evident_encoding(content)
    try:
        text = content.decode(encoding, errors) if encoding else content.decode()
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(f"starts as {encoding.upper()} text, but byte {error.start} is not", file) from error
        text = codecs.charmap_decode(content, "strict", _WINDOWS_1252)[0]
    text = text.lstrip("\ufeff").rstrip("\x1a")
    if "\0" in text or _CONTROL.search(text, 0, _SNIFFED):
        raise InputError("is not a text file", file)
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def to_number(token: str) -> float | None:
    """Return the value of a decimal or Fortran number (1.5D+03, 1.5+3) or of "inf", and None for anything else."""
    try:
        value = float(token)
        if math.isfinite(value) and token.isascii() and "_" not in token:
            return value
    except ValueError:
        pass
    token = token.strip().replace("\N{MINUS SIGN}", "-")
    if match := _NUMBER.fullmatch(token):
        return float(f"{match[1]}e{match[2] or match[3] or 0}")
    return float(token) if _INFINITY.fullmatch(token) else None


def parse_number(token: str, file: str | None, line: int | None) -> float:
    """Return a finite number, or raise `InputError`."""
    value = to_number(token)
    if value is None:
        hint = ". Write decimals with a point, and no thousands separators" if "," in token else ""
        raise InputError(f"{quoted(token)} is not a number{hint}", file, line)
    if math.isinf(value):
        raise InputError(f"{quoted(token)} is not a finite number", file, line)
    return value


def split_lines(text: str, start: int = 0, stop: int | None = None) -> Iterator[str]:
    """Yield the lines of `text[start:stop]` without holding them all at once."""
    stop = len(text) if stop is None else stop
    while start < stop:
        end = text.find("\n", start + _CHUNK, stop)
        end = stop if end < 0 else end
        yield from text[start:end].split("\n")
        start = end + 1


def quoted(word: str) -> str:
    """Quote a user's word for a message, shortened if it is very long."""
    return repr(word if len(word) <= 80 else word[:77] + "...")


@contextmanager
def _opened(path: Path) -> Iterator[io.BufferedIOBase]:
    try:
        if path.is_dir():
            raise InputError("is a folder, where a file is needed", path.name)
        if path.exists() and not path.is_file():
            raise InputError("is not a regular file", path.name)
        with path.open("rb") as stream:
            yield gzip.GzipFile(fileobj=stream) if stream.peek(2).startswith(_GZIP) else stream
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError(f"is a damaged gzip file: {error}", path.name) from error
    except (OSError, ValueError) as error:
        raise InputError(f"cannot be read: {getattr(error, 'strerror', None) or error}", path.name) from error


def _evident_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    start = content[:_SNIFFED]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > max(len(start) // 16, 4 * min(even, odd)):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None
