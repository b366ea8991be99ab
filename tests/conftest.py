import os
import secrets
from pathlib import Path

import pytest

# The tests run two at a time, and idle BLAS threads would only get in each other's way.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Without a token in the environment, Ray keeps one in the home of whoever runs the tests.
os.environ.setdefault("RAY_AUTH_TOKEN", secrets.token_hex(32))
# A test gets the same code however many kernels are stored, and leaves no compiler running.
os.environ.setdefault("CUTSTREAM_KERNELS", "wait")

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    """The folder of public benchmark data beside the checkout."""
    if not (SHARED / "data").is_dir():
        pytest.skip("the public benchmark data is not beside this checkout")
    return SHARED
