"""Instances that Cutstream makes itself, written as job folders."""

import csv
from collections.abc import Callable, Iterable, Mapping
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import yaml

from cutstream_core.errors import InputError
from cutstream_problems.jobs.kinds import KINDS

Columns = Mapping[str, Iterable[Any]]


def generators() -> dict[str, Callable[..., Path]]:
    """Collect the `GENERATORS` of every family that has a `generators` module."""
    modules = sorted({f"cutstream_problems.{target.partition('.spec:')[0]}.generators" for target in KINDS.values()})
    return {
        name: make for module in filter(find_spec, modules) for name, make in import_module(module).GENERATORS.items()
    }


def write_job(
    folder: Path,
    name: str,
    problem: Mapping[str, object],
    tables: Mapping[str, Columns],
    settings: Mapping[str, object] | None = None,
) -> Path:
    """Write `job.yaml` and a CSV file for each of the problem's fields in `tables`. Nothing is overwritten."""
    job_file, files = folder / "job.yaml", {field: f"{field}.csv" for field in tables}
    for path in [job_file, *(folder / file for file in files.values())]:
        if path.exists():
            raise InputError("exists already; choose another folder", str(path))
    folder.mkdir(parents=True, exist_ok=True)
    for field, columns in tables.items():
        with (folder / files[field]).open("w", newline="", encoding="utf-8") as file:
            writer = csv.writer(file, lineterminator="\n")
            writer.writerow(columns)
            writer.writerows(zip(*columns.values(), strict=True))
    document = {"name": name, "problem": {**problem, **files}, **({"settings": dict(settings)} if settings else {})}
    job_file.write_text(yaml.safe_dump(document, sort_keys=False, default_flow_style=None), encoding="utf-8")
    return job_file
