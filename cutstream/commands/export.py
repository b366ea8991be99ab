"""`cutstream export`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from cutstream.options import Inputs, with_overrides


def register(app: typer.Typer) -> None:
    app.command()(export)


@with_overrides
def export(
    inputs: Inputs,
    *,
    overrides: dict[str, object],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE", help="The MPS file to write.")],
) -> None:
    """Write a job's extensive form as an MPS file."""
    from cutstream_core.errors import InputError
    from cutstream_core.protocols import Extensive, Problem
    from cutstream_core.wording import printable
    from cutstream_problems.io.formats.mps_writer import write_mps
    from cutstream_services.inputs import open_job
    from cutstream_services.run import load

    job, files = open_job(inputs, overrides)
    if output.resolve() in {path.resolve() for path in [*inputs, *job.problem.paths(files).values()]}:
        raise InputError("the export would overwrite one of the job's own files", str(output))
    problem = load(job, files, lambda warning: print(printable(f"Warning: {warning}"), file=sys.stderr))
    if not (isinstance(problem, Problem) and isinstance(problem, Extensive)):
        raise InputError("this job is not one linear model, so it has no extensive form", str(inputs[0]))
    model = problem.extensive_form()
    write_mps(model, output, problem.sense)
    print(f"Wrote {model.row_count:,} rows and {model.column_count:,} columns to {output}.")
