"""Keeps a scheduler process alive.

Ray ends a driver whose head or node is lost, so the driver cannot be the web process. The two share the store; the
pipe between them only wakes the scheduler and brings back its view of the cluster.
"""

import multiprocessing
import os
import signal
import sys
import threading
import time
from contextlib import suppress
from multiprocessing.connection import Connection

from cutstream_services.lifecycle import Lifecycle
from cutstream_services.logs import log, start_logging
from cutstream_services.options import ServiceOptions
from cutstream_services.records import Capacity
from cutstream_services.storage.database import Database
from cutstream_services.storage.folder import DataFolder
from cutstream_services.storage.store import JobStore

STALE_SECONDS = 10.0
"""After this long without word from the scheduler, the server is not ready."""
HUNG_SECONDS = 180.0
"""After this long, the scheduler is replaced."""
CLOSING_SECONDS = 20.0
LONGEST_PAUSE = 5.0


class Supervisor:
    def __init__(self, options: ServiceOptions) -> None:
        self._options = options
        self._capacity = Capacity()
        self._heard = time.monotonic()
        self._wanted = threading.Event()
        self._closing = threading.Event()
        self._pipe: Connection | None = None
        self._thread = threading.Thread(target=self._keep_alive, name="cutstream-supervisor", daemon=True)
        self._thread.start()

    @property
    def capacity(self) -> Capacity:
        if self._capacity.ready and time.monotonic() - self._heard > STALE_SECONDS:
            return Capacity(message="Ray does not answer.")
        return self._capacity

    def wake(self) -> None:
        with suppress(OSError):
            if pipe := self._pipe:
                os.write(pipe.fileno(), b".")

    def close(self) -> None:
        """Let running jobs save their checkpoints, and end Ray."""
        self._closing.set()
        self._thread.join()

    def _hear(self, capacity: Capacity) -> None:
        if capacity.message != self._capacity.message:
            log.info("%s", capacity.message or "Jobs can start.", extra={"cpus": capacity.cpus})
        self._capacity, self._heard = capacity, time.monotonic()

    def _keep_alive(self) -> None:
        pause = 0.1
        while not self._closing.is_set():
            was_ready = self._run_scheduler()
            if was_ready:
                self._capacity = Capacity(message="Ray was lost, and the server is connecting again.")
            pause = 0.1 if was_ready else min(4 * pause, LONGEST_PAUSE)
            self._closing.wait(pause)

    def _run_scheduler(self) -> bool:
        """Run one scheduler process to its end, and tell whether it had become ready."""
        context = multiprocessing.get_context("spawn")
        (wakes, waker), (reports, reporter) = context.Pipe(duplex=False), context.Pipe(duplex=False)
        arguments = self._options, wakes, reporter, log.getEffectiveLevel()
        process = context.Process(target=_schedule, args=arguments, name="cutstream-scheduler")
        process.start()
        wakes.close()
        reporter.close()
        os.set_blocking(waker.fileno(), False)
        self._pipe, self._heard = waker, time.monotonic()
        with suppress(EOFError, OSError):
            while process.is_alive() and not self._closing.is_set():
                if reports.poll(0.2):
                    self._hear(reports.recv())
                elif time.monotonic() - self._heard > HUNG_SECONDS:
                    process.kill()
        self._pipe = None
        waker.close()
        reports.close()
        process.join(CLOSING_SECONDS)
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid or 0, signal.SIGKILL)
        process.kill()
        process.join()
        if self._capacity.ready and not self._closing.is_set():
            log.error("The scheduler ended, and is started again.", extra={"exit_code": process.exitcode})
        return self._capacity.ready


def _schedule(options: ServiceOptions, wakes: Connection, reporter: Connection, log_level: int) -> None:
    """The scheduler process. It leads a group of its own, which a terminal's Ctrl-C does not reach."""
    os.setsid()
    os.dup2(2, 1)
    start_logging(log_level)
    wake, closing = threading.Event(), threading.Event()
    threading.Thread(target=_listen, args=(wakes, wake, closing), daemon=True).start()

    def report(capacity: Capacity) -> None:
        with suppress(BrokenPipeError):
            reporter.send(capacity)

    def report_delay(cause: str) -> None:
        if closing.is_set():
            sys.exit()
        report(Capacity(message=cause))

    data = DataFolder(options.data_dir)
    try:
        with data.lock("scheduler") as lock:
            lifecycle = Lifecycle(JobStore(Database(data.database)), data)
            lifecycle.recover()
            from cutstream_services.scheduling.connection import connected

            with connected(options, report_delay):
                from cutstream_services.scheduling.scheduler import Scheduler

                signal.signal(signal.SIGTERM, lambda *_: closing.set())
                Scheduler(lifecycle, options, wake, closing).run(report)
                lock.close()
    except Exception as error:
        log.exception("The scheduler failed.")
        report(Capacity(message=f"Ray cannot be used: {error}"))
    os.killpg(0, signal.SIGKILL)


def _listen(wakes: Connection, wake: threading.Event, closing: threading.Event) -> None:
    """The pipe closes when the web process shuts down or is killed, and this process must not outlast it."""
    while os.read(wakes.fileno(), 4096):
        wake.set()
    closing.set()
    wake.set()
    time.sleep(CLOSING_SECONDS)
    os.killpg(0, signal.SIGKILL)
