import pytest

from cutstream_problems.io.files import LocalFiles
from cutstream_problems.io.tables import read_table


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("tables")


@pytest.fixture(scope="module")
def read(folder):
    """Read any table source as the field `problem.sites`."""
    return lambda source, **keywords: read_table(source, LocalFiles(folder), "problem.sites", **keywords)


@pytest.fixture(scope="module")
def saved(folder, read):
    """Save text or bytes as sites.csv, and read it with the given options."""

    def save_and_read(content, **options):
        (folder / "sites.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return read({"file": "sites.csv", **options})

    return save_and_read
