"""Where the files that a job names are found."""

from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Protocol

from cutstream_core.errors import InputError, suggestion


class Files(Protocol):
    def find(self, name: str) -> Path:
        """Return the file or folder that a job calls `name`, or raise `InputError`."""


@dataclass(frozen=True)
class LocalFiles:
    """Any path on this machine, relative to the job file's folder."""

    folder: Path

    def find(self, name: str) -> Path:
        path = self.folder / name
        try:
            if path.exists():
                return path
            neighbours = [other.name for other in path.parent.iterdir()] if path.parent.is_dir() else []
        except (OSError, ValueError) as error:
            raise InputError(f"cannot be opened: {error}", name) from error
        raise InputError(f"no such file.{suggestion(path.name, neighbours)}", name)


@dataclass(frozen=True)
class UploadedFiles:
    """Only the files directly inside one folder. A name's own folders are ignored, as an upload drops them."""

    folder: Path

    def find(self, name: str) -> Path:
        uploads = {path.name: path for path in self.folder.iterdir() if path.is_file()}
        wanted = PurePosixPath(name.replace("\\", "/")).name
        if wanted not in uploads:
            raise InputError(f"no such file was uploaded.{suggestion(wanted, uploads)}", name)
        return uploads[wanted]
