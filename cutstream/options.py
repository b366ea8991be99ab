"""Arguments and flags that several commands share."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from cutstream_core.errors import InputError


def option(metavar: str, text: str, least: float | None = None) -> Any:
    return typer.Option(metavar=metavar, help=text, min=least)


Inputs = Annotated[
    list[Path],
    typer.Argument(help="A job file; or three SMPS files, a .smps list or a folder.", metavar="JOB | FILES..."),
]
OutputPath = Annotated[Path | None, option("PATH", "A folder, or a .json file, for the result and its tables.")]

_SETTINGS = {
    "workers": ("N", "Ray actors: a number, 0 for none, or auto (the default)."),
    "gap": ("GAP", "The relative gap at which to stop."),
    "time_limit": ("SECONDS", "Return the best decision after this long."),
    "method": ("NAME", "auto, benders, iterative or extensive."),
    "cuts": ("NAME", "auto, classical, mis, relaxed-l1, mwp, cw, l1, l2, linf or gpa-lP (P ≥ 1, or inf)."),
    "groups": ("N", "Cuts per round: auto, single, multi or a number."),
    "stabilisation": ("NAME", "auto, none, trust-region, level or in-out."),
    "samples": ("N", "Draw this many scenarios."),
    "sampling": ("NAME", "latin-hypercube, monte-carlo or sobol."),
    "replications": ("N", "Solve this many samples, for statistical bounds."),
    "seed": ("N", "The seed of every draw."),
}
_ANY_FIELD = typer.Option("--set", metavar="FIELD=VALUE", help="Set any field, such as problem.risk=0.05. Repeatable.")


def with_overrides(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the flags that override a job; it receives them as `overrides`, by dotted path."""

    @functools.wraps(command)
    def run(assignments: list[str] | None = None, **arguments: Any) -> None:
        flags = {f"settings.{name}": arguments.pop(name) for name in _SETTINGS}
        overrides = dict(map(_assignment, assignments or []))
        command(**arguments, overrides=overrides | {path: value for path, value in flags.items() if value is not None})

    annotations: dict[str, Any] = {
        name: Annotated[str | None, option(metavar, text)] for name, (metavar, text) in _SETTINGS.items()
    }
    annotations["assignments"] = Annotated[list[str] | None, _ANY_FIELD]
    own = [parameter for name, parameter in inspect.signature(command).parameters.items() if name != "overrides"]
    added = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
        for name, annotation in annotations.items()
    ]
    run.__signature__ = inspect.Signature([*own, *added])  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in [*own, *added]}
    return run


def _assignment(text: str) -> tuple[str, str]:
    path, equals, value = text.partition("=")
    if not equals:
        raise InputError(f"{text!r} is not of the form FIELD=VALUE", place="--set")
    return path.strip() if "." in path else f"settings.{path.strip()}", value
