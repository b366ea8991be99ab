"""What a solve has learnt, as bytes that only the same problem can start from.

A checkpoint is an npz archive without pickles. Its `header` is JSON with the format version, the job's fingerprint
and a SHA-256 checksum of the other arrays.
"""

import hashlib
import io
import json
import zipfile
from collections.abc import Mapping
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from cutstream_core.cuts import CutBatch
from cutstream_core.errors import CutstreamError
from cutstream_core.monitor import Monitor
from cutstream_core.outcome import WarmStart
from cutstream_problems.io.files import Files, writing_to
from cutstream_problems.jobs.job import Job
from cutstream_services.bundle import Bundle
from cutstream_services.storage.atomic import write_atomically

FORMAT = 2
"""Format 1 is the same without a `ceiling`, which is then infinite."""
FREE_SETTINGS = {"workers", "gap", "absolute_gap", "time_limit", "stabilisation", "switch_gap", "start", "confidence"}
FREE_SETTINGS |= {"deterministic"}
"""The settings that change neither the problem nor what its cuts mean."""


class UnusableCheckpoint(CutstreamError):
    """The message says what is wrong with it, as in "is damaged"."""


def fingerprint(job: Job, files: Files) -> str:
    """Identify a problem, its data, its sample and the release that lays out its columns."""
    bundle = Bundle.of(job, files)
    settings = job.settings.model_dump(exclude=FREE_SETTINGS)
    identity = {"release": version("cutstream"), "problem": bundle.document["problem"], "settings": settings}
    return replace(bundle, document=identity).digest()


def encode(warm_start: WarmStart, problem: str) -> bytes:
    fields: dict[str, Any] = {name: value for name, value in vars(warm_start).items() if value is not None}
    if (cuts := fields.pop("cuts", None)) is not None:
        slopes = cuts.slopes
        fields |= {"owners": cuts.owners, "constants": cuts.constants, "shape": slopes.shape}
        fields |= {"slopes": slopes.data, "columns": slopes.indices, "starts": slopes.indptr}
    arrays: dict[str, Any] = {name: np.asarray(value) for name, value in fields.items()}
    header = json.dumps({"format": FORMAT, "fingerprint": problem, "checksum": _checksum(arrays)})
    archive = io.BytesIO()
    np.savez(archive, header=np.array(header), **arrays)
    return archive.getvalue()


def decode(content: bytes, problem: str) -> WarmStart:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            arrays = {
                name.removesuffix(".npy"): np.lib.format.read_array(io.BytesIO(archive.read(name)), allow_pickle=False)
                for name in archive.namelist()
            }
        header = dict(json.loads(arrays.pop("header").item()))
    except Exception as error:
        # Damaged archives raise a dozen unrelated types.
        raise UnusableCheckpoint("is damaged") from error
    if header.get("format") not in (1, FORMAT):
        raise UnusableCheckpoint("has a format that this release does not read")
    if header.get("checksum") != _checksum(arrays):
        raise UnusableCheckpoint("is damaged")
    if header.get("fingerprint") != problem:
        raise UnusableCheckpoint("belongs to other data, other settings or another release")
    cuts = None
    if "owners" in arrays:
        slopes = sparse.csr_array((arrays["slopes"], arrays["columns"], arrays["starts"]), tuple(arrays["shape"]))
        cuts = CutBatch(arrays["owners"], arrays["constants"], slopes)
    bound, groups = float(arrays["bound"]), int(arrays["groups"])
    box, ceiling = (arrays.get("lower"), arrays.get("upper")), float(arrays.get("ceiling", np.inf))
    return WarmStart(arrays.get("incumbent"), bound, cuts, groups, *box, ceiling)


def resume(content: bytes, problem: str, monitor: Monitor) -> WarmStart | None:
    """Return a checkpoint's warm start if it can be used, and tell the monitor either way."""
    try:
        warm_start = decode(content, problem)
    except UnusableCheckpoint as fault:
        monitor.warn(f"The checkpoint {fault}, so the solve starts from scratch.")
        return None
    monitor.log(f"Resuming from a checkpoint with {0 if warm_start.cuts is None else len(warm_start.cuts):,} cuts.")
    return warm_start


def unsaved(error: OSError) -> str:
    return f"A checkpoint could not be written ({error.strerror}); the solve goes on without it."


class CheckpointFolder:
    """Keeps one checkpoint per problem, so that no job overwrites another's."""

    def __init__(self, folder: Path, job: Job, files: Files) -> None:
        with writing_to(folder):
            folder.mkdir(parents=True, exist_ok=True)
        self._problem = fingerprint(job, files)
        self._path = folder / f"checkpoint-{self._problem[:16]}.npz"
        self._monitor = Monitor()

    def resume(self, monitor: Monitor) -> WarmStart | None:
        """Return what an earlier solve left. From now on, faults in saving are told to `monitor`."""
        self._monitor = monitor
        if self._path.exists():
            return resume(self._path.read_bytes(), self._problem, monitor)
        if any(self._path.parent.glob("checkpoint-*.npz")):
            monitor.log("The folder's checkpoints belong to other data or settings, so the solve starts from scratch.")
        return None

    def save(self, warm_start: WarmStart) -> None:
        try:
            write_atomically(self._path, encode(warm_start, self._problem))
        except OSError as error:
            self._monitor.warn(unsaved(error))


def _checksum(arrays: Mapping[str, NDArray[Any]]) -> str:
    digest = hashlib.sha256()
    for name, array in sorted(arrays.items()):
        digest.update(f"{name} {array.dtype.str} {array.shape}".encode())
        digest.update(np.ascontiguousarray(array).data)
    return digest.hexdigest()
