"""The wheel works outside the checkout."""

import ast
import json
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import zipfile
from importlib.metadata import packages_distributions

import httpx
import pytest

from tests.support.commands import ROOT
from tests.support.server import free_port

BROUGHT_BY = {"starlette": "fastapi", "anyio": "fastapi", "pydantic-core": "pydantic"}


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder], cwd=ROOT, check=True)
    return next(folder.glob("*.whl"))


@pytest.fixture(scope="module")
def command(wheel, tmp_path_factory):
    """A new environment that borrows the dependencies by path, which leaves the editable project out of its sight."""
    folder = tmp_path_factory.mktemp("environment")
    python = folder / "bin" / "python"
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", folder], check=True)
    subprocess.run(
        [sys.executable, "-m", "pip", "--python", python, "install", "-q", "--no-deps", "--no-index", wheel], check=True
    )
    (next(folder.glob("lib/*/site-packages")) / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    home = subprocess.check_output(
        [python, "-c", "import cutstream_core as core; print(core.__file__)"], cwd=folder, text=True
    )
    assert home.startswith(str(folder))
    return folder / "bin" / "cutstream"


def test_every_import_of_the_wheel_is_a_declared_dependency(wheel):
    with zipfile.ZipFile(wheel) as archive:
        names = archive.namelist()
        metadata = archive.read(next(name for name in names if name.endswith("METADATA"))).decode()
        nodes = [node for name in names if name.endswith(".py") for node in ast.walk(ast.parse(archive.read(name)))]
    modules = [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
    modules += [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    foreign = {
        module.split(".")[0] for module in modules if not module.startswith("cutstream")
    } - sys.stdlib_module_names
    owners = packages_distributions()
    needed = {owners[module][0].lower().replace("_", "-") for module in foreign}
    declared = re.findall(r"^Requires-Dist: ([\w-]+)(?!.*extra == .(?:test|lint))", metadata, re.MULTILINE)
    assert {BROUGHT_BY.get(name, name) for name in needed} - set(declared) == set()
    assert "cutstream/py.typed" in names


def test_the_wheel_solves_a_bundled_example_on_ray_actors(command, tmp_path):
    subprocess.run([command, "examples", "power-plants"], cwd=tmp_path, check=True)
    # The checkout's kernels fit the same sources anywhere, which saves compiling them again.
    (tmp_path / "cutstream").mkdir()
    for kernel in (ROOT / "problems").rglob("*.kernel"):
        shutil.copy(kernel, tmp_path / "cutstream")
    solve = [command, "solve", "power-plants", "--workers", "2", "--json"]
    result = json.loads(
        subprocess.check_output(solve, cwd=tmp_path, env=os.environ | {"XDG_CACHE_HOME": str(tmp_path)})
    )
    assert (result["status"], result["summary"]["scenarios"]) == ("optimal", 3840)
    assert result["statistics"]["actors"] >= 2


def test_the_wheel_serves_the_dashboard_with_all_that_its_page_names(command, tmp_path):
    port = free_port()
    with subprocess.Popen([command, "serve", f"--port={port}"], cwd=tmp_path, stdout=subprocess.PIPE) as server:
        try:
            server.stdout.readline()
            with httpx.Client(base_url=f"http://127.0.0.1:{port}", trust_env=False, timeout=60) as client:
                assets = re.findall(r'(?:src|href)="([^"#]+\.(?:js|css)[^"]*)"', client.get("/").text)
                assert len(assets) >= 2
                assert {client.get(asset).status_code for asset in assets} == {200}
                assert client.get("/v1/examples").json()
        finally:
            server.terminate()
