"""Joining a Ray cluster that someone else has started."""

import ctypes
import logging
import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from ipaddress import ip_address
from pathlib import Path

from cutstream_core.errors import InputError, SolverError
from cutstream_workers import local_ray

HEAD_SECONDS = 20
"""How long Ray waits for a lost head before it ends this process."""
JOIN_SECONDS = 120
NODE_OBJECT_STORE = 512 << 20
"""Enough for the pieces of files, checkpoints and results that pass through; more spills to disk."""
_PR_SET_PDEATHSIG = 1


def reach(address: str) -> str:
    """Return the head's IP address, or raise `SolverError` if it takes no connection."""
    host, _, port = address.rpartition(":")
    if not (host and port.isdecimal() and int(port) < 65536):
        raise InputError(f"{address!r} is not of the form HOST:PORT", place="--ray-address")
    try:
        with socket.create_connection((host.strip("[]"), int(port)), timeout=5) as connection:
            return str(connection.getpeername()[0])
    except OSError as error:
        raise SolverError(f"The Ray head at {address} cannot be reached: {error.strerror or error}.") from error


@contextmanager
def joined(address: str) -> Iterator[None]:
    """A Ray driver needs a node on its own machine. A head on loopback is one; otherwise it brings its own."""
    head = reach(address)
    folder = Path(tempfile.mkdtemp(prefix="cutstream-", dir="/tmp"))
    os.environ.update(_environment(folder, head))
    with ExitStack() as cleanup:
        cleanup.callback(shutil.rmtree, folder, ignore_errors=True)
        own_folder = None
        if not ip_address(head).is_loopback:
            cleanup.enter_context(_own_node(address, folder))
            own_folder = str(folder)
        import ray

        ray.init(address, _temp_dir=own_folder, logging_level=logging.ERROR, log_to_driver=False)
        yield
        # After an error the head may be gone, and a shutdown would only wait for it.
        ray.shutdown()


@contextmanager
def _own_node(address: str, folder: Path) -> Iterator[None]:
    command = [sys.executable, "-u", "-m", "ray.scripts.scripts", "start", "--block", f"--address={address}"]
    command += ["--num-cpus=0", "--num-gpus=0", f"--object-store-memory={NODE_OBJECT_STORE}", f"--temp-dir={folder}"]
    command += ["--disable-usage-stats", "--dashboard-agent-listen-port=0", "--log-color=false"]
    output = folder / "node.log"
    with output.open("w") as file:
        node = subprocess.Popen(command, stdout=file, stderr=file, preexec_fn=_end_with_parent)
    try:
        _await_start(node, output)
        yield
        node.terminate()
        with suppress(subprocess.TimeoutExpired):
            node.wait(5)
    finally:
        node.kill()


def _environment(home: Path, head: str) -> dict[str, str]:
    """Keep the node as silent as a private Ray, but with the cluster's own token and within its reach."""
    token = Path.home() / ".ray" / "auth_token"
    private = local_ray.private_environment(home)
    environment = {name: value for name, value in private.items() if not name.startswith("RAY_AUTH_")}
    if token.exists() and not {"RAY_AUTH_TOKEN", "RAY_AUTH_TOKEN_PATH"} & os.environ.keys():
        environment["RAY_AUTH_TOKEN_PATH"] = str(token)
    if not ip_address(head).is_loopback:
        environment["RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"] = "1"
    waiting = "RAY_gcs_rpc_server_reconnect_timeout_s"
    return environment | {waiting: os.environ.get(waiting, str(HEAD_SECONDS))}


def _await_start(node: "subprocess.Popen[bytes]", output: Path) -> None:
    deadline = time.monotonic() + JOIN_SECONDS
    while "Ray runtime started" not in (written := output.read_text(errors="replace")):
        if node.poll() is not None or time.monotonic() > deadline:
            last = " ".join(written.strip().splitlines()[-3:])
            raise SolverError(f"This machine's node could not join the cluster: {last[-500:]}")
        time.sleep(0.1)


def _end_with_parent() -> None:
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)
