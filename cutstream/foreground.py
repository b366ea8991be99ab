"""A solve in the foreground of a terminal: live progress, Ctrl-C, and an exit that leaves no process behind."""

import ctypes
import os
import signal
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext

from cutstream.terminal import print_result, progress_display
from cutstream_core.events import Event
from cutstream_core.monitor import Monitor
from cutstream_core.outcome import WarmStart
from cutstream_core.result import Result
from cutstream_services.run import Supervised
from cutstream_workers import cluster, local_ray


def run_in_foreground(
    solve: Callable[[Monitor], Result],
    time_limit: float | None,
    *,
    as_json: bool,
    ray_address: str | None,
    keepers: Sequence[Callable[[Result], None]],
    saver: Callable[[WarmStart], None] | None = None,
    record: Callable[[Event], None] = lambda _: None,
) -> None:
    """Solve, print the result and hand it to `keepers`. Ctrl-C and SIGTERM stop the solve and keep its best."""
    if not ray_address:
        local_ray.use_throwaway_token()
    connection = cluster.joined(ray_address) if ray_address else nullcontext()
    with _standard_output_to_error(), connection, progress_display() as display:

        def listener(event: Event) -> None:
            record(event)
            display(event)

        monitor = Monitor(listener, time_limit, saver)
        for kind in (signal.SIGINT, signal.SIGTERM):
            signal.signal(kind, lambda *_: monitor.stop())
        result = Supervised(lambda: solve(monitor), monitor).result()
    print_result(result, as_json)
    for keep in keepers:
        keep(result)
    if monitor.interruption():
        # A thread may still be inside a solver, and Python would wait for it.
        local_ray.stop()
        sys.stderr.flush()
        os._exit(0)


@contextmanager
def _standard_output_to_error() -> Iterator[None]:
    """Solvers print the odd line whatever their options say, which would spoil the result's JSON."""
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        yield
    finally:
        sys.stdout.flush()
        ctypes.CDLL(None).fflush(None)
        os.dup2(saved, 1)
        os.close(saved)
