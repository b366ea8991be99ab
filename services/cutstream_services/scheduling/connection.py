"""The scheduler's link to Ray: a private Ray, or an existing cluster."""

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
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from ipaddress import ip_address
from pathlib import Path

from cutstream_core.errors import SolverError
from cutstream_services.options import MEGABYTE, ServiceOptions
from cutstream_workers import local_ray

HEAD_SECONDS = 20
"""How long Ray waits for a lost head before it ends this process, which is then started anew."""
JOIN_SECONDS = 120
NODE_OBJECT_STORE = 512 * MEGABYTE
"""Enough for the pieces of files, checkpoints and results that pass through; more spills to disk."""
_PR_SET_PDEATHSIG = 1


@contextmanager
def connected(options: ServiceOptions, on_delay: Callable[[str], None]) -> Iterator[None]:
    """`on_delay` hears why the head cannot be reached, once a second."""
    # A late call must fail rather than make Ray start a cluster with its default, talkative settings.
    os.environ["RAY_ENABLE_AUTO_CONNECT"] = "0"
    if options.ray_address is None:
        try:
            local_ray.start(options.cpus).result()
            yield
        finally:
            local_ray.stop()
    else:
        with _joined(options.ray_address, _reach(options.ray_address, on_delay)):
            yield


@contextmanager
def _joined(address: str, head: str) -> Iterator[None]:
    """A Ray driver needs a node on its own machine. A head on loopback is one; otherwise the server brings its own."""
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


def _reach(address: str, on_delay: Callable[[str], None]) -> str:
    """Return the head's IP address once it takes connections."""
    host, _, port = address.rpartition(":")
    while True:
        try:
            with socket.create_connection((host.strip("[]"), int(port)), timeout=5) as connection:
                return str(connection.getpeername()[0])
        except OSError as error:
            on_delay(f"The Ray head at {address} cannot be reached: {error.strerror or error}.")
        time.sleep(1)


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
            raise SolverError(f"The server's node could not join the cluster: {last[-500:]}")
        time.sleep(0.1)


def _end_with_parent() -> None:
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)
