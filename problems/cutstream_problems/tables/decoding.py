"""A text table as a stream of UTF-8, straight from the disk where the file is that already."""

import codecs
import io
import re
from pathlib import Path
from typing import BinaryIO

from cutstream_core.errors import InputError
from cutstream_problems.formats.text import decode, read_bytes
from cutstream_problems.tables.limits import MAX_LINE_BYTES
from cutstream_problems.tables.spelling import shown

STREAMED_BYTES = 2**20
_ACCENTED = "À-ÖØ-öø-ÿŒœŠšŽžŸ"
_NOT_WESTERN = re.compile(
    rf"[\x80-\x9f]|[{_ACCENTED}¡-¿]{{4}}|[ÂÃ][¡-¿]|[a-z][À-ÖØ-ÞŒŠŽŸ][a-z]"
    rf"|[£¥³¹¼¾¯¦¨¢¤±¶ƒˆ˜†‡‰][a-zà-ÿ]{{2}}|[a-zà-ÿ][£¥³¹¼¾¿¯¦¨¢¤±¶ƒˆ˜†‡‰‚„”][a-zà-ÿ]"
)
"""What other code pages look like when they are read as Windows-1252."""


def open_utf8(path: Path, encoding: str | None) -> BinaryIO:
    """Return the text without a byte-order mark, with lines that end in LF or CR LF."""
    if encoding is None and path.stat().st_size > STREAMED_BYTES and _is_plain_utf8(path):
        stream = path.open("rb")
        stream.seek(len(codecs.BOM_UTF8) if stream.peek(3).startswith(codecs.BOM_UTF8) else 0)
        return stream
    content = read_bytes(path)
    try:
        text = decode(content.decode(encoding).encode() if encoding else content, path.name)
    except UnicodeError as error:
        raise InputError(f"is not {encoding} text") from error
    if encoding is None and len(text) == len(content) - content.count(b"\r\n") and not text.isascii():
        _refuse_other_code_pages(text)
    return io.BytesIO(text.encode())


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
            if b"\0" in chunk or b"\x1a" in chunk or (b"\r" in chunk and chunk.count(b"\r") != chunk.count(b"\r\n")):
                return False
            try:
                chunk.decode()
            except UnicodeDecodeError:
                return False
    return True


def _refuse_other_code_pages(text: str) -> None:
    if odd := _NOT_WESTERN.search(text):
        start = text.rfind("\n", 0, odd.start()) + 1
        excerpt = text[max(start, odd.start() - 10) : odd.end() + 10].partition("\n")[0]
        cause = (
            f"is not UTF-8, and reads {shown(excerpt)} in the Western code page. Save it as UTF-8, "
            "or name its encoding: {file: ..., encoding: cp1250}"
        )
        raise InputError(cause, line=text.count("\n", 0, start) + 1)
