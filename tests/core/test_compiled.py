import os
import subprocess
import sys
import time

import pytest

from cutstream_core import clock
from cutstream_core.monitor import Monitor
from cutstream_core.result import Status
from cutstream_services import run as running

KERNELS = """
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cutstream_core.compiled import allocating_kernel
from factors import FACTOR


class Pair(NamedTuple):
    flag: bool
    table: np.ndarray


@dataclass(frozen=True, eq=False)
class Group:
    scale: float
    pair: Pair


def corner(group):
    return group.scale * group.pair.table[1, 2] if group.pair.flag else 0.0


@allocating_kernel
def total(group, count, out) -> float:
    if count < 0:
        raise ValueError
    for index, value in enumerate(np.ones(2)):
        out[index] += value
    return FACTOR * corner(group) + count


def call(count=7, table=np.arange(6, dtype=np.int32).reshape(2, 3)):
    out = np.zeros(3)
    return total(Group(0.5, Pair(True, table)), count, out), out.tolist()
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("kernels")
    (folder / "kernels.py").write_text(KERNELS)
    (folder / "factors.py").write_text("FACTOR = 2")
    assert run(folder, "print(call())") == "(12.0, [1.0, 1.0, 0.0])"
    return folder


@pytest.fixture
def cold(tmp_path):
    (tmp_path / "kernels.py").write_text(KERNELS)
    (tmp_path / "factors.py").write_text("FACTOR = 2")
    return tmp_path


def run(folder, code, way="wait", **variables):
    command = [sys.executable, "-B", "-c", f"from kernels import *\n{code}"]
    environment = os.environ | {"CUTSTREAM_KERNELS": way, **variables}
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, env=environment)
    return (done.stdout or done.stderr).splitlines()[-1]


def test_a_stored_kernel_runs_without_numba_and_without_a_compiler(folder):
    code = "import subprocess, sys; subprocess.run = None; print(call()[0], 'numba' in sys.modules)"
    assert run(folder, code) == "12.0 False"


def test_a_dataclass_that_is_used_again_shows_its_arrays_as_they_are_and_a_copy_its_own(folder):
    code = """
import copy
group, out = Group(0.5, Pair(True, np.zeros((2, 3), np.int32))), np.zeros(3)
before = total(group, 0, out)
twin = copy.deepcopy(group)
group.pair.table[1, 2], twin.pair.table[1, 2] = 3, 4
fresh = [total(Group(scale, group.pair), 0, out) for scale in (1.0, 2.0)]
print(before, total(group, 0, out), total(twin, 0, out), fresh)
"""
    assert run(folder, code) == "0.0 3.0 4.0 [6.0, 12.0]"


@pytest.mark.parametrize("way", ["wait", "numba"])
def test_an_exception_in_a_kernel_is_an_error_and_no_answer(folder, way):
    assert "SolverError: the compiled function total failed" in run(folder, "print(call(-1))", way)


def test_a_strided_array_is_refused(folder):
    assert "C-contiguous" in run(folder, "print(call(7, np.zeros((3, 2), np.int32).T))")


def test_a_damaged_file_is_compiled_again(folder):
    (stored,) = folder.glob("__pycache__/*.kernel")
    stored.write_bytes(stored.read_bytes()[:500])
    assert run(folder, "print(call()[0])") == "12.0"


@pytest.mark.parametrize("way", ["wait", "numba"])
def test_a_changed_constant_of_another_module_reaches_the_kernel(folder, way):
    assert run(folder, "print(call()[0])", way) == "12.0"
    (folder / "factors.py").write_text("FACTOR = 4")
    try:
        assert run(folder, "print(call()[0])", way) == "17.0"
    finally:
        (folder / "factors.py").write_text("FACTOR = 2")


def test_a_small_call_does_not_wait_and_its_kernel_is_stored_after_the_process_has_ended(cold):
    code = """
import time, psutil
answer = call()[0]
while not psutil.Process().children():
    time.sleep(0.01)
time.sleep(0.1)
print(answer, [file.stat().st_size for file in __import__("pathlib").Path().glob("__pycache__/*.kernel")])
"""
    assert run(cold, code, way="") == "12.0 [0]"
    assert run(cold, "import subprocess; subprocess.run = None; print(call()[0])") == "12.0"
    assert next(cold.glob("__pycache__/*.kernel")).stat().st_size


def test_a_plain_call_that_takes_too_long_is_undone_and_waits_off_the_clock(cold):
    code = """
from cutstream_core.compiled.loading import Loader
from cutstream_core.monitor import Monitor
import sys
Loader._is_too_late = lambda _: sys._getframe(2).f_code.co_name == "corner"
monitor = Monitor(time_limit=1000)
print(call(), 1000 - monitor.remaining < monitor.elapsed / 2)
"""
    assert run(cold, code, way="") == "(12.0, [1.0, 1.0, 0.0]) True"


@pytest.mark.parametrize("fault", ["store.KNOWN_VERSIONS.clear()", "sys.executable = 'false'", "store.link = None"])
def test_numba_takes_over_with_a_warning_when_the_loader_fails(cold, fault):
    code = f"""
import sys, warnings
from cutstream_core.compiled import store
{fault}
with warnings.catch_warnings(record=True) as caught:
    print(call()[0], "numba.njit" in str(caught[0].message))
"""
    assert run(cold, code) == "12.0 True"


def test_numba_finds_its_cache_again_even_for_read_only_arrays(folder):
    run(folder, "print(call())", "numba")
    code = """
from numba.core import event
table = np.arange(6, dtype=np.int32).reshape(2, 3)
table.flags.writeable = False
with event.install_recorder("numba:compile") as compilations:
    print(call(7, table)[0], len(compilations.buffer))
"""
    assert run(folder, code, "numba") == "12.0 0"


@pytest.mark.parametrize("way", ["wait", "numba"])
def test_a_kernel_runs_where_no_folder_can_be_written(cold, way):
    (blocked := cold / "__pycache__").touch()
    assert run(cold, "print(call()[0])", way, XDG_CACHE_HOME=str(blocked), HOME=str(blocked)) == "12.0"


def test_a_solve_that_compiles_past_its_time_limit_is_not_given_up_and_says_why(monkeypatch):
    def solve():
        while not monitor.interruption():
            time.sleep(0.01)
        with clock.paused():
            time.sleep(1.5)
        return monitor.best_so_far(Status.OPTIMAL)

    monkeypatch.setattr(running, "GRACE_SECONDS", 1.0)
    events = []
    monitor = Monitor(events.append, time_limit=0.01)
    assert running.Supervised(solve, monitor).result().status is Status.OPTIMAL
    assert [event.message for event in events] == [running.COMPILING]


def test_pauses_of_several_actors_at_once_count_once():
    before, started = clock.lost(), time.monotonic()
    time.sleep(0.05)
    clock.give_back(0.05)
    clock.give_back(0.05)
    assert 0.049 < clock.lost() - before <= time.monotonic() - started
