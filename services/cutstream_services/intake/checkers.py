"""Processes that read submissions, so that no input can stall or crash the web process."""

import logging
import multiprocessing
import os
import signal
import threading
import time
import traceback
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from typing import Any

import psutil

from cutstream_core.errors import InputError
from cutstream_services.intake.submission import Accepted, Submission
from cutstream_services.logs import start_logging
from cutstream_services.options import MEGABYTE, Limits

MOST_CHECKERS = 4
POLL = 0.05
SLOW_SECONDS = 1.0
"""How long a submission waits for a warm checker before another is started."""
LARGEST_KEPT = 1024 * MEGABYTE
"""A checker that has grown past this is not used again."""


class Checkers:
    """Runs the functions of `checking` within a server's limits on time and memory."""

    def __init__(self, limits: Limits) -> None:
        self._limits = limits
        self._all = [_Checker()]
        self._idle = list(self._all)
        self._freed = threading.Condition()

    def check(self, submission: Submission) -> Accepted:
        accepted: Accepted = self._call("check", submission, self._limits)
        return accepted

    def job_schemas(self, prefix: str) -> tuple[dict[str, str], dict[str, Any]]:
        names, schemas = self._call("job_schemas", prefix)
        return names, schemas

    def close(self) -> None:
        for checker in list(self._all):
            checker.end()

    def _call(self, function: str, *arguments: object) -> Any:
        checker = self._take()
        try:
            return checker.call(function, arguments, self._limits)
        finally:
            if checker.memory() > LARGEST_KEPT:
                checker.end()
            with self._freed:
                self._idle.append(checker)
                self._freed.notify()

    def _take(self) -> "_Checker":
        with self._freed:
            while not self._freed.wait_for(lambda: self._idle, SLOW_SECONDS):
                if len(self._all) < MOST_CHECKERS and all(checker.is_slow() for checker in self._all):
                    self._all.append(_Checker())
                    return self._all[-1]
            checker = self._idle.pop()
            if not checker.is_alive():
                self._all.remove(checker)
                self._all.append(checker := _Checker())
            return checker


class _Checker:
    def __init__(self) -> None:
        context = multiprocessing.get_context("spawn")
        self._pipe, theirs = context.Pipe()
        self._process = context.Process(target=_serve, args=(theirs,), name="cutstream-checker", daemon=True)
        self._process.start()
        theirs.close()
        self._resting_memory: int | None = None
        self._busy_since = time.monotonic()

    def call(self, function: str, arguments: tuple[object, ...], limits: Limits) -> Any:
        try:
            self._resting_memory = self._resting_memory or self._pipe.recv()
            self._busy_since = time.monotonic()
            self._pipe.send((function, arguments))
            while not self._pipe.poll(POLL):
                self._enforce(limits)
            error, answer = self._pipe.recv()
        except (EOFError, OSError) as lost:
            self.end()
            raise InputError("reading the job ended its process, probably for lack of memory") from lost
        if error:
            raise error
        return answer

    def is_alive(self) -> bool:
        return self._process.is_alive()

    def is_slow(self) -> bool:
        return self._resting_memory is not None and time.monotonic() - self._busy_since >= SLOW_SECONDS

    def memory(self) -> int:
        with suppress(psutil.Error):
            return int(psutil.Process(self._process.pid).memory_info().rss)
        return 0

    def end(self) -> None:
        self._process.kill()
        self._process.join()

    def _enforce(self, limits: Limits) -> None:
        if self.memory() - (self._resting_memory or 0) > limits.model:
            excess = f"{limits.model // MEGABYTE:,} MB of memory"
        elif time.monotonic() - self._busy_since > limits.reading_seconds:
            excess = f"{limits.reading_seconds:g} s"
        else:
            return
        self.end()
        raise InputError(f"the model is too large: reading it takes more than {excess}, which is this server's limit")


def _serve(pipe: Connection) -> None:
    start_logging(logging.WARNING)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    from cutstream_services.intake import checking
    from cutstream_services.warming import import_families

    import_families()
    with suppress(EOFError, BrokenPipeError):
        pipe.send(psutil.Process().memory_info().rss)
        while True:
            function, arguments = pipe.recv()
            reply: tuple[Exception | None, object]
            try:
                reply = None, getattr(checking, function)(*arguments)
            except (InputError, OSError) as error:
                reply = error, None
            except Exception:
                reply = RuntimeError(traceback.format_exc()), None
            pipe.send(reply)


def _end_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    wait([parent.sentinel])
    os._exit(0)
