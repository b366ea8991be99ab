import os
import secrets
import signal
from pathlib import Path

import pytest

# The tests run two at a time, and idle BLAS threads would only get in each other's way.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Without a token in the environment, Ray keeps one in the home of whoever runs the tests.
os.environ.setdefault("RAY_AUTH_TOKEN", secrets.token_hex(32))
# A test gets the same code however many kernels are stored, and leaves no compiler running.
os.environ.setdefault("CUTSTREAM_KERNELS", "wait")

# A shell may ignore Ctrl-C, as under `nohup`. The commands that the tests start would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)

NOT_QUICK = "api/", "benchmarks/", "cutstream/", "deployment/", "docs/", "packaging/", "workers/", "core/test_compiled"
"""These start processes, servers or browsers."""
SHARED = Path(__file__).resolve().parents[2] / "shared"


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="run one case of each test that needs no other process")


def pytest_ignore_collect(collection_path, config):
    if config.getoption("quick") and any(f"/tests/{part}" in f"{collection_path}/" for part in NOT_QUICK):
        return True
    return None


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    """Tests that can share a server or a Ray go to the same process, and all others stay with their file."""
    for item in items:
        needs = {"shared_server", "shared_idle_server"} & set(item.fixturenames)
        group = "actors" if item.get_closest_marker("actors") else "server" if needs else item.module.__name__
        item.add_marker(pytest.mark.xdist_group(group))
    if config.getoption("quick"):
        first_cases = {item.function: item for item in reversed(items)}.values()
        slow = {"actors", "slow"}
        items[:] = [item for item in first_cases if not slow & {mark.name for mark in item.iter_markers()}][::-1]


@pytest.fixture(scope="session")
def shared():
    """The folder of public benchmark data beside the checkout."""
    if not (SHARED / "data").is_dir():
        pytest.skip("the public benchmark data is not beside this checkout")
    return SHARED
