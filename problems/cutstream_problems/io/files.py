"""Where the files that a job names are found, and the error for a path that cannot be written."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path, PurePosixPath
from typing import Protocol

from cutstream_core.errors import InputError, suggestion


class Files(Protocol):
    def find(self, name: str) -> Path:
        """Return the file or folder that a job calls `name`, or raise `InputError`."""

    def matching(self, pattern: str) -> list[str]:
        """Return the names of the files whose last part fits a pattern with * and ?, or raise `InputError`."""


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

    def matching(self, pattern: str) -> list[str]:
        parent = Path(pattern).parent
        return [str(parent / name) for name in _matching(self.find(str(parent)), pattern)]


@dataclass(frozen=True)
class UploadedFiles:
    """Only the files directly inside one folder. A name's own folders are ignored, as an upload drops them."""

    folder: Path

    def find(self, name: str) -> Path:
        uploads = {path.name: path for path in self.folder.iterdir() if path.is_file()}
        wanted = last_part(name)
        if wanted not in uploads:
            raise InputError(f"no such file was uploaded.{suggestion(wanted, uploads)}", name)
        return uploads[wanted]

    def matching(self, pattern: str) -> list[str]:
        return _matching(self.folder, pattern)


@contextmanager
def writing_to(path: Path | str) -> Iterator[None]:
    """Within the block, blame a failure to write on the path that the user chose."""
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror}", str(path)) from error


def last_part(name: str) -> str:
    return PurePosixPath(name.replace("\\", "/")).name


def _matching(folder: Path, pattern: str) -> list[str]:
    wanted = last_part(pattern).replace("[", "[[]")
    paths = folder.iterdir() if folder.is_dir() else ()
    if not (names := [path.name for path in paths if fnmatchcase(path.name, wanted) and path.is_file()]):
        raise InputError("no file fits this pattern", pattern)
    return names
