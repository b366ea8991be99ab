"""A limit on the share of the time that optional work may take."""

import time
from collections.abc import Iterator
from contextlib import contextmanager


class TimeShare:
    def __init__(self, share: float) -> None:
        self.share = share
        self._started = time.perf_counter()
        self._spent = 0.0

    @property
    def is_due(self) -> bool:
        return self._spent <= self.share * (time.perf_counter() - self._started)

    @contextmanager
    def spending(self) -> Iterator[None]:
        started = time.perf_counter()
        try:
            yield
        finally:
            self._spent += time.perf_counter() - started
