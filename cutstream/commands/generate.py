"""`cutstream generate`."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, get_type_hints

import typer

from cutstream_core.errors import InputError, suggestion


def register(app: typer.Typer) -> None:
    app.command()(generate)


def generate(
    family: Annotated[str | None, typer.Argument(help="Leave out to list the families and their parameters.")] = None,
    folder: Annotated[Path | None, typer.Argument(help="Where to write the job; by default the family's name.")] = None,
    assignments: Annotated[
        list[str] | None, typer.Option("--set", metavar="NAME=VALUE", help="Set a parameter. Repeatable.")
    ] = None,
) -> None:
    """Write a random instance from the literature as a job folder."""
    from cutstream_problems.jobs.generated import generators

    known = generators()
    if family is None:
        for name, make in known.items():
            defaults = " ".join(f"{key}={value}" for key, value in _defaults(make).items())
            print(f"{name}: {(inspect.getdoc(make) or name).splitlines()[0]}\n    {defaults}")
        return
    if family not in known:
        raise InputError(f"{family!r} is not one of {', '.join(known)}.{suggestion(family, known)}")
    print(known[family](folder or Path(family), **_parameters(known[family], assignments or [])))


def _defaults(make: Callable[..., Path]) -> dict[str, Any]:
    parameters = inspect.signature(make).parameters.values()
    return {each.name: each.default for each in parameters if each.kind is each.KEYWORD_ONLY}


def _parameters(make: Callable[..., Path], assignments: list[str]) -> dict[str, Any]:
    from pydantic import TypeAdapter, ValidationError

    known, types, chosen = _defaults(make), get_type_hints(make, include_extras=True), {}
    for assignment in assignments:
        name, _, text = assignment.partition("=")
        if name not in known:
            raise InputError(f"{name!r} is not one of {', '.join(known)}.{suggestion(name, known)}", place="--set")
        try:
            chosen[name] = TypeAdapter(types[name]).validate_python(text)
        except ValidationError as error:
            raise InputError(error.errors()[0]["msg"], place=f"--set {name}") from error
    return chosen
