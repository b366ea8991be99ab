"""What the commands that talk to a server share."""

import sys
from typing import TYPE_CHECKING, Annotated

import typer

from cutstream.terminal import progress_display
from cutstream_core.wording import printable

if TYPE_CHECKING:
    from cutstream.client import Client
    from cutstream_core.result import Result

JobId = Annotated[str, typer.Argument(metavar="ID", help="The id that `cutstream submit` printed.")]
Url = Annotated[
    str | None,
    typer.Option("--url", metavar="URL", help="The server; by default CUTSTREAM_URL or http://127.0.0.1:8000."),
]
Watch = Annotated[bool, typer.Option("--watch", help="Show progress until the job ends, and then its result.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]


def connect(url: str | None) -> "Client":
    """The token comes from CUTSTREAM_TOKEN alone, since other users of a machine can read a command's arguments."""
    from cutstream.client import Client

    return Client(url)


def print_result(result: "Result", as_json: bool) -> None:
    print(result.model_dump_json(indent=2) if as_json else str(result))


def print_aligned(rows: list[list[str]]) -> None:
    cells = [[printable(cell.replace("\n", " ")) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        print("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())


def watch_job(client: "Client", job_id: str, as_json: bool) -> None:
    """Ctrl-C ends the watching, and not the job."""
    from cutstream_core.events import Event

    try:
        with progress_display() as show:
            for event in client.follow(job_id):
                kind = "log" if event.kind == "state" else event.kind
                show(Event(kind=kind, seconds=event.seconds, message=event.message, progress=event.progress))
    except KeyboardInterrupt:
        print(f"\nThe job goes on. `cutstream stop {job_id}` stops it.", file=sys.stderr)
        raise typer.Exit(130) from None
    print_result(client.wait(job_id), as_json)
