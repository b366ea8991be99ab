"""What passes between the web process and a checker."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from cutstream_services.records import Checked
from cutstream_services.storage.folder import JobFolder

LONGEST_NAME = 200


@dataclass(frozen=True)
class Submission:
    """A staging folder that holds the uploads, with the job's own file if one was sent, or else an example's."""

    folder: JobFolder
    overrides: Mapping[str, object]
    name: str | None = None
    job_file: Path | None = None
    example: Path | None = None


@dataclass(frozen=True)
class Accepted:
    checked: Checked
    digest: str
    """A hash of the job and its files."""
