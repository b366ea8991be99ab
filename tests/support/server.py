"""A real `cutstream serve` for tests."""

import os
import signal
import socket
import subprocess
import time
from contextlib import suppress
from pathlib import Path

import httpx
import psutil

from cutstream import Client
from tests.support.commands import COMMAND

DEADLINE = 300


def wait_for(condition, seconds=DEADLINE):
    """Return the first true value of a function."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"waited in vain for line {condition.__code__.co_firstlineno}"
        time.sleep(0.05)
    return value


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def family(process):
    """Return a process and all that descend from it."""
    with suppress(psutil.NoSuchProcess):
        return [process, *process.children(recursive=True)]
    return []


def alive(processes):
    def runs(process):
        with suppress(psutil.NoSuchProcess):
            return process.is_running() and process.status() != psutil.STATUS_ZOMBIE

    return [process for process in processes if runs(process)]


def kill(processes):
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            process.kill()


def titled(processes, title):
    """Return the processes whose command line holds a text, such as the class of a Ray actor."""

    def matches(process):
        with suppress(psutil.Error):
            return title in " ".join(process.cmdline())

    return [process for process in alive(processes) if matches(process)]


def can_unshare():
    with suppress(OSError):
        return subprocess.run(["unshare", "-rm", "true"], capture_output=True).returncode == 0
    return False


def on_private_disk(folder, size):
    """Return the start of a command that sees a small disk of its own at a folder."""
    return ["unshare", "-rm", "sh", "-c", f'mount -t tmpfs -o size={size} none "$0" && exec "$@"', str(folder)]


class Api:
    """Plain HTTP and the project's client, both as one user."""

    def __init__(self, url, token=None):
        headers = {"Authorization": f"Bearer {token}"} if token else {}
        self.http = httpx.Client(base_url=url, headers=headers, timeout=DEADLINE, trust_env=False)
        self.client = Client(url, token, patience=DEADLINE)

    def is_ready(self):
        with suppress(httpx.TransportError):
            return self.http.get("/readyz").status_code == 200

    def upload(self, paths, job=None, headers=None, **parameters):
        parts = [("files", (Path(path).name, Path(path).read_bytes())) for path in paths]
        parts += [] if job is None else [("job", (None, job))]
        return self.http.post("/v1/jobs", files=parts, params=parameters, headers=headers)

    def until(self, job_id, condition):
        """Return the job once a condition holds, which must be before the job ends."""

        def reached():
            job = self.client.status(job_id)
            assert condition(job) or not job.state.finished, job
            return condition(job) and job

        return wait_for(reached)

    def messages(self, job_id):
        return [event["message"] for event in self.http.get(f"/v1/jobs/{job_id}/logs").json()["events"]]

    def stop_all(self):
        for state in ("queued", "running"):
            for job in list(self.client.jobs([state])):
                self.client.stop(job.id)
        wait_for(lambda: not list(self.client.jobs(["queued", "running"])))


class Server(Api):
    """Keeps its port and its data folder across restarts. Use it in a `with` block."""

    def __init__(self, folder, *flags, token=None, prefix=()):
        self.folder, self.url = Path(folder), f"http://127.0.0.1:{(port := free_port())}"
        super().__init__(self.url, token)
        self.log = self.folder / "server.log"
        self._scratch = self.folder / "scratch"
        self._scratch.mkdir(parents=True)
        self._command = [*prefix, *COMMAND, "serve", f"--port={port}", f"--data-dir={self.folder / 'data'}", *flags]
        self._environment = os.environ | {"CUTSTREAM_TOKEN": token or "", "TMPDIR": str(self._scratch)}
        self._private_disk = bool(prefix)

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        processes = family(self.process)
        if self.process.poll() is None:
            self.process.terminate()
        with suppress(psutil.TimeoutExpired):
            self.process.wait(40)
        kill(processes)
        self.process.stdout.close()

    @property
    def data(self):
        """The data folder as the server sees it."""
        return Path(f"/proc/{self.process.pid}/root" * self._private_disk + str(self.folder / "data"))

    def start(self):
        with self.log.open("a") as log:
            self.process = psutil.Popen(self._command, stdout=subprocess.PIPE, stderr=log, env=self._environment)
        assert self.url.encode() in self.process.stdout.readline(), self.log.read_text()

    def end(self, how=signal.SIGTERM):
        """Signal the web process alone, and wait until none of the server's processes is left."""
        processes = family(self.process)
        self.process.send_signal(how)
        code = self.process.wait(DEADLINE)
        self.process.stdout.close()
        try:
            wait_for(lambda: not alive(processes), 60)
        finally:
            kill(processes)
        return code

    def masters_at_work(self):
        return masters_at_work(self._scratch)

    def await_checkpoint(self, job_id):
        """Wait until a running job has saved a checkpoint that is newer than this call."""
        path = self.data / "jobs" / job_id / "checkpoint.npz"
        before = path.exists() and path.stat().st_mtime_ns
        self.until(job_id, lambda _: path.exists() and path.stat().st_mtime_ns != before)
        return path


def masters_at_work(scratch):
    """A master keeps its job's files in a folder that is named after its process."""
    processes = []
    for folder in scratch.glob("cutstream-master-*"):
        with suppress(psutil.NoSuchProcess):
            processes.append(psutil.Process(int(folder.name.split("-")[2])))
    return alive(processes)
