"""`cutstream stop`."""

import typer

from cutstream.remote import AsJson, JobId, Url, connect, print_result


def register(app: typer.Typer) -> None:
    app.command()(stop)


def stop(job_id: JobId, url: Url = None, as_json: AsJson = False) -> None:
    """Stop a job on a server, and print its best decision so far."""
    with connect(url) as client:
        client.stop(job_id)
        print_result(client.wait(job_id), as_json)
