"""The file of measurements: one record per case, with the machine that made it."""

import itertools
import os
import platform
import re
import subprocess
from codecs import BOM_UTF8
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path
from typing import Literal, Self

import psutil
from pydantic import BaseModel, Field, ValidationError

from benchmarks.harness import CUT_OFF, ROOT, Run
from benchmarks.peers import HIPO, TITLES

RESULTS = ROOT / "benchmarks" / "results.json"
OURS = "cutstream"
LIBRARIES = ("highspy", "pyscipopt", "ray", "numba", "numpy", "pyomo", "mpi-sppy", "mpich")
NUMERICAL_SLACK = 2e-5
"""What solvers' own feasibility tolerances may add to the gaps when optima are compared."""


class Machine(BaseModel):
    processor: str
    cores: int
    gigabytes: int
    versions: dict[str, str]
    commit: str

    @classmethod
    def here(cls) -> Self:
        versions = {"Python": platform.python_version()}
        for library in LIBRARIES:
            with suppress(metadata.PackageNotFoundError):
                versions[library] = metadata.version(library)
        for found in metadata.distributions(name="highspy", path=[str(HIPO)]):
            versions["HiPO"] = found.version
        processor, commit = platform.machine(), "unknown"
        with suppress(OSError, IndexError):
            processor = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())[0]
        with suppress(OSError, subprocess.CalledProcessError):
            commit = subprocess.check_output(["git", "rev-parse", "--short", "HEAD"], cwd=ROOT, text=True).strip()
        cores, gigabytes = len(os.sched_getaffinity(0)), round(psutil.virtual_memory().total / 2**30)
        return cls(processor=processor, cores=cores, gigabytes=gigabytes, versions=versions, commit=commit)


class Record(BaseModel):
    """Runs of one problem, by solver or by setting."""

    suite: str
    case: str
    gap: float
    machine: Machine
    measured: datetime = Field(default_factory=lambda: datetime.now(UTC).replace(microsecond=0))
    runs: dict[str, Run] = {}

    def add(self, name: str, run: Run) -> None:
        """Keep a run without its decision and tables."""
        bulky = ("decision", "tables", "pictures", "summary", "warnings")
        result = {key: value for key, value in run.result.items() if key not in bulky}
        if "statistics" in result:
            result["statistics"] = {key: value for key, value in result["statistics"].items() if key != "workers"}
        self.runs[name] = replace(run, result=result)

    def contradictions(self) -> list[str]:
        return [
            f"{self.case}, {one} and {other}: {contradiction}"
            for one, other in itertools.combinations(self.runs, 2)
            if (contradiction := self.runs[one].contradiction(self.runs[other], 2 * self.gap + NUMERICAL_SLACK))
        ]

    def best_peer(self) -> Run | None:
        """Return the peer with the least time. If it was cut off, that time is only a lower bound on the best."""
        timed = [run for name, run in self.runs.items() if name in TITLES and run.status in ("optimal", "time_limit")]
        proven = [run for run in timed if run.proven]
        best = min(proven or timed, key=lambda run: run.seconds, default=None)
        return best or next((run for name, run in self.runs.items() if name in TITLES and run.status in CUT_OFF), None)


class Results(BaseModel):
    version: Literal[1] = 1
    records: list[Record] = []

    @classmethod
    def read(cls, path: Path) -> Self:
        try:
            return cls.model_validate_json(path.read_bytes().removeprefix(BOM_UTF8)) if path.exists() else cls()
        except ValidationError as error:
            first = error.errors()[0]
            place = ".".join(map(str, first["loc"])) or "its text"
            raise SystemExit(f"{path} is no file of results: {place}: {first['msg']}") from error

    def of(self, suite: str) -> list[Record]:
        return [record for record in self.records if record.suite == suite]


def save(record: Record, path: Path) -> None:
    """Append a record to the file, or replace that of the same case. An interruption leaves the file whole."""
    records = {(each.suite, each.case): each for each in [*Results.read(path).records, record]}
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f"{path.name}.new")
    draft.write_text(Results(records=list(records.values())).model_dump_json(indent=1) + "\n", encoding="utf-8")
    draft.replace(path)
