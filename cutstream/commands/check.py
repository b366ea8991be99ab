"""`cutstream check`."""

import typer

from cutstream.options import AsJson, Inputs, with_overrides
from cutstream_core.wording import aligned, label, printable


def register(app: typer.Typer) -> None:
    app.command()(check)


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
