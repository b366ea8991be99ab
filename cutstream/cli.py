"""The `cutstream` command."""

import codecs
import io
import json
import sys
from collections.abc import Callable
from typing import Annotated

import typer

from cutstream import start_up


def build() -> typer.Typer:
    from cutstream.commands import preparing, remote, serve, solving

    commands: dict[str, Callable[..., None]] = {
        "check": solving.check,
        "compile": preparing.compile_ahead,
        "delete": remote.delete,
        "evaluate": solving.evaluate,
        "examples": preparing.examples,
        "export": solving.export,
        "generate": preparing.generate,
        "jobs": remote.jobs,
        "result": remote.result,
        "continue": remote.resume,
        "serve": serve.serve,
        "solve": solving.solve,
        "status": remote.status,
        "stop": remote.stop,
        "submit": remote.submit,
    }
    app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
    app.callback()(_options)
    for name, command in commands.items():
        app.command(name)(command)
    return app


def main() -> None:
    """Exit with 0 for a result, 2 for bad input and 1 for a failure."""
    start_up.tune_process()
    _escape_what_cannot_be_printed()
    from cutstream_core.errors import CutstreamError, InputError

    try:
        start_up.refuse_windows()
        build()(prog_name="cutstream")
    except (CutstreamError, OSError) as error:
        from cutstream_core.wording import printable

        print(f"Error: {printable(str(error))}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)


def _escape_what_cannot_be_printed() -> None:
    """Write characters that the terminal's encoding lacks as JSON does, so that a result stays whole and valid."""

    def escape(error: UnicodeError) -> tuple[str, int]:
        assert isinstance(error, UnicodeEncodeError)
        return json.dumps(error.object[error.start : error.end])[1:-1], error.end

    codecs.register_error("cutstream-escape", escape)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="cutstream-escape")


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(version("cutstream"))
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Plan under uncertainty, with a proof of the plan's quality."""
