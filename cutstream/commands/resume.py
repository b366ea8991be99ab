"""`cutstream continue`."""

from typing import Annotated

import typer

from cutstream.remote import AsJson, JobId, Url, Watch, connect, watch_job


def register(app: typer.Typer) -> None:
    app.command("continue")(resume)


def resume(
    job_id: JobId,
    url: Url = None,
    watch: Watch = False,
    as_json: AsJson = False,
    time_limit: Annotated[float | None, typer.Option(metavar="SECONDS", help="A new limit; 0 for none.")] = None,
    gap: Annotated[float | None, typer.Option("--gap", metavar="GAP", help="A new gap at which to stop.")] = None,
) -> None:
    """Continue a stopped, timed-out or failed job on a server from its cuts."""
    changes: dict[str, float | None] = {} if gap is None else {"gap": gap}
    if time_limit is not None:
        changes["time_limit"] = time_limit or None
    with connect(url) as client:
        job = client.resume(job_id, **changes)
        if watch:
            watch_job(client, job_id, as_json)
        else:
            print(job.model_dump_json(indent=2) if as_json else job.id)
