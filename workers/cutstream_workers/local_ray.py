"""A Ray on this machine that listens on loopback only, wants a token and contacts nobody."""

import atexit
import logging
import os
import secrets
import shutil
import site
import sys
import tempfile
import threading
from collections.abc import Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

_QUIET = {
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
    "RAY_ACCEL_ENV_VAR_OVERRIDE_ON_ZERO": "0",
}
_UNWATCHED = {"enable_metrics_collection": False, "task_events_report_interval_ms": 0}
"""Nothing reads a private Ray's metrics or its history of calls."""
_LONGEST_FOLDER = 40
"""Ray's socket paths start with its folder and may not pass 107 bytes."""

# Linux ends Ray's processes when the thread that started them ends, so that thread must last.
_keeper = ThreadPoolExecutor(1, thread_name_prefix="cutstream-ray")
_lock = threading.Lock()
_starting: Future[None] | None = None
_folder: Path | None = None
_token = secrets.token_hex(32)


def available_cpus() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def private_environment(home: Path) -> dict[str, str]:
    """Prepare `home` and return the variables that keep Ray's processes private, for `ray start` as well.

    Ray's head asks cloud metadata addresses which cloud it is on unless its home holds a bootstrap file.
    """
    home.mkdir(parents=True, exist_ok=True)
    (home / "ray_bootstrap_config.yaml").write_text("{}\n")
    return {
        **_QUIET,
        "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
        # Ray lowers its workers' priority, so any other busy process would starve them.
        "RAY_worker_niceness": "0",
        "RAY_AUTH_MODE": "token",
        "RAY_AUTH_TOKEN": os.environ.get("RAY_AUTH_TOKEN", _token),
        "HOME": str(home),
        "PYTHONUSERBASE": site.getuserbase(),
        "XDG_CACHE_HOME": os.environ.get("XDG_CACHE_HOME", str(Path.home() / ".cache")),
    }


def is_running() -> bool:
    """Tell whether this process is connected to a Ray, whoever started it."""
    if _starting is not None and not _starting.done():
        return False
    return "ray" in sys.modules and bool(sys.modules["ray"].is_initialized())


def start(cpus: int | None = None) -> Future[None]:
    """Start a private Ray in the background, unless this process already has a Ray. It ends with the process."""
    global _starting
    with _lock:
        if _starting is None or (_starting.done() and not is_running()):
            _starting = _keeper.submit(_start, max(cpus or 0, available_cpus()))
        return _starting


def stop() -> None:
    """End the Ray that `start` started, with all of its processes. Any other Ray is left alone."""
    global _folder
    if _starting is not None:
        with suppress(Exception):
            _starting.result()
    if _folder is not None:
        sys.modules["ray"].shutdown(wait_for_processes=True)
        shutil.rmtree(_folder, ignore_errors=True)
        _folder = None


def _start(cpus: int) -> None:
    global _folder
    if "ray" in sys.modules and sys.modules["ray"].is_initialized():
        return
    parent = tempfile.gettempdir()
    folder = Path(tempfile.mkdtemp(prefix="cutstream-", dir=parent if len(parent) < _LONGEST_FOLDER - 20 else "/tmp"))
    environment = private_environment(folder)
    os.environ.update({name: value for name, value in environment.items() if name.startswith("RAY_")})
    import ray
    from ray._private import ray_constants

    # Ray reads this variable on import, which the caller may have done already.
    ray_constants.ENABLE_RAY_CLUSTER = False
    _folder = folder
    with _variables(environment), _without_idle_services():
        ray.init(
            "local",
            num_cpus=cpus,
            num_gpus=0,
            include_dashboard=False,
            logging_level=logging.ERROR,
            log_to_driver=False,
            _temp_dir=str(folder),
            _system_config=dict(_UNWATCHED),
        )
    atexit.register(stop)


@contextmanager
def _without_idle_services() -> Iterator[None]:
    """Leave out the autoscaler, the log forwarder and the dashboard's server, and keep the dashboard's agent minimal.

    They are half of the work of a start, and `ray.init` has no option for it. A Ray without these names starts in full.
    """
    from unittest.mock import patch

    from ray._private import node, utils

    stand_ins = [(node.Node, name, None) for name in ("start_monitor", "start_log_monitor", "start_api_server")]
    with ExitStack() as patches:
        for owner, name, value in [*stand_ins, (utils, "get_dashboard_dependency_error", ImportError())]:
            if hasattr(owner, name):
                patches.enter_context(patch.object(owner, name, return_value=value))
        yield


@contextmanager
def _variables(values: Mapping[str, str]) -> Iterator[None]:
    before = {name: os.environ.get(name) for name in values}
    os.environ.update(values)
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                del os.environ[name]
            else:
                os.environ[name] = value
