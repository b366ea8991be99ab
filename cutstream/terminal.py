"""Progress, warnings and results as a person reads them."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from cutstream_core.wording import number, percentage, printable

if TYPE_CHECKING:
    from cutstream_core.events import Event
    from cutstream_core.result import Result

PIPE_INTERVAL = 1.0
_HEADER = (
    f"{'seconds':>8}  {'objective':>16}  {'bound':>16}  {'gap':>9}  {'rounds':>7}  {'cuts':>8}  {'nodes':>7}  phase"
)


def print_result(result: "Result", as_json: bool) -> None:
    print(result.model_dump_json(indent=2) if as_json else result, flush=True)


def print_warning(warning: str) -> None:
    print(printable(f"Warning: {warning}"), file=sys.stderr)


@contextmanager
def progress_display() -> Iterator[Callable[["Event"], None]]:
    """Yield a listener that writes to standard error: one live line on a terminal, and plain lines in a pipe."""
    if not sys.stderr.isatty():
        yield _PlainLines()
        return
    from rich.console import Console
    from rich.live import Live
    from rich.text import Text

    with Live(console=Console(stderr=True), transient=True, redirect_stdout=False, redirect_stderr=False) as live:

        def show(event: "Event") -> None:
            if event.progress is None:
                live.console.print(Text(_message(event), style="yellow" if event.kind == "warning" else "dim"))
            else:
                live.update(Text.assemble((_HEADER, "bold"), "\n", _row(event), no_wrap=True, overflow="crop"))

        yield show


class _PlainLines:
    def __init__(self) -> None:
        self._shown: float | None = None

    def __call__(self, event: "Event") -> None:
        if event.progress is None:
            print(_message(event), file=sys.stderr, flush=True)
        elif self._shown is None or event.seconds - self._shown >= PIPE_INTERVAL or event.progress.phase == "finished":
            print(_row(event) if self._shown else f"{_HEADER}\n{_row(event)}", file=sys.stderr, flush=True)
            self._shown = event.seconds


def _message(event: "Event") -> str:
    return printable(f"Warning: {event.message}" if event.kind == "warning" else event.message or "")


def _row(event: "Event") -> str:
    assert event.progress is not None
    progress, work = event.progress, event.progress.statistics
    return (
        f"{event.seconds:8.1f}  {number(progress.objective):>16}  {number(progress.bound):>16}  "
        f"{percentage(progress.gap):>9}  {work.rounds:7,}  {work.cuts:8,}  {work.nodes:7,}  {progress.phase}"
    )
