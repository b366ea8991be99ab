"""`cutstream status`."""

import typer

from cutstream.remote import AsJson, JobId, Url, Watch, connect, print_aligned, watch_job
from cutstream_core.wording import number, percentage


def register(app: typer.Typer) -> None:
    app.command()(status)


def status(job_id: JobId, url: Url = None, watch: Watch = False, as_json: AsJson = False) -> None:
    """Show how far a job on a server has come."""
    with connect(url) as client:
        if watch:
            watch_job(client, job_id, as_json)
            return
        job = client.status(job_id)
    if as_json:
        print(job.model_dump_json(indent=2))
        return
    progress = job.progress
    print_aligned(
        [
            ["Job", f"{job.name or job.id} ({job.kind})"],
            ["State", f"{job.state} ({job.status or progress.phase})"],
            ["Objective", f"{number(progress.objective)} ({job.sense})"],
            ["Bound", number(progress.bound)],
            ["Gap", percentage(progress.gap)],
            ["Seconds", f"{job.seconds:.1f}"],
            ["Attempts", f"{job.attempts} ({job.resumptions} from a checkpoint)"],
            *(["Warning", warning] for warning in job.warnings),
            *([["Error", job.error.message]] if job.error else []),
        ]
    )
