"""The data folder, and each job's folder in it."""

import fcntl
import secrets
import shutil
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from cutstream_core.errors import CutstreamError
from cutstream_problems.io.files import writing_to
from cutstream_services.storage.atomic import flush, write_atomically


def _lay_out(root: Path) -> None:
    (root / "jobs").mkdir(mode=0o700, exist_ok=True)


MIGRATIONS: Sequence[Callable[[Path], None]] = (_lay_out,)
"""Step n turns a folder of format n into format n + 1, and may be repeated after a crash."""


def check_format(found: int, newest: int, path: Path) -> None:
    if found > newest:
        raise CutstreamError(f"{path} has format {found}, from a newer Cutstream; this one reads up to {newest}.")


@dataclass(frozen=True)
class JobFolder:
    path: Path

    @property
    def job(self) -> Path:
        return self.path / "job.json"

    @property
    def files(self) -> Path:
        return self.path / "files"

    @property
    def checkpoint(self) -> Path:
        return self.path / "checkpoint.npz"

    @property
    def best(self) -> Path:
        return self.path / "best.json"

    @property
    def result(self) -> Path:
        return self.path / "result.json"

    @property
    def table_index(self) -> Path:
        return self.path / "tables.json"

    def table(self, position: int) -> Path:
        return self.path / f"table-{position}.parquet"


@dataclass(frozen=True)
class DataFolder:
    root: Path

    @property
    def database(self) -> Path:
        return self.root / "jobs.sqlite"

    def open(self) -> IO[str]:
        """Create or migrate the folder, and return the lock that keeps other servers out."""
        with writing_to(self.root):
            self.root.mkdir(mode=0o700, parents=True, exist_ok=True)
            try:
                lock = self.lock("server", fcntl.LOCK_NB)
            except BlockingIOError as error:
                raise CutstreamError(f"Another server is using {self.root}.") from error
        self._migrate()
        shutil.rmtree(self.root / "incoming", ignore_errors=True)
        return lock

    def lock(self, name: str, flags: int = 0) -> IO[str]:
        """Take a lock that lasts until the returned file is closed or the process ends."""
        file = (self.root / f"{name}.lock").open("a")
        try:
            fcntl.flock(file, fcntl.LOCK_EX | flags)
        except OSError:
            file.close()
            raise
        return file

    def job(self, job_id: str) -> JobFolder:
        return JobFolder(self.root / "jobs" / job_id)

    def job_folders(self) -> list[Path]:
        return list((self.root / "jobs").iterdir())

    @contextmanager
    def staging(self) -> Iterator[JobFolder]:
        """Yield a folder for a submission, named by its future id. It is removed unless it was adopted."""
        folder = JobFolder(self.root / "incoming" / secrets.token_hex(8))
        try:
            folder.files.mkdir(parents=True)
            yield folder
        finally:
            shutil.rmtree(folder.path, ignore_errors=True)

    def adopt(self, staged: JobFolder) -> None:
        flush(staged.path.rename(self.job(staged.path.name).path).parent)

    def remove(self, job_id: str) -> None:
        shutil.rmtree(self.job(job_id).path, ignore_errors=True)

    def _migrate(self) -> None:
        marker = self.root / "format"
        try:
            found = int(marker.read_text()) if marker.exists() else 0
        except ValueError as error:
            raise CutstreamError(f"{marker} does not hold a format number.") from error
        check_format(found, len(MIGRATIONS), self.root)
        for number, step in enumerate(MIGRATIONS[found:], found + 1):
            step(self.root)
            write_atomically(marker, f"{number}\n".encode())
