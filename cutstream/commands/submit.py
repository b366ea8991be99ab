"""`cutstream submit`."""

import sys
from typing import Annotated

import typer

from cutstream.options import Inputs, with_overrides
from cutstream.remote import AsJson, Url, Watch, connect, watch_job
from cutstream_core.wording import printable


def register(app: typer.Typer) -> None:
    app.command()(submit)


@with_overrides
def submit(
    inputs: Inputs,
    *,
    overrides: dict[str, object],
    url: Url = None,
    watch: Watch = False,
    as_json: AsJson = False,
    name: Annotated[str | None, typer.Option(metavar="TEXT", help="Replace the job's name.")] = None,
    priority: Annotated[int, typer.Option(metavar="N", help="Higher starts first.")] = 0,
    cpus: Annotated[int | None, typer.Option(metavar="N", help="The job's share of the cluster.")] = None,
    idempotency_key: Annotated[
        str | None, typer.Option(metavar="KEY", help="Submitting again with this key gives the first job.")
    ] = None,
    validate_only: Annotated[bool, typer.Option("--validate-only", help="Check the job, and queue nothing.")] = False,
) -> None:
    """Send a job and its files to a server, and print the job's id."""
    with connect(url) as client:
        if validate_only:
            checked = client.validate(inputs, overrides)
            _warn(checked.warnings)
            print(checked.model_dump_json(indent=2) if as_json else f"The {checked.kind} job is sound.")
            return
        job = client.submit(inputs, overrides, name=name, priority=priority, cpus=cpus, idempotency_key=idempotency_key)
        if watch:
            print(f"Job {job.id}", file=sys.stderr)
            watch_job(client, job.id, as_json)
        else:
            _warn(job.warnings)
            print(job.model_dump_json(indent=2) if as_json else job.id)


def _warn(warnings: list[str]) -> None:
    for warning in warnings:
        print(printable(f"Warning: {warning}"), file=sys.stderr)
