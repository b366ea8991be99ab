"""The clock on which time limits run. It stands still while any thread of this process lacks a kernel's code."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

_lock = threading.Lock()
_pauses, _lost, _changed = 0, 0.0, 0.0
"""The pauses under way, the seconds that the clock had lost when their number last changed, and when that was."""


def now() -> float:
    with _lock:
        return (_changed if _pauses else time.monotonic()) - _lost


def lost() -> float:
    """Return for how many seconds the clock has stood still."""
    with _lock:
        return _lost + (time.monotonic() - _changed if _pauses else 0.0)


@contextmanager
def paused() -> Iterator[None]:
    _change(1)
    try:
        yield
    finally:
        _change(-1)


def give_back(seconds: float) -> None:
    """Count a pause that has just ended in another process. Pauses that overlap count once."""
    if seconds:
        _change(0, seconds)


def _change(pauses: int, past_seconds: float = 0.0) -> None:
    global _pauses, _lost, _changed
    with _lock:
        passed = time.monotonic() - _changed
        _lost += passed if _pauses else min(passed, past_seconds)
        _pauses, _changed = _pauses + pauses, _changed + passed
