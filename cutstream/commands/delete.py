"""`cutstream delete`."""

import typer

from cutstream.remote import JobId, Url, connect


def register(app: typer.Typer) -> None:
    app.command()(delete)


def delete(job_id: JobId, url: Url = None) -> None:
    """Remove a finished job from a server, with its files and its result."""
    with connect(url) as client:
        client.delete(job_id)
