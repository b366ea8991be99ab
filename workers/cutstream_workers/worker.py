"""A worker does one piece of work at a time: in the caller's thread, in its own thread or on a Ray actor."""

import math
import time
from abc import ABC, abstractmethod
from concurrent.futures import Future, ThreadPoolExecutor

from cutstream_workers.host import Host, Reply, Work


class WorkerLost(Exception):
    """The worker's process is gone; its work can be done again elsewhere."""


class Worker(ABC):
    remote = False

    def __init__(self, name: str) -> None:
        self.name = name
        self.node = "master"
        self.busy_seconds = 0.0
        self.started = 0.0
        self.superseded = math.inf
        """When another worker finished the work that this one is still doing."""
        self.future: Future[Reply] | None = None

    @property
    def busy(self) -> bool:
        return self.future is not None and not self.future.done()

    def start(self, work: Work) -> Future[Reply]:
        self.started, self.superseded = time.monotonic(), math.inf
        self.future = self._submit(work)
        return self.future

    def reply(self, future: Future[Reply]) -> Reply:
        """Return finished work, or raise `WorkerLost` or the work's own exception."""
        return future.result()

    @abstractmethod
    def release(self, parts: range) -> None:
        """Forget a shard that another worker has taken."""

    @abstractmethod
    def close(self) -> None: ...

    @abstractmethod
    def _submit(self, work: Work) -> Future[Reply]: ...


class LocalWorker(Worker):
    """A thread of this process. All of them share one host, so a shard moves between them for free."""

    def __init__(self, name: str, host: Host) -> None:
        super().__init__(name)
        self.host = host
        self._thread = ThreadPoolExecutor(1, thread_name_prefix="cutstream-oracle")

    def release(self, parts: range) -> None:
        pass

    def close(self) -> None:
        self._thread.shutdown(wait=False)

    def _submit(self, work: Work) -> Future[Reply]:
        return self._thread.submit(work, self.host)
