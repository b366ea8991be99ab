"""On Windows, faked here, every way in says to use WSL."""

import subprocess
import sys

import pytest

WINDOWS = "import sys, typer; sys.platform = 'win32'; sys.modules['fcntl'] = None; "


def on_windows(code):
    return subprocess.run([sys.executable, "-c", WINDOWS + code, "solve", "job.yaml"], capture_output=True, text=True)


@pytest.mark.parametrize("code", ["import cutstream; cutstream.solve('job.yaml')", "from cutstream import Client"])
def test_the_library_says_to_use_wsl(code):
    assert "use WSL" in on_windows(code).stderr.splitlines()[-1]


def test_the_command_says_to_use_wsl_in_one_line():
    done = on_windows("import cutstream.__main__")
    (line,) = done.stderr.splitlines()
    assert done.returncode == 1
    assert "use WSL" in line
