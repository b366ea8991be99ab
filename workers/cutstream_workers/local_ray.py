"""A Ray on this machine that listens on loopback only, wants a token and contacts nobody.

This process may be a user's, so it joins that Ray without the environment variables that usually configure a driver.
"""

import atexit
import logging
import os
import secrets
import subprocess
import sys
import threading
from collections.abc import Iterator
from concurrent.futures import Future, wait
from contextlib import ExitStack, contextmanager

from cutstream_core.errors import SolverError
from cutstream_workers import ray_node

_LOOPBACK = "[::ffff:127.0.0.1]"
"""127.0.0.1, in a spelling that `ray.init` does not replace by the machine's outward address."""

_lock = threading.Lock()
_starting: Future[None] | None = None
_stopping = threading.Event()
_cleanup = ExitStack()


def available_cpus() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def use_throwaway_token() -> None:
    """Put a random token in the environment, so that none is kept on disk. For Cutstream's own processes only."""
    os.environ["RAY_AUTH_MODE"] = "token"
    if ray_node.token_file():
        os.environ["RAY_AUTH_TOKEN"] = secrets.token_hex(32)


def is_running() -> bool:
    """Tell whether this process is connected to a Ray, whoever started it."""
    return (_starting is None or _starting.done()) and _is_connected()


def start(cpus: int | None = None) -> Future[None]:
    """Start a private Ray in the background, unless this process already has a Ray. It ends with the process."""
    global _starting
    with _lock:
        if _starting is None or (_starting.done() and not is_running()):
            _stopping.clear()
            _starting = Future()
            threading.Thread(target=_settle, args=(_starting, max(cpus or 0, available_cpus())), daemon=False).start()
        return _starting


def stop() -> None:
    """End the Ray that `start` started, with all of its processes. Any other Ray is left alone."""
    _stopping.set()
    if _starting is not None:
        wait([_starting])
    _cleanup.close()


def _is_connected() -> bool:
    return "ray" in sys.modules and bool(sys.modules["ray"].is_initialized())


def _is_unwanted() -> bool:
    """Python waits for the starting thread before it runs `stop`, so that thread must notice the exit itself."""
    return _stopping.is_set() or not threading.main_thread().is_alive()


def _settle(starting: Future[None], cpus: int) -> None:
    try:
        _start(cpus)
    except BaseException as error:
        starting.set_exception(error)
    else:
        starting.set_result(None)


def _start(cpus: int) -> None:
    if _is_connected():
        return
    _cleanup.close()
    _require_token()
    head = [sys.executable, "-u", "-P", "-m", "cutstream_workers.ray_head", str(cpus)]
    with ExitStack() as started:
        folder = started.enter_context(ray_node.running(head, {"RAY_AUTH_MODE": "token"}, _is_unwanted))
        with _restoring("RAY_CLIENT_MODE"):
            import ray
        started.callback(ray.shutdown)
        with _restoring("PYTHONBREAKPOINT"):
            _connect(f"{_LOOPBACK}:{(folder / 'port').read_text()}")
        _cleanup.push(started.pop_all())
    atexit.register(stop)


def _require_token() -> None:
    """A driver reads its token from the environment or else from the user's token file, as a plain `ray.init` does."""
    if os.environ.get("RAY_AUTH_MODE", "token").lower() != "token":
        raise SolverError("a private Ray needs a token. Unset RAY_AUTH_MODE, or call ray.init yourself.")
    if (token := ray_node.token_file()) and not token.exists():
        subprocess.run([*ray_node.RAY, "get-auth-token", "--generate"], capture_output=True, check=False)
        if not token.exists():
            raise SolverError(f"its token cannot be written to {token}. Set RAY_AUTH_TOKEN to a secret of your own.")


def _connect(address: str) -> None:
    import ray
    from ray.job_config import JobConfig

    class InThisPython(JobConfig):
        """Under `uv run`, Ray would upload the working directory and have uv install packages for each worker."""

        def set_runtime_env(self, runtime_env: object, validate: bool = False) -> None:
            super().set_runtime_env(None, validate)

    ray.init(
        address,
        job_config=InThisPython(),
        # Without a URL here, Ray refuses a `uv run` from a project's subfolder. `InThisPython` drops it.
        runtime_env={"working_dir": "file:///unused.zip"},
        logging_level=logging.ERROR,
        log_to_driver=False,
    )


@contextmanager
def _restoring(name: str) -> Iterator[None]:
    """Put back a variable that Ray sets in every process that uses it, with no option against that."""
    before = os.environ.get(name)
    try:
        yield
    finally:
        if before is None:
            os.environ.pop(name, None)
        else:
            os.environ[name] = before
