"""`cutstream result`."""

from pathlib import Path
from typing import Annotated

import typer

from cutstream.remote import AsJson, JobId, Url, connect, print_result


def register(app: typer.Typer) -> None:
    app.command()(result)


def result(
    job_id: JobId,
    url: Url = None,
    as_json: AsJson = False,
    wait: Annotated[bool, typer.Option("--wait", help="Wait until the job has a result.")] = False,
    output: Annotated[
        Path | None, typer.Option(metavar="PATH", help="A folder, or a .json file, for the result and its tables.")
    ] = None,
) -> None:
    """Print the result of a job on a server."""
    from cutstream_core.report import Table
    from cutstream_services.output import Output

    with connect(url) as client:
        found = client.wait(job_id) if wait else client.result(job_id)
        if output:
            for shown in found.tables:
                name = Path(shown.name).name
                found.full_tables[name] = Table(name, shown.title, client.table(job_id, shown.name).to_pydict())
            Output.prepare(output).write(found)
    print_result(found, as_json)
