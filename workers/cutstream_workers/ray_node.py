"""A Ray node in a child process with an environment of its own. It contacts nobody and ends with this process."""

import os
import site
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

from cutstream_core.errors import SolverError

RAY = (sys.executable, "-u", "-m", "ray.scripts.scripts")
QUIET = {
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
    "RAY_ACCEL_ENV_VAR_OVERRIDE_ON_ZERO": "0",
    # Despite its name, this keeps Ray on loopback under Linux too.
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
}
STARTED = "Ray runtime started"
"""What `ray start` prints once its node is up."""
START_SECONDS = 120
_LONGEST_PARENT = 20
"""Ray's socket paths start with its folder and may not pass 107 bytes."""
_GUARD = """
exec 3<&0
"$@" 3<&- & node=$!
(read -r _ <&3; kill $node; sleep 5; kill -9 $node) &
wait $node; rm -rf "$0"; kill -9 0
"""
"""Runs a command until a line or the end of input arrives, as it does when we are killed. Then removes folder $0."""


def token_file() -> Path | None:
    """Return where Ray keeps this user's token, or None if the environment gives the token."""
    is_given = os.environ.get("RAY_AUTH_TOKEN") or os.environ.get("RAY_AUTH_TOKEN_PATH")
    return None if is_given else Path.home() / ".ray" / "auth_token"


def private_environment(home: Path) -> dict[str, str]:
    """Prepare `home`, and return an environment in which Ray's processes stay private and share our token.

    Ray's head asks cloud metadata addresses which cloud it is on unless its home holds a bootstrap file.
    """
    home.mkdir(parents=True, exist_ok=True)
    (home / "ray_bootstrap_config.yaml").write_text("{}\n")
    environment = {"XDG_CACHE_HOME": str(Path.home() / ".cache"), **os.environ, **QUIET}
    if (token := token_file()) and token.exists():
        environment["RAY_AUTH_TOKEN_PATH"] = str(token)
    # Ray lowers its workers' priority, so any other busy process would starve them.
    return environment | {"HOME": str(home), "PYTHONUSERBASE": site.getuserbase(), "RAY_worker_niceness": "0"}


@contextmanager
def running(
    command: Sequence[str], variables: Mapping[str, str], is_cancelled: Callable[[], bool] = lambda: False
) -> Iterator[Path]:
    """Run a node's command with a new folder as its last argument, and yield that folder once it prints `STARTED`."""
    parent = tempfile.gettempdir()
    folder = Path(tempfile.mkdtemp(prefix="cutstream-", dir=parent if len(parent) < _LONGEST_PARENT else "/tmp"))
    guarded = ["/bin/sh", "-c", _GUARD, str(folder), *command, str(folder)]
    environment = {**private_environment(folder), **variables}
    with tempfile.TemporaryFile() as log:
        # In a session of its own, the node outlasts a Ctrl-C, after which the solve still needs its actors.
        guard = subprocess.Popen(
            guarded, stdin=subprocess.PIPE, stdout=log, stderr=log, env=environment, start_new_session=True
        )
        try:
            deadline = time.monotonic() + START_SECONDS
            while STARTED.encode() not in (written := os.pread(log.fileno(), 1 << 20, 0)):
                if guard.poll() is not None or time.monotonic() > deadline or is_cancelled():
                    last = " ".join(written.decode(errors="replace").strip().splitlines()[-3:])
                    raise SolverError(f"This machine's Ray node did not come up: {last[-500:]}")
                time.sleep(0.05)
            yield folder
        finally:
            guard.communicate(b"\n")
