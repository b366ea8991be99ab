"""A private Ray, started by a user's program that has no variables of Ray's and runs under a stand-in for `uv run`."""

import ipaddress
import json
import os
import shutil
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest

from cutstream_core.errors import SolverError
from cutstream_workers import ray_node
from tests.support.server import alive, can_unshare, family, kill, wait_for

PROGRAM = """
import json, os, sys
import numpy  # Its import writes a variable of its own.
from cutstream_workers import local_ray

before, written = dict(os.environ), set()
sys.addaudithook(lambda event, values: event in ("os.putenv", "os.unsetenv") and written.add(values[0].decode()))
local_ray.start(2).result()
import ray

worker = ray.get(ray.remote(lambda: [os.getcwd(), os.environ["HOME"]]).remote())
report = {"pid": os.getpid(), "written": sorted(written), "is_same": before == dict(os.environ), "worker": worker}
print(json.dumps(report | {"address": ray.get_runtime_context().gcs_address}), flush=True)
sys.stdin.read()
"""
START = "from cutstream_workers import local_ray; starting = local_ray.start(); "


def bare_environment(home):
    return {name: value for name, value in os.environ.items() if not name.startswith("RAY_")} | {"HOME": str(home)}


def python(code, environment):
    return subprocess.run([sys.executable, "-c", code], env=environment, capture_output=True, text=True, timeout=120)


@pytest.fixture(scope="module")
def caller(tmp_path_factory):
    home = tmp_path_factory.mktemp("home")
    (home / "pyproject.toml").touch()
    (work := home / "work").mkdir()
    (work / "run").write_text('"$@"; exit')
    command, pipes = ["uv", "run", sys.executable, "-c", PROGRAM], {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with psutil.Popen(command, executable="/bin/sh", cwd=work, env=bare_environment(home), **pipes) as uv:
        report = json.loads(uv.stdout.readline())
        yield SimpleNamespace(**report, process=psutil.Process(report["pid"]), home=home, work=work)


def test_the_caller_s_environment_stays_as_it_is(caller):
    assert caller.is_same
    # `import ray` and `ray.init` write these themselves.
    assert set(caller.written) <= {"RAY_CLIENT_MODE", "PYTHONBREAKPOINT"}


def test_workers_have_a_home_of_their_own_and_the_caller_s_working_directory(caller):
    directory, home = map(Path, caller.worker)
    assert directory == caller.work
    assert (home / "ray_bootstrap_config.yaml").exists()
    assert not (caller.home / "ray_bootstrap_config.yaml").exists()


def test_ray_and_the_caller_listen_and_connect_on_loopback_only(caller):
    connections = []
    for process in family(caller.process):
        with suppress(psutil.NoSuchProcess):
            connections += process.net_connections()
    addresses = [ipaddress.ip_address(end.ip) for each in connections for end in (each.laddr, each.raddr) if end]
    assert addresses
    assert all((getattr(address, "ipv4_mapped", None) or address).is_loopback for address in addresses)


def test_another_token_is_refused(caller, tmp_path):
    environment = ray_node.private_environment(tmp_path) | {"RAY_AUTH_TOKEN": "another"}
    assert "AuthenticationError" in python(f"import ray; ray.init({caller.address!r})", environment).stderr


def test_a_killed_caller_leaves_no_process_and_no_folder(caller):
    processes = family(caller.process)
    kill([caller.process])
    wait_for(lambda: not alive(processes), 30)
    assert not Path(caller.worker[1]).exists()


@pytest.mark.skipif(not (can_unshare() and shutil.which("ip")), reason="needs a network namespace")
def test_nothing_looks_for_a_way_out_and_an_ordinary_exit_removes_the_folder():
    """With loopback alone, the kernel counts each try at another address, and each question to a local name server."""
    script = 'ip link set lo up && "$@" && cat /proc/net/snmp'
    command = ["unshare", "-rn", "sh", "-c", script, "-", sys.executable, "-c", PROGRAM]
    report, *lines = subprocess.check_output(command, stdin=subprocess.DEVNULL, text=True, timeout=300).splitlines()
    rows = [line.split() for line in lines]
    counts = {
        names[0] + name: count
        for names, values in zip(rows[::2], rows[1::2], strict=True)
        for name, count in zip(names, values, strict=True)
    }
    assert (counts["Ip:OutNoRoutes"], counts["Udp:OutDatagrams"]) == ("0", "0")
    assert not Path(json.loads(report)["worker"][1]).exists()


def test_a_caller_that_ends_during_the_start_does_not_wait_for_it():
    code = START + "import atexit; atexit.register(lambda: print(starting.exception()))"
    assert "did not come up" in python(code, os.environ).stdout


def test_a_caller_without_authentication_gets_no_ray():
    environment = os.environ | {"RAY_AUTH_MODE": "disabled"}
    assert "Unset RAY_AUTH_MODE" in python(START + "starting.result()", environment).stderr


def test_a_home_that_cannot_hold_a_token_is_named(tmp_path):
    (tmp_path / ".ray").touch()
    assert "Set RAY_AUTH_TOKEN" in python(START + "starting.result()", bare_environment(tmp_path)).stderr


def test_a_node_that_does_not_start_gives_ray_s_reason():
    with pytest.raises(SolverError, match="no-such-option"), ray_node.running([*ray_node.RAY, "--no-such-option"], {}):
        pass
