import socket

import pytest

from tests.support.server import Api, Server, can_unshare, on_private_disk, wait_for
from tests.support.slow_jobs import write_plants
from tests.support.smps import write_smps

ADMIN_TOKEN = "the-admin-token-of-the-tests"
TOKENS = {"ada": "a" * 20, "ben": "b" * 20}


@pytest.fixture(scope="session")
def shared_server(tmp_path_factory):
    """A server with two CPUs and tokens, on a small disk of its own where the system allows that."""
    folder = tmp_path_factory.mktemp("server")
    (folder / "data").mkdir()
    (folder / "tokens").write_text("".join(f"{name} {token}\n" for name, token in TOKENS.items()))
    flags = [f"--token-file={folder / 'tokens'}", "--cpus=2", "--retries=2", "--patience=10", "--checkpoint-every=0.2"]
    prefix = on_private_disk(folder / "data", "64m") if can_unshare() else ()
    with Server(folder, *flags, token=ADMIN_TOKEN, prefix=prefix) as server:
        server.token = ADMIN_TOKEN
        server.users = {name: Api(server.url, token) for name, token in TOKENS.items()}
        wait_for(server.is_ready)
        yield server


@pytest.fixture
def server(shared_server):
    yield shared_server
    shared_server.stop_all()


@pytest.fixture(scope="session")
def absent_head():
    """The address of a port that is ours and refuses connections."""
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        yield f"127.0.0.1:{reserved.getsockname()[1]}"


@pytest.fixture(scope="session")
def shared_idle_server(tmp_path_factory, absent_head):
    flags = ["--max-upload=2", "--max-unpacked=40", "--max-model=25", "--max-queue=4", "--max-samples=1000"]
    with Server(
        tmp_path_factory.mktemp("idle"), f"--ray-address={absent_head}", "--allow-host=plans.test", *flags
    ) as up:
        yield up


@pytest.fixture
def idle_server(shared_idle_server):
    """A server without tokens and with low limits, whose jobs stay queued since its Ray is down."""
    yield shared_idle_server
    shared_idle_server.stop_all()


@pytest.fixture
def shop(tmp_path):
    """Tiny SMPS files. Buying 50 at 2 and selling them at 5 is best, for an objective of -150."""
    return write_smps(tmp_path)


@pytest.fixture
def plants(tmp_path):
    (tmp_path / "plants").mkdir()
    return write_plants(tmp_path / "plants")
