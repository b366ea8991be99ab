"""The commands that work on a job in this process."""

from pathlib import Path
from typing import Annotated

import typer

from cutstream.options import Inputs, OutputPath, option, with_overrides
from cutstream.start_up import import_sparse_arrays
from cutstream.terminal import print_warning
from cutstream_core.errors import InputError
from cutstream_core.wording import aligned, label, printable

AsJson = Annotated[bool, typer.Option("--json", help="Print only the result, as JSON, on standard output.")]
RayAddress = Annotated[str | None, option("HOST:PORT", "Use this Ray cluster.")]
_DECISION = "A result, a table with `name` and `value`, a YAML mapping, or pairs such as a=1,b=2.5."


@with_overrides
def solve(
    inputs: Inputs,
    *,
    overrides: dict[str, object],
    as_json: AsJson = False,
    output: OutputPath = None,
    report: Annotated[
        Path | None, option("FILE", "An HTML file for the answer, its pictures and its progress.")
    ] = None,
    ray_address: RayAddress = None,
    checkpoint: Annotated[Path | None, option("DIR", "Save progress in this folder, and resume from it.")] = None,
) -> None:
    """Solve a job on this machine or on a Ray cluster."""
    import_sparse_arrays()
    from cutstream.foreground import run_in_foreground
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
    run_in_foreground(
        lambda monitor: run_job(job, files, monitor, saved.resume(monitor) if saved else None),
        job.settings.time_limit,
        as_json=as_json,
        ray_address=ray_address,
        keepers=[kept.write for kept in (destination, page) if kept],
        saver=saved.save if saved else None,
        record=page.history.add if page else lambda _: None,
    )


@with_overrides
def evaluate(
    inputs: Inputs,
    *,
    overrides: dict[str, object],
    decision: Annotated[str, option("FILE | PAIRS", _DECISION)],
    as_json: AsJson = False,
    output: OutputPath = None,
    ray_address: RayAddress = None,
) -> None:
    """Score a decision of your own, such as today's plan."""
    from cutstream.foreground import run_in_foreground
    from cutstream_services.decisions import read_decision
    from cutstream_services.evaluation import evaluate_job
    from cutstream_services.inputs import open_job
    from cutstream_services.output import Output

    (job, files), given = open_job(inputs, overrides), read_decision(decision)
    run_in_foreground(
        lambda monitor: evaluate_job(job, files, given, monitor),
        job.settings.time_limit,
        as_json=as_json,
        ray_address=ray_address,
        keepers=[Output.prepare(output).write] if output else [],
    )


@with_overrides
def check(inputs: Inputs, *, overrides: dict[str, object], as_json: AsJson = False) -> None:
    """Read and summarise a job without solving it."""
    from cutstream_services.inputs import open_job
    from cutstream_services.inspection import inspect

    found = inspect(*open_job(inputs, overrides))
    if as_json:
        print(found.model_dump_json(indent=2))
        return
    facts = {"Kind": f"{found.kind} ({found.sense})" if found.sense else found.kind}
    facts |= {label(name): f"{size:,}" for name, size in found.sizes.items()}
    for sort, (low, high) in found.ranges.items():
        least, most = found.range_ends[sort]
        facts[label(sort)] = f"{low:.3g} ({least}) to {high:.3g} ({most})"
    warnings = [f"Warning: {warning}" for warning in found.warnings]
    print(printable("\n".join([*aligned(facts), *warnings, "The job is valid."])))


@with_overrides
def export(
    inputs: Inputs,
    *,
    overrides: dict[str, object],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE", help="The MPS file to write.")],
) -> None:
    """Write a job's extensive form as an MPS file."""
    from cutstream_core.protocols import Extensive, Problem
    from cutstream_problems.io.formats.mps_writer import write_mps
    from cutstream_services.inputs import open_job
    from cutstream_services.run import load

    job, files = open_job(inputs, overrides)
    if output.resolve() in {path.resolve() for path in [*inputs, *job.problem.paths(files).values()]}:
        raise InputError("the export would overwrite one of the job's own files", str(output))
    problem = load(job, files, print_warning)
    if not (isinstance(problem, Problem) and isinstance(problem, Extensive)):
        raise InputError("this job is not one linear model, so it has no extensive form", str(inputs[0]))
    model = problem.extensive_form()
    write_mps(model, output, problem.sense)
    print(f"Wrote {model.row_count:,} rows and {model.column_count:,} columns to {output}.")
