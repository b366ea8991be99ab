"""Joining a Ray cluster that someone else has started."""

import logging
import os
import socket
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from ipaddress import ip_address

from cutstream_core.errors import InputError, SolverError
from cutstream_workers import ray_node

HEAD_SECONDS = 20
"""How long Ray waits for a lost head before it ends this process."""
NODE_OBJECT_STORE = 512 << 20
"""Enough for the pieces of files, checkpoints and results that pass through; more spills to disk."""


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
    """A Ray driver needs a node on its own machine. A head on loopback is one; otherwise it brings its own.

    This sets Ray's variables in the environment, so it is for Cutstream's own processes only.
    """
    is_remote = not ip_address(reach(address)).is_loopback
    reachable = {"RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": str(int(is_remote))}
    os.environ.update(ray_node.QUIET | reachable)
    os.environ.setdefault("RAY_gcs_rpc_server_reconnect_timeout_s", str(HEAD_SECONDS))
    command = [*ray_node.RAY, "start", "--block", f"--address={address}", "--num-cpus=0", "--num-gpus=0"]
    command += [f"--object-store-memory={NODE_OBJECT_STORE}", "--dashboard-agent-listen-port=0", "--log-color=false"]
    with ray_node.running([*command, "--temp-dir"], reachable) if is_remote else nullcontext() as folder:
        import ray

        ray.init(address, _temp_dir=folder and str(folder), logging_level=logging.ERROR, log_to_driver=False)
        yield
        # After an error the head may be gone, and a shutdown would only wait for it.
        ray.shutdown()
