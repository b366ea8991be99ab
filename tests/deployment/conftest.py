"""The services of docker-compose.yml, each in namespaces of its own on a network that leads nowhere else."""

import os
import re
import shutil
import socket
import subprocess
import sys
import tempfile
from pathlib import Path

import psutil
import pytest
import yaml

from cutstream_workers.ray_node import private_environment
from tests.support import port_forward
from tests.support.server import Api, alive, can_unshare, family, kill, wait_for

SERVICES = yaml.safe_load((Path(__file__).resolve().parents[2] / "docker-compose.yml").read_text())["services"]
VARIABLES = {
    "CUTSTREAM_TOKEN": "the-token-of-the-api",
    "RAY_AUTH_TOKEN": "the-token-of-ray",
    "CUTSTREAM_WORKER_CPUS": "1",
    "CUTSTREAM_HEAD_SECONDS": "8",
}
IMPATIENCE = {"RAY_health_check_period_ms": "1000", "RAY_health_check_failure_threshold": "2"}
"""Ray would take half a minute to give up on a node."""
NETWORK = "10.77.0"


class Namespaces:
    """A sleeping process that holds namespaces open."""

    def __init__(self, *unshare):
        self.holder = psutil.Popen([*unshare, "sh", "-c", "echo && exec sleep infinity"], stdout=subprocess.PIPE)
        with self.holder.stdout:
            assert self.holder.stdout.readline()
        self.enter = ["nsenter", f"--target={self.holder.pid}", "--preserve-credentials", "-U", "-n", "-m", "-u"]

    def shell(self, script):
        subprocess.run([*self.enter, "sh", "-ec", script], check=True)


class Container:
    """Runs a service's own command, in which only the volume's path is replaced. It shares no files with others."""

    def __init__(self, service, number, network, folder):
        self.home, self._data, self._service = folder / str(number), folder / "data", SERVICES[service]
        self._environment = private_environment(self.home) | IMPATIENCE | {"RAY_USAGE_STATS_REPORT_URL": "none"}
        self._environment |= {"TMPDIR": str(self.home), "RAY_TMPDIR": str(folder / "ray")}
        self._environment |= {name: self._filled(value) for name, value in self._service["environment"].items()}
        self._environment["PATH"] = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
        del self._environment["RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"]
        (self.home / "hosts").write_text(
            f"127.0.0.1 localhost\n{NETWORK}.1 ray-head\n{NETWORK}.{number} node{number}\n"
        )
        self.inside = Namespaces(*network.enter, "unshare", "-nmu")
        network.shell(
            f"ip link add to{number} type veth peer name eth0 netns {self.inside.holder.pid}\n"
            f"ip link set to{number} master bridge0 up"
        )
        self.inside.shell(
            f"ip address add {NETWORK}.{number}/24 dev eth0; ip link set eth0 up; ip link set lo up\n"
            f"hostname node{number}; mount --bind {self.home / 'hosts'} /etc/hosts\n"
            f"mount -t tmpfs none {self._data}; mount -t tmpfs none {folder / 'ray'}"
        )
        self.removed = False
        self.start()

    def start(self):
        self.process = psutil.Popen(self._command(self._service["command"]), env=self._environment)

    def run(self, *words):
        return subprocess.run(self._command(words), env=self._environment, capture_output=True, text=True)

    def is_healthy(self):
        return self.run(*self._service["healthcheck"]["test"][1:]).returncode == 0

    def kill(self):
        kill(family(self.process))
        self.process.wait()

    def remove(self):
        self.removed = True
        self.kill()
        kill([self.inside.holder])

    def _command(self, words):
        return [*self.inside.enter, *map(self._filled, words)]

    def _filled(self, text):
        text = re.sub(r"\$\{(\w+):[-?][^}]*\}", lambda match: VARIABLES[match[1]], text)
        return text.replace("=/data", f"={self._data}")


class Stack(Api):
    def __init__(self, folder, port):
        super().__init__(f"http://127.0.0.1:{port}", VARIABLES["CUTSTREAM_TOKEN"])
        (folder / "data").mkdir()
        (folder / "ray").mkdir()
        self._folder = folder
        self.containers = []
        self.network = Namespaces("unshare", "-rnmu")
        self.network.shell("ip link add bridge0 type bridge; ip link set bridge0 up")

    def run(self, service):
        self.containers.append(Container(service, len(self.containers) + 1, self.network, self._folder))
        return self.containers[-1]

    def wait_for(self, condition):
        """Meanwhile, start again what has exited, as the compose file's restart policy does."""

        def restarted_and_met():
            for container in self.containers:
                if not (container.removed or alive([container.process])):
                    container.start()
            return condition()

        return wait_for(restarted_and_met)


@pytest.fixture(scope="module")
def stack():
    """A head and the API, without workers. The folder's path is short, as those of Ray's sockets must be."""
    if not (can_unshare() and shutil.which("ip") and shutil.which("nsenter")):
        pytest.skip("needs user namespaces, ip and nsenter")
    with tempfile.TemporaryDirectory(dir="/tmp") as folder, socket.create_server(("127.0.0.1", 0)) as published:
        stack, helpers = Stack(Path(folder), published.getsockname()[1]), []
        try:
            stack.head, stack.api = stack.run("ray-head"), stack.run("api")
            forward = [sys.executable, "-P", port_forward.__file__, str(published.fileno()), "8000"]
            helpers.append(psutil.Popen([*stack.api.inside.enter, *forward], pass_fds=[published.fileno()]))
            stack.wait_for(stack.is_ready)
            yield stack
        finally:
            for container in reversed(stack.containers):
                container.remove()
            kill([*helpers, stack.network.holder])
