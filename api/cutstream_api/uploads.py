"""A request's body, streamed into a staging folder."""

from pathlib import Path
from typing import BinaryIO

from anyio import to_thread
from fastapi import Request
from python_multipart.exceptions import FormParserError
from python_multipart.multipart import MultipartParser, parse_options_header

from cutstream_core.errors import InputError
from cutstream_services.errors import TooLarge
from cutstream_services.storage.folder import JobFolder

LONGEST_FILE_NAME = 200


async def receive(request: Request, folder: JobFolder, most_files: int) -> Path | None:
    """Store the uploads, and return the job's own file if one was sent."""
    media_type, parameters = parse_options_header(request.headers.get("content-type"))
    parts = _Parts(folder, most_files)
    try:
        if media_type.lower() == b"multipart/form-data":
            await _receive_form(request, parameters.get(b"boundary"), parts)
        else:
            file = parts.open_job("job")
            async for chunk in request.stream():
                await to_thread.run_sync(file.write, chunk)
    finally:
        parts.close()
    return parts.job_file


async def _receive_form(request: Request, boundary: bytes | None, parts: "_Parts") -> None:
    if not boundary:
        raise InputError("names no boundary between the parts", place="Content-Type")
    try:
        parser = parts.parser(boundary)
        async for chunk in request.stream():
            await to_thread.run_sync(parser.write, chunk)
    except FormParserError as error:
        raise InputError(f"the body is not valid multipart/form-data: {error}") from error
    if not parts.complete:
        raise InputError("the body ends before its last part does")


class _Parts:
    def __init__(self, folder: JobFolder, most_files: int) -> None:
        self.job_file: Path | None = None
        self.complete = False
        self._folder = folder
        self._most_files = most_files
        self._count = 0
        self._header = [b"", b""]
        self._disposition = b""
        self._file: BinaryIO | None = None

    def parser(self, boundary: bytes) -> MultipartParser:
        return MultipartParser(
            boundary,
            {
                "on_header_field": lambda data, start, end: self._extend_header(0, data[start:end]),
                "on_header_value": lambda data, start, end: self._extend_header(1, data[start:end]),
                "on_header_end": self._end_header,
                "on_headers_finished": self._open,
                "on_part_data": self._write,
                "on_part_end": self.close,
                "on_end": self._end,
            },
        )

    def open_job(self, name: str) -> BinaryIO:
        if self.job_file:
            raise InputError("is given twice", place="job")
        self.job_file = self._folder.path / "sent" / name
        self.job_file.parent.mkdir()
        self._file = self.job_file.open("xb")
        return self._file

    def close(self) -> None:
        file, self._file = self._file, None
        if file:
            file.close()

    def _extend_header(self, position: int, data: bytes) -> None:
        self._header[position] += data

    def _end_header(self) -> None:
        (name, value), self._header = self._header, [b"", b""]
        if name.lower() == b"content-disposition":
            self._disposition = value

    def _open(self) -> None:
        (_, parameters), self._disposition = parse_options_header(self._disposition), b""
        field, name = (parameters.get(key, b"").decode(errors="replace") for key in (b"name", b"filename"))
        if field == "job":
            self.open_job(_plain_name(name or "job"))
            return
        if field not in ("files", "files[]", "file"):
            raise InputError(
                "is not a field of a submission, which has `files` and `job`", place=field[:80] or "a part"
            )
        self._count += 1
        if self._count > self._most_files:
            raise TooLarge(f"The request has more than {self._most_files} files, which is the limit.")
        if b"filename" not in parameters:
            raise InputError("must be a file with a name; with curl, write -F files=@NAME", place="files")
        if name:
            try:
                self._file = (self._folder.files / _plain_name(name)).open("xb")
            except FileExistsError as error:
                raise InputError("two uploaded files have this name", _plain_name(name)) from error

    def _write(self, data: bytes, start: int, end: int) -> None:
        """A browser sends an empty part without a name for a file field that is left blank."""
        if self._file:
            self._file.write(data[start:end])
        elif end > start:
            raise InputError("a file has no name", place="files")

    def _end(self) -> None:
        self.complete = True


def _plain_name(sent: str) -> str:
    name = sent.replace("\\", "/").rpartition("/")[2]
    if name in ("", ".", "..") or min(name) < " " or len(name.encode()) > LONGEST_FILE_NAME:
        raise InputError(f"{sent[:80]!r} is not a file name of at most {LONGEST_FILE_NAME} bytes", place="files")
    return name
