"""`cutstream evaluate`."""

from pathlib import Path
from typing import Annotated

import typer

from cutstream.options import AsJson, Inputs, with_overrides

_DECISION = "A result, a table with `name` and `value`, a YAML mapping, or pairs such as a=1,b=2.5."


def register(app: typer.Typer) -> None:
    app.command()(evaluate)


@with_overrides
def evaluate(
    inputs: Inputs,
    *,
    overrides: dict[str, object],
    decision: Annotated[str, typer.Option(metavar="FILE | PAIRS", help=_DECISION)],
    as_json: AsJson = False,
    output: Annotated[
        Path | None, typer.Option(metavar="PATH", help="A folder, or a .json file, for the result and its tables.")
    ] = None,
    ray_address: Annotated[str | None, typer.Option(metavar="HOST:PORT", help="Use this Ray cluster.")] = None,
) -> None:
    """Score a decision of your own, such as today's plan."""
    from cutstream.foreground import run_in_foreground
    from cutstream_services.decisions import read_decision
    from cutstream_services.evaluation import evaluate_job
    from cutstream_services.inputs import open_job
    from cutstream_services.output import Output

    (job, files), given = open_job(inputs, overrides), read_decision(decision)
    destination = Output.prepare(output) if output else None
    run_in_foreground(
        lambda monitor: evaluate_job(job, files, given, monitor),
        job.settings.time_limit,
        as_json=as_json,
        ray_address=ray_address,
        keep=destination.write if destination else lambda _: None,
    )
