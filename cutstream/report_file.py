"""The HTML report of a solve in this process."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

from cutstream_api.dashboard.report import History, render
from cutstream_core.result import Result
from cutstream_problems.io.files import Files, writing_to
from cutstream_problems.jobs.job import Job
from cutstream_services.bundle import Bundle
from cutstream_services.records import Checked


@dataclass(frozen=True)
class ReportFile:
    """`history` listens to the solve's events."""

    path: Path
    job: Checked
    history: History = field(default_factory=History)

    @classmethod
    def prepare(cls, path: Path, job: Job, files: Files) -> Self:
        """Try the path before the solve, so that a bad one costs no result."""
        bundle = Bundle.of(job, files)
        described = Checked(
            kind=bundle.document["problem"]["kind"],
            name=job.name or path.stem,
            description=job.description,
            settings=job.settings.model_copy(update={"start": None}),
            files=list(bundle.files),
        )
        with writing_to(path):
            path.parent.mkdir(parents=True, exist_ok=True)
            existed = path.exists()
            path.open("a").close()
            if not existed:
                path.resolve().unlink()
        return cls(path, described)

    def write(self, result: Result) -> None:
        tables = {name: table.to_arrow() for name, table in result.full_tables.items()}
        self.path.write_bytes(render(self.job, result, tables, self.history).encode())
