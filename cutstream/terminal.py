"""Progress and results as a person reads them."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from cutstream_core.events import Event
    from cutstream_core.result import Result

PIPE_INTERVAL = 1.0
DECISION_LINES = 60
_HEADER = (
    f"{'seconds':>8}  {'objective':>16}  {'bound':>16}  {'gap':>9}  {'rounds':>7}  {'cuts':>8}  {'nodes':>7}  phase"
)


def printable(text: str) -> str:
    """Keep names from users' files from steering the terminal."""
    return "".join(char if char.isprintable() or char == "\n" else repr(char)[1:-1] for char in text)


def number(value: float | None) -> str:
    return "-" if value is None else f"{value:,.10g}"


def percentage(share: float | None) -> str:
    return "-" if share is None else ">999%" if share > 9.99 else f"{100 * share:.3g}%"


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


def describe(result: "Result") -> str:
    """Return a result as text: what was proved, then the decision by name."""
    actors = result.statistics.actors
    where = f"on {actors} Ray actor{'s' * (actors > 1)}" if actors else "in this process"
    facts = {
        "Status": result.status.value,
        "Objective": f"{number(result.objective)} ({result.sense.value})",
        "Bound": number(result.bound),
        "Gap": percentage(result.gap),
        "Method": f"{result.method}, {result.seconds:.1f} s {where}",
    }
    for name, value in result.summary.items():
        if not isinstance(value, list | dict):
            facts[_label(name)] = (
                number(value) if isinstance(value, int | float) and not isinstance(value, bool) else str(value)
            )
    for name, estimate in result.estimates.items():
        limits = f"{estimate.confidence:.0%} limits {number(estimate.lower)} to {number(estimate.upper)}"
        facts[_label(name)] = f"{number(estimate.value)} ({limits})"
    lines = _aligned(facts) + [f"Warning: {warning}" for warning in result.warnings]
    if result.decision:
        chosen = {name: number(value) for name, value in result.decision.items() if value}
        lines += ["", "Decision", *(f"  {line}" for line in _aligned(chosen)[:DECISION_LINES])]
        if len(chosen) > DECISION_LINES:
            lines.append(f"  and {len(chosen) - DECISION_LINES:,} more; --json and --output give them all")
        if zeros := len(result.decision) - len(chosen):
            lines.append(f"  ({zeros:,} at zero)")
    return printable("\n".join(lines))


def _label(name: str) -> str:
    return name.replace("_", " ").capitalize()


def _aligned(values: dict[str, str]) -> list[str]:
    width = max(map(len, values), default=0)
    return [f"{name:<{width}}  {value}" for name, value in values.items()]
