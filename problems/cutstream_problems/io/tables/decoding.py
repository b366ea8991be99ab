"""A text table as a stream of UTF-8, straight from the disk where the file is that already."""

import codecs
import io
import re
from pathlib import Path
from typing import BinaryIO

from cutstream_core.errors import InputError
from cutstream_problems.io.formats.text import decode, read_bytes
from cutstream_problems.io.tables.limits import MAX_LINE_BYTES
from cutstream_problems.io.tables.spelling import shown

STREAMED_BYTES = 2**20
_SYMBOL = "[£¥³¹¼¾¯¦¨¢¤±¶ƒˆ˜†‡‰]"
_NOT_WESTERN = re.compile(
    rf"[\x80-\x9f]|[^\x00-\x7f]{{4}}|[ÂÃ][¡-¿]|[a-z][À-ÖØ-ÞŒŠŽŸ][a-z]|ƒ[A-Za-z]"
    rf"|{_SYMBOL}(?:{_SYMBOL}|[a-zà-ÿ]{{2}})|[a-zà-ÿ](?:{_SYMBOL}|[¿‚„”])[a-zà-ÿ]"
)
"""What other code pages look like when they are read as Windows-1252."""


def open_utf8(path: Path, encoding: str | None) -> BinaryIO:
    """Return the text without a byte-order mark, with lines that end in LF or CR LF."""
    if encoding is None and path.stat().st_size > STREAMED_BYTES and _is_plain_utf8(path):
        stream = path.open("rb")
        stream.seek(len(codecs.BOM_UTF8) if stream.peek(3).startswith(codecs.BOM_UTF8) else 0)
        return stream
    return io.BytesIO(read_known_text(path, encoding, ", or name its encoding: {file: ..., encoding: cp1250}").encode())


def read_known_text(path: Path, encoding: str | None = None, other_fix: str = "") -> str:
    """Return a file's text, but refuse text that is evidently in another code page than the Western one."""
    content = read_bytes(path)
    try:
        text = decode(content.decode(encoding).encode() if encoding else content, path.name)
    except UnicodeError as error:
        raise InputError(f"is not {encoding} text", path.name) from error
    is_guessed = encoding is None and not text.isascii() and b"\0" not in content and not _is_utf8(content)
    if is_guessed and (odd := _NOT_WESTERN.search(text)):
        start = text.rfind("\n", 0, odd.start()) + 1
        excerpt = text[max(start, odd.start() - 10) : odd.end() + 10].partition("\n")[0]
        cause = f"is not UTF-8, and reads {shown(excerpt)} in the Western code page. Save it as UTF-8{other_fix}"
        raise InputError(cause, path.name, text.count("\n", 0, start) + 1)
    return text


def read_lines(stream: BinaryIO, size: int) -> bytes:
    """Return `size` bytes and the rest of their last line."""
    start = stream.read(size)
    rest = b"" if start.endswith(b"\n") else stream.readline(MAX_LINE_BYTES)
    if len(rest) == MAX_LINE_BYTES:
        raise InputError(f"has a line of more than {MAX_LINE_BYTES:,} bytes, which is the limit")
    return start + rest


def _is_plain_utf8(path: Path) -> bool:
    with path.open("rb") as stream:
        while chunk := stream.read(STREAMED_BYTES) + stream.readline(MAX_LINE_BYTES):
            has_lone_returns = b"\r" in chunk and chunk.count(b"\r") != chunk.count(b"\r\n")
            if has_lone_returns or b"\0" in chunk or b"\x1a" in chunk or not _is_utf8(chunk):
                return False
    return True


def _is_utf8(content: bytes) -> bool:
    try:
        return content.isascii() or bool(content.decode())
    except UnicodeDecodeError:
        return False
