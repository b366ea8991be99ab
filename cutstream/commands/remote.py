"""The commands that talk to a server."""

import json
import sys
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cutstream.options import Inputs, OutputPath, option, with_overrides
from cutstream.terminal import print_result, print_warning, progress_display
from cutstream_core.wording import number, percentage, printable

if TYPE_CHECKING:
    from cutstream.client import Client

JobId = Annotated[str, typer.Argument(metavar="ID", help="The id that `cutstream submit` printed.")]
Url = Annotated[
    str | None,
    typer.Option("--url", metavar="URL", help="The server; by default CUTSTREAM_URL or http://127.0.0.1:8000."),
]
Watch = Annotated[bool, typer.Option("--watch", help="Show progress until the job ends, and then its result.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]


@with_overrides
def submit(
    inputs: Inputs,
    *,
    overrides: dict[str, object],
    url: Url = None,
    watch: Watch = False,
    as_json: AsJson = False,
    name: Annotated[str | None, option("TEXT", "Replace the job's name.")] = None,
    priority: Annotated[int, option("N", "Higher starts first.")] = 0,
    cpus: Annotated[int | None, option("N", "The job's share of the cluster.")] = None,
    idempotency_key: Annotated[str | None, option("KEY", "Submitting again with this key gives the first job.")] = None,
    validate_only: Annotated[bool, typer.Option("--validate-only", help="Check the job, and queue nothing.")] = False,
) -> None:
    """Send a job and its files to a server, and print the job's id."""
    with _connect(url) as client:
        if validate_only:
            checked = client.validate(inputs, overrides)
            _warn(checked.warnings)
            print(checked.model_dump_json(indent=2) if as_json else f"The {checked.kind} job is sound.")
            return
        job = client.submit(inputs, overrides, name=name, priority=priority, cpus=cpus, idempotency_key=idempotency_key)
        if watch:
            print(f"Job {job.id}", file=sys.stderr)
            _watch_job(client, job.id, as_json)
        else:
            _warn(job.warnings)
            print(job.model_dump_json(indent=2) if as_json else job.id)


def _warn(warnings: list[str]) -> None:
    for warning in warnings:
        print_warning(warning)


def status(job_id: JobId, url: Url = None, watch: Watch = False, as_json: AsJson = False) -> None:
    """Show how far a job on a server has come."""
    with _connect(url) as client:
        if watch:
            _watch_job(client, job_id, as_json)
            return
        job = client.status(job_id)
    if as_json:
        print(job.model_dump_json(indent=2))
        return
    progress = job.progress
    _print_aligned(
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


def result(
    job_id: JobId,
    url: Url = None,
    as_json: AsJson = False,
    wait: Annotated[bool, typer.Option("--wait", help="Wait until the job has a result.")] = False,
    output: OutputPath = None,
) -> None:
    """Print the result of a job on a server."""
    from cutstream_core.report import Table
    from cutstream_services.output import Output

    with _connect(url) as client:
        found = client.wait(job_id) if wait else client.result(job_id)
        if output:
            for shown in found.tables:
                name = Path(shown.name).name
                found.full_tables[name] = Table(name, shown.title, client.table(job_id, shown.name).to_pydict())
            Output.prepare(output).write(found)
    print_result(found, as_json)


def jobs(
    url: Url = None,
    as_json: AsJson = False,
    state: Annotated[list[str] | None, option("NAME", "queued, running, succeeded, stopped or failed.")] = None,
    kind: Annotated[str | None, option("NAME", "Only this kind of problem.")] = None,
    search: Annotated[str | None, option("TEXT", "Part of a name or an id.")] = None,
    limit: Annotated[int, option("N", "The most jobs to list.", 1)] = 50,
) -> None:
    """List a server's jobs, the newest first."""
    with _connect(url) as client:
        found = list(islice(client.jobs(state or (), kind, search), limit))
    if as_json:
        print(json.dumps([job.model_dump(mode="json") for job in found], indent=2))
        return
    rows = [["id", "state", "status", "kind", "objective", "gap", "seconds", "name"]]
    for job in found:
        figures = number(job.progress.objective), percentage(job.progress.gap), f"{job.seconds:.1f}"
        rows.append([job.id, job.state, job.status or "-", job.kind, *figures, job.name or "-"])
    _print_aligned(rows)


def stop(job_id: JobId, url: Url = None, as_json: AsJson = False) -> None:
    """Stop a job on a server, and print its best decision so far."""
    with _connect(url) as client:
        client.stop(job_id)
        print_result(client.wait(job_id), as_json)


def resume(
    job_id: JobId,
    url: Url = None,
    watch: Watch = False,
    as_json: AsJson = False,
    time_limit: Annotated[float | None, option("SECONDS", "A new limit; 0 for none.")] = None,
    gap: Annotated[float | None, typer.Option("--gap", metavar="GAP", help="A new gap at which to stop.")] = None,
) -> None:
    """Continue a stopped, timed-out or failed job on a server from its cuts."""
    changes: dict[str, float | None] = {} if gap is None else {"gap": gap}
    if time_limit is not None:
        changes["time_limit"] = time_limit or None
    with _connect(url) as client:
        job = client.resume(job_id, **changes)
        if watch:
            _watch_job(client, job_id, as_json)
        else:
            print(job.model_dump_json(indent=2) if as_json else job.id)


def delete(job_id: JobId, url: Url = None) -> None:
    """Remove a finished job from a server, with its files and its result."""
    with _connect(url) as client:
        client.delete(job_id)


def _connect(url: str | None) -> "Client":
    """The token comes from CUTSTREAM_TOKEN alone, since other users of a machine can read a command's arguments."""
    from cutstream.client import Client

    return Client(url)


def _print_aligned(rows: list[list[str]]) -> None:
    cells = [[printable(cell.replace("\n", " ")) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        print("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())


def _watch_job(client: "Client", job_id: str, as_json: bool) -> None:
    """Ctrl-C ends the watching, and not the job."""
    from cutstream_core.events import Event

    try:
        with progress_display() as show:
            for event in client.follow(job_id):
                kind = "log" if event.kind == "state" else event.kind
                show(Event(kind=kind, seconds=event.seconds, message=event.message, progress=event.progress))
    except KeyboardInterrupt:
        print(f"\nThe job goes on. `cutstream stop {job_id}` stops it.", file=sys.stderr)
        raise typer.Exit(130) from None
    print_result(client.wait(job_id), as_json)
