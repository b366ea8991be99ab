"""A job with every file that it names, side by side as they travel."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any, Self

from cutstream_core.errors import InputError
from cutstream_problems.files import Files
from cutstream_problems.job import Job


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
        renamed: dict[str, object] = {}
        for name, path in paths.items():
            if not path.is_dir():
                plain = unique = PurePosixPath(name.replace("\\", "/")).name
                while flat.setdefault(unique, path).resolve() != path.resolve():
                    unique = f"{len(flat)}-{unique}"
                if unique != plain:
                    renamed[name] = unique
        renamed |= {name: list(flat) for name, path in paths.items() if path.is_dir()}
        document = job.document()
        return cls(document | {"problem": _renamed(document["problem"], renamed)} if renamed else document, flat)

    def encoded(self) -> bytes:
        try:
            return json.dumps(self.document, ensure_ascii=False).encode()
        except UnicodeEncodeError as error:
            raise InputError("the job holds text that is not valid Unicode") from error

    def digest(self) -> str:
        """Return a hash of the job and of the content of its files."""
        contents = {name: _file_digest(path) for name, path in self.files.items()}
        return hashlib.sha256(json.dumps([self.document, sorted(contents.items())]).encode()).hexdigest()


def _renamed(value: Any, names: Mapping[str, object]) -> Any:
    """Rename the files among a section's fields. Lists of rows hold data, and are left alone."""
    if isinstance(value, dict):
        return {key: item if key == "kind" else _renamed(item, names) for key, item in value.items()}
    if isinstance(value, list) and all(isinstance(item, str) and item in names for item in value):
        return [names[item] for item in value]
    return names.get(value, value) if isinstance(value, str) else value


def _file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
