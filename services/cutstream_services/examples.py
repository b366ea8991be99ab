"""The examples that come with Cutstream."""

from functools import cache
from pathlib import Path

import yaml

from cutstream_core.errors import suggestion
from cutstream_services.errors import NotFound
from cutstream_services.records import Example

_PACKAGE = Path(__file__).resolve().parent


def examples_folder() -> Path:
    """Return the copy inside an installed wheel, or else the repository's folder."""
    bundled = _PACKAGE / "bundled_examples"
    return bundled if bundled.is_dir() else _PACKAGE.parents[1] / "examples"


def example_files() -> dict[str, Path]:
    """Return each example's job file, by the name of its folder."""
    return {path.parent.name: path for path in sorted(examples_folder().glob("*/job.yaml"))}


def example_file(name: str) -> Path:
    known = example_files()
    if name not in known:
        raise NotFound(f"There is no such example.{suggestion(name, known)}")
    return known[name]


def examples() -> list[Example]:
    return [_described(path) for path in example_files().values()]


@cache
def _described(path: Path) -> Example:
    document = yaml.safe_load(path.read_text(encoding="utf-8"))
    return Example(
        id=path.parent.name,
        name=document.get("name") or path.parent.name,
        description=document.get("description"),
        kind=document["problem"].get("kind", "two-stage"),
        settings=document.get("settings") or {},
    )
