"""A job with every file that it names, side by side as they travel."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from pydantic import BaseModel

from cutstream_core.errors import InputError
from cutstream_problems.io.fields import NamedFile
from cutstream_problems.io.files import Files, last_part
from cutstream_problems.jobs.job import Job


@dataclass(frozen=True)
class Bundle:
    """A job as JSON values, and its files by the names under which `UploadedFiles` finds them."""

    document: dict[str, Any]
    files: dict[str, Path]

    @classmethod
    def of(cls, job: Job, files: Files) -> Self:
        """Files that share a name are numbered, and a folder gives way to the files that are read from it."""
        paths = job.problem.paths(files)
        flat: dict[str, Path] = {}
        renamed: dict[str, str | list[str]] = {}
        for name, path in paths.items():
            if not path.is_dir():
                plain = unique = last_part(name)
                while flat.setdefault(unique, path).resolve() != path.resolve():
                    unique = f"{len(flat)}-{unique}"
                if unique != plain:
                    renamed[name] = unique
        renamed |= {name: list(flat) for name, path in paths.items() if path.is_dir()}
        document = job.document()
        if renamed:
            document["problem"] = _renamed(document["problem"], job.problem, renamed)
        return cls(document, flat)

    def encoded(self) -> bytes:
        try:
            return json.dumps(self.document, ensure_ascii=False).encode()
        except UnicodeEncodeError as error:
            raise InputError("the job holds text that is not valid Unicode") from error

    def digest(self) -> str:
        """Return a hash of the job and of the content of its files."""
        contents = {name: _file_digest(path) for name, path in self.files.items()}
        return hashlib.sha256(json.dumps([self.document, sorted(contents.items())]).encode()).hexdigest()


def _renamed(written: Any, value: object, names: Mapping[str, str | list[str]]) -> Any:
    """Rename the files in a section's JSON values. Only the section itself knows which texts are files."""
    if isinstance(value, NamedFile):
        return names.get(value, written)
    if isinstance(value, BaseModel):
        value = {info.alias or name: getattr(value, name) for name, info in type(value).model_fields.items()}
    if isinstance(value, dict) and isinstance(written, dict):
        return {key: _renamed(item, value.get(key), names) for key, item in written.items()}
    if not isinstance(value, list | tuple):
        return written
    items = [_renamed(*pair, names) for pair in zip(written, value, strict=True)]
    is_one_folder = len(value) == 1 and isinstance(value[0], NamedFile) and isinstance(items[0], list)
    return items[0] if is_one_folder else items


def _file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
