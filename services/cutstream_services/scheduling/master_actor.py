"""The Ray actor in which a job is solved. It shares no file with the server."""

import shutil
import tempfile
import threading
import traceback
from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

import psutil

from cutstream_core.errors import CutstreamError, InputError
from cutstream_core.events import Event
from cutstream_core.monitor import Monitor
from cutstream_core.outcome import WarmStart
from cutstream_core.result import Result, Status
from cutstream_problems.io.files import UploadedFiles
from cutstream_problems.io.formats.text import size_limit
from cutstream_problems.jobs.job import parse_job_text
from cutstream_services import checkpoints
from cutstream_services.run import Supervised, run_job
from cutstream_services.scheduling.messages import Ending, Order, Update
from cutstream_services.storage.folder import JobFolder
from cutstream_services.storage.results import PackedResult
from cutstream_services.warming import import_families

Item = TypeVar("Item")

_SCRATCH = "cutstream-master-"


class MasterActor:
    """Runs one job at a time: `receive` its files, `start` it, then `poll` until an update has an ending."""

    def __init__(self) -> None:
        _remove_stale_folders()
        import_families()
        self._folder: JobFolder | None = None
        self._solve: _Solve | None = None

    def ping(self) -> None:
        """Answers once the actor is ready for a job."""

    def receive(self, name: str, chunk: bytes) -> None:
        """Append to a file, named by its path within the job's folder."""
        if self._folder is None:
            self._folder = JobFolder(Path(tempfile.mkdtemp(prefix=f"{_SCRATCH}{psutil.Process().pid}-")))
            self._folder.files.mkdir()
        with (self._folder.path / name).open("ab") as file:
            file.write(chunk)

    def start(self, order: Order) -> None:
        assert self._folder is not None
        self._solve, self._folder = _Solve(self._folder, order), None

    def poll(self, seconds: float, stop: bool) -> Update:
        """Return what has happened since the last call, after `seconds` or as soon as the solve ends."""
        assert self._solve is not None
        update = self._solve.poll(seconds, stop)
        if update.ending:
            self._solve = None
        return update


class _Solve:
    """What is to be sent waits in deques, since the solve's threads fill them while `poll` empties them."""

    def __init__(self, folder: JobFolder, order: Order) -> None:
        self._folder = folder
        self._order = order
        self._events: deque[Event] = deque()
        self._checkpoints: deque[bytes] = deque(maxlen=1)
        self._resumptions: deque[bool] = deque()
        self._monitor = Monitor(self._events.append, order.time_limit, self._save, order.checkpoint_seconds)
        self._fingerprint = ""
        self._sent_objective: float | None = None
        self._ending: Ending | None = None
        self._thread = threading.Thread(target=self._supervise, name="cutstream-supervisor", daemon=True)
        self._thread.start()

    def poll(self, seconds: float, stop: bool) -> Update:
        if stop:
            self._monitor.stop()
        self._thread.join(seconds)
        ending = self._ending
        return Update(
            seconds=self._monitor.elapsed,
            events=list(_drained(self._events)),
            checkpoint=next(_drained(self._checkpoints), None),
            resumed=any(_drained(self._resumptions)),
            best=self._new_best(),
            memory_bytes=psutil.Process().memory_info().rss,
            ending=ending,
        )

    def _new_best(self) -> Result | None:
        if self._monitor.progress().objective in (None, self._sent_objective):
            return None
        best = self._monitor.best_so_far(Status.STOPPED)
        self._sent_objective = best.objective
        return best

    def _supervise(self) -> None:
        try:
            packed = PackedResult.of(Supervised(self._run, self._monitor).result())
            ending = Ending(packed, clean=self._monitor.interruption() is None)
        except InputError as error:
            ending = Ending(error)
        except BaseException as error:
            cause = str(error) if isinstance(error, CutstreamError) else f"{type(error).__name__}: {error}"
            ending = Ending(cause, trace=traceback.format_exc())
        shutil.rmtree(self._folder.path, ignore_errors=True)
        self._ending = ending

    def _run(self) -> Result:
        folder, order, files = self._folder, self._order, UploadedFiles(self._folder.files)
        with size_limit(order.unpacked_limit):
            job = parse_job_text(folder.job.read_text(encoding="utf-8"))
            changes = {"workers": order.workers, "gap": order.gap, "time_limit": order.time_limit}
            job = replace(job, settings=job.settings.model_copy(update=changes))
            self._fingerprint = checkpoints.fingerprint(job, files)
            warm_start = None
            if folder.checkpoint.exists():
                warm_start = checkpoints.resume(folder.checkpoint.read_bytes(), self._fingerprint, self._monitor)
                self._resumptions.append(warm_start is not None)
            return run_job(job, files, self._monitor, warm_start, order.cpus)

    def _save(self, warm_start: WarmStart) -> None:
        self._checkpoints.append(checkpoints.encode(warm_start, self._fingerprint))


def _drained(items: deque[Item]) -> Iterator[Item]:
    for _ in range(len(items)):
        yield items.popleft()


def _remove_stale_folders() -> None:
    """Remove the inputs that killed masters have left on this node."""
    for path in Path(tempfile.gettempdir()).glob(f"{_SCRATCH}*"):
        owner = path.name.removeprefix(_SCRATCH).partition("-")[0]
        if owner.isdigit() and not psutil.pid_exists(int(owner)):
            shutil.rmtree(path, ignore_errors=True)
