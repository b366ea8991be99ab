"""Every `sh` and `python` block of the manual runs. What needs Docker, a cluster or minutes is a `text` block."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import cutstream
from tests.support.commands import EXAMPLES, ROOT

DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(DOCS.rglob("*.md"))]
BLOCK = re.compile(r"^```(sh|python)\n(.*?)^```", re.MULTILINE | re.DOTALL)
# `make test` is what runs this file, and tests/packaging runs the command of `make demo`.
MAKE = re.compile(r"^make .*$", re.MULTILINE)


@pytest.mark.parametrize("page", [page for page in PAGES if BLOCK.search(page.read_text())], ids=lambda page: page.name)
def test_a_page_s_blocks_run_in_order(page, tmp_path):
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    environment = os.environ | {"PATH": path, "TMPDIR": str(tmp_path)}
    for language, code in BLOCK.findall(page.read_text()):
        command = ["bash", "-euc", MAKE.sub("", code)] if language == "sh" else [sys.executable, "-c", code]
        done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=500)
        assert done.returncode == 0, f"{code}\n{done.stderr}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings_that_exist(page):
    for target, heading in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", BLOCK.sub("", page.read_text())):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if heading:
            titles = re.findall(r"^#+ (.*)$", linked.read_text(), re.MULTILINE)
            assert heading in [re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-") for title in titles], target


def test_the_index_lists_every_page():
    linked = re.findall(r"\]\(([^)#]+)", (DOCS / "index.md").read_text())
    assert {"index.md", *linked} == {page.relative_to(DOCS).as_posix() for page in DOCS.rglob("*.md")}


def test_the_package_reference_lists_every_public_name():
    listed = re.findall(r"^::: cutstream\.(\w+)$", (DOCS / "reference" / "package.md").read_text(), re.MULTILINE)
    assert sorted(listed) == cutstream.__all__
