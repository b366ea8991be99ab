"""The instances of the suites: public files, or jobs made from them or from a seed."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from benchmarks import covering, facility, hub, two_stage
from benchmarks.harness import ROOT
from cutstream_problems.families.choice.generators import GENERATORS

CONTINUOUS_GAP = 1e-6
INTEGER_GAP = 1e-4


class NeedsData(Exception):
    """The case is made from public files, and no folder of them was named."""


@dataclass(frozen=True)
class Folders:
    public: Path | None
    scratch: Path

    @property
    def data(self) -> Path:
        if self.public is None:
            raise NeedsData
        return self.public.resolve()


@dataclass(frozen=True)
class Case:
    name: str
    write: Callable[[Folders], list[Path]]
    """Returns a job file or three SMPS files."""
    gap: float = INTEGER_GAP
    flags: tuple[object, ...] = ()
    peers: tuple[str, ...] = ("highs",)

    @property
    def options(self) -> list[object]:
        """What follows the files in `cutstream solve`."""
        return ["--gap", self.gap, *self.flags]


def smps(name: str, peers: tuple[str, ...] | None = None) -> Case:
    integer = name.startswith("sslp")
    if peers is None:
        peers = ("scip", "highs", "mpi-sppy") if integer else ("ipx", "hipo", "simplex", "scip", "mpi-sppy")
    gap = INTEGER_GAP if integer else CONTINUOUS_GAP
    return Case(name, lambda folders: two_stage.smps_files(name, folders.data), gap, peers=peers)


def sample(name: str, source: str, samples: int, *flags: object) -> Case:
    return Case(name, smps(source).write, CONTINUOUS_GAP, ("--samples", samples, *flags), ())


def choice(family: str, size: int, samples: int, **sizes: int) -> Case:
    def write(folders: Folders) -> list[Path]:
        return [GENERATORS[family](folders.scratch / "job", seed=1, size=size, samples=samples, **sizes)]

    return Case(f"{family}-{size}x{samples}", write)


def or_library_facility(file: str) -> Case:
    name = "-".join(map(str, filter(None, [file, facility.OR_LIBRARY[file]])))
    return Case(name, lambda folders: [facility.write_jobs([file], folders.data, folders.scratch)[file]])


def scp41(distribution: str, samples: int) -> Case:
    def write(folders: Folders) -> list[Path]:
        job = covering.sampled_job(folders.data / "orlib" / "scp41.txt", distribution, 0.1, samples)
        del job["settings"]["workers"]
        (path := folders.scratch / "job.json").write_text(json.dumps(job))
        return [path]

    return Case(f"scp41-{distribution}-{samples}", write)


def australia_post(instance: str) -> Case:
    def write(folders: Folders) -> list[Path]:
        return [hub.write_job(instance, folders.data, folders.scratch)]

    return Case(f"ap{instance}", write)


def waiting(*actors: int) -> Case:
    """No job, but oracles that only wait, on these numbers of actors."""
    return Case(f"waiting-{max(actors)}", lambda _: [], flags=actors)


def example(name: str) -> Case:
    return Case(name, lambda _: [ROOT / "examples" / name], CONTINUOUS_GAP)
