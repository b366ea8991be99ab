import subprocess
import sys

import pytest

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
        out[index] = value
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


def run(folder, code):
    command = [sys.executable, "-B", "-c", f"from kernels import *\n{code}"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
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


def test_an_exception_in_a_kernel_is_an_error_and_no_answer(folder):
    assert "SolverError: the compiled function total failed" in run(folder, "print(call(-1))")


def test_a_strided_array_is_refused(folder):
    assert "C-contiguous" in run(folder, "print(call(7, np.zeros((3, 2), np.int32).T))")


def test_a_damaged_file_is_compiled_again(folder):
    (stored,) = folder.glob("__pycache__/*.kernel")
    stored.write_bytes(stored.read_bytes()[:500])
    assert run(folder, "print(call()[0])") == "12.0"


def test_a_changed_constant_of_another_module_reaches_the_kernel(folder):
    (folder / "factors.py").write_text("FACTOR = 4")
    try:
        assert run(folder, "print(call()[0])") == "17.0"
    finally:
        (folder / "factors.py").write_text("FACTOR = 2")
