"""`cutstream jobs`."""

import json
from itertools import islice
from typing import Annotated

import typer

from cutstream.remote import AsJson, Url, connect, print_aligned
from cutstream_core.wording import number, percentage


def register(app: typer.Typer) -> None:
    app.command()(jobs)


def jobs(
    url: Url = None,
    as_json: AsJson = False,
    state: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="queued, running, succeeded, stopped or failed.")
    ] = None,
    kind: Annotated[str | None, typer.Option(metavar="NAME", help="Only this kind of problem.")] = None,
    search: Annotated[str | None, typer.Option(metavar="TEXT", help="Part of a name or an id.")] = None,
    limit: Annotated[int, typer.Option(metavar="N", min=1, help="The most jobs to list.")] = 50,
) -> None:
    """List a server's jobs, the newest first."""
    with connect(url) as client:
        found = list(islice(client.jobs(state or (), kind, search), limit))
    if as_json:
        print(json.dumps([job.model_dump(mode="json") for job in found], indent=2))
        return
    rows = [["id", "state", "status", "kind", "objective", "gap", "seconds", "name"]]
    for job in found:
        figures = number(job.progress.objective), percentage(job.progress.gap), f"{job.seconds:.1f}"
        rows.append([job.id, job.state, job.status or "-", job.kind, *figures, job.name or "-"])
    print_aligned(rows)
