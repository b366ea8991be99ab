"""The commands that get a user started: jobs to try, and kernels compiled ahead."""

import inspect
import os
import shutil
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, get_type_hints

import typer

from cutstream_core.errors import InputError, suggestion
from cutstream_core.wording import aligned


def examples(
    name: Annotated[str | None, typer.Argument(help="The example to copy. Leave out to list them.")] = None,
    folder: Annotated[Path | None, typer.Argument(help="A new folder; by default the example's name.")] = None,
) -> None:
    """List the bundled examples, or copy one."""
    from cutstream_services import examples as bundled

    known = {example.id: f"{example.kind}: {example.description or example.name}" for example in bundled.examples()}
    known |= {
        script.parent.name: f"Python: {script.name}" for script in sorted(bundled.examples_folder().glob("*/*.py"))
    }
    if name is None:
        print("\n".join(aligned(known)))
        return
    if name not in known:
        raise InputError(f"there is no example {name!r}.{suggestion(name, known)}")
    folder = folder or Path(name)
    if folder.exists() and (folder.is_file() or any(folder.iterdir())):
        raise InputError("exists already; choose another folder", str(folder))
    ignored = shutil.ignore_patterns("__pycache__")
    shutil.copytree(bundled.examples_folder() / name, folder, ignore=ignored, dirs_exist_ok=True)
    print(f"Copied to {folder}.")


def compile_ahead() -> None:
    """Compile the numerical kernels for this machine now, which spares each kind of job that wait at its first run."""
    from cutstream_services.compiling import compile_kernels

    # Plain Python could finish the examples before their kernels are stored.
    os.environ["CUTSTREAM_KERNELS"] = os.environ.get("CUTSTREAM_KERNELS") or "wait"
    for name in compile_kernels():
        print(f"Ready for jobs like {name}.", flush=True)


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
