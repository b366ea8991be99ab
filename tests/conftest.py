from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    """The folder of public benchmark data beside the checkout."""
    if not (SHARED / "data").is_dir():
        pytest.skip("the public benchmark data is not beside this checkout")
    return SHARED
