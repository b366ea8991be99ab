"""`cutstream solve`."""

from pathlib import Path
from typing import Annotated

import typer

from cutstream.options import AsJson, Inputs, with_overrides
from cutstream.start_up import import_sparse_arrays


def register(app: typer.Typer) -> None:
    app.command()(solve)


@with_overrides
def solve(
    inputs: Inputs,
    *,
    overrides: dict[str, object],
    as_json: AsJson = False,
    output: Annotated[
        Path | None, typer.Option(metavar="PATH", help="A folder, or a .json file, for the result and its tables.")
    ] = None,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE", help="An HTML file for the answer, its pictures and its progress.")
    ] = None,
    ray_address: Annotated[str | None, typer.Option(metavar="HOST:PORT", help="Use this Ray cluster.")] = None,
    checkpoint: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Save progress in this folder, and resume from it.")
    ] = None,
) -> None:
    """Solve a job on this machine or on a Ray cluster."""
    import_sparse_arrays()
    from cutstream.foreground import run_in_foreground
    from cutstream_core.result import Result
    from cutstream_services.checkpoints import CheckpointFolder
    from cutstream_services.inputs import open_job
    from cutstream_services.output import Output
    from cutstream_services.run import run_job

    job, files = open_job(inputs, overrides)
    destination = Output.prepare(output) if output else None
    page = None
    if report:
        from cutstream.report_file import ReportFile

        page = ReportFile.prepare(report, job, files)
    saved = CheckpointFolder(checkpoint, job, files) if checkpoint else None

    def keep(result: Result) -> None:
        if destination:
            destination.write(result)
        if page:
            page.write(result)

    run_in_foreground(
        lambda monitor: run_job(job, files, monitor, saved.resume(monitor) if saved else None),
        job.settings.time_limit,
        as_json=as_json,
        ray_address=ray_address,
        keep=keep,
        saver=saved.save if saved else None,
        record=page.history.add if page else lambda _: None,
    )
