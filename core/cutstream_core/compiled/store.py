"""Keeps kernels' machine code on disk, loads it, and has what is missing compiled in the background."""

import ctypes
import fcntl
import hashlib
import os
import pickle
import subprocess
import sys
import threading
from concurrent.futures import Future
from contextlib import suppress
from pathlib import Path
from types import FunctionType
from typing import IO, Any

import llvmlite

from cutstream_core.compiled.arguments import Runner, Signature, Words
from cutstream_core.compiled.linking import ENTRY, link, numba_folder, processor
from cutstream_core.errors import SolverError

KNOWN_VERSIONS = {("0.68", "0.50")}
"""The releases of numba and llvmlite with whose private parts this package has been tested."""
_PROTOTYPE = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_void_p)
_DIGEST_SIZE = 32
_BUILDERS = "arguments.py", "unpacking.py", "building.py"
_builders = threading.Semaphore(3)
"""Each takes a processor and a few hundred megabytes."""


def order(
    functions: list[FunctionType], signature: Signature, allocates: bool, digest: str, linked: "Future[Runner]"
) -> None:
    """Put a kernel's machine code into `linked`: at once if it is stored, and else when it has been compiled."""
    function = functions[0]
    name = f"{function.__module__}.{function.__name__}.{_with_compiler(digest)}.kernel"
    paths = [folder / name for folder in _folders(function)]
    if code := _read_any(paths):
        return linked.set_result(_runner(function, name, code))
    _check_versions()
    request = pickle.dumps(([(each.__module__, each.__name__) for each in functions], signature, allocates))

    def build() -> None:
        try:
            with _builders, _opened(paths) as file:
                # The builder inherits the lock, so other processes wait for it even if this one ends.
                fcntl.flock(file, fcntl.LOCK_EX)
                linked.set_result(_runner(function, name, _read_any(paths) or _build(request, file)))
        except Exception as error:
            linked.set_exception(error)

    return threading.Thread(target=build, name="cutstream-compiler", daemon=True).start()


def _check_versions() -> None:
    from importlib.metadata import version

    found = tuple(".".join(version(name).split(".")[:2]) for name in ("numba", "llvmlite"))
    if found not in KNOWN_VERSIONS:
        raise SolverError(f"Cutstream's own loader does not know numba {found[0]} with llvmlite {found[1]}")


def _runner(function: FunctionType, name: str, code: bytes) -> Runner:
    entry = _PROTOTYPE(link(name, code)[ENTRY])

    def run(_arguments: Any, words: "Words[int]") -> float:
        if not entry(words.buffer_info()[0]):
            raise SolverError(f"the compiled function {function.__name__} failed")
        return memoryview(words).cast("B").cast("d")[0]

    return run


def _opened(paths: list[Path]) -> IO[bytes]:
    from tempfile import TemporaryFile

    for path in paths:
        with suppress(OSError):
            path.parent.mkdir(parents=True, exist_ok=True)
            return path.open("a+b")
    return TemporaryFile()


def _build(request: bytes, file: IO[bytes]) -> bytes:
    """Compile in a process of its own, which fills the file even if this one ends first or gets a Ctrl-C.

    numba's optimiser is off there: one pass over the whole kernel does as well in half the time.
    """
    environment = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
    environment |= {"NUMBA_OPT": "0", "PYTHONPATH": os.pathsep.join(sys.path)}
    command = [sys.executable, "-P", "-m", "cutstream_core.compiled.building"]
    file.truncate(0)
    done = subprocess.run(command, input=request, stdout=file, stderr=subprocess.PIPE, env=environment, process_group=0)
    file.seek(0)
    if code := _verified(file.read()):
        return code
    raise SolverError(f"a kernel could not be compiled:\n{done.stderr.decode()[-3000:]}")


def _with_compiler(digest: str) -> str:
    """Add to a kernel's digest the rest that its machine code depends on: the compiler and the processor."""
    files = *(Path(__file__).with_name(name) for name in _BUILDERS), numba_folder() / "_version.py"
    facts = digest, llvmlite.__version__, sys.implementation.cache_tag, processor()
    return hashlib.sha256(b"".join([*map(Path.read_bytes, files), repr(facts).encode()])).hexdigest()[:24]


def _folders(function: FunctionType) -> list[Path]:
    """Return the folder beside the source, and one for users who may not write there."""
    personal = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    return [Path(function.__code__.co_filename).parent / "__pycache__", Path(personal) / "cutstream"]


def _read_any(paths: list[Path]) -> bytes | None:
    for path in paths:
        with suppress(OSError):
            if code := _verified(path.read_bytes()):
                return code
    return None


def _verified(stored: bytes) -> bytes | None:
    """A file that is half written fails its digest, and so counts as missing."""
    code = stored[_DIGEST_SIZE:]
    return code if hashlib.sha256(code).digest() == stored[:_DIGEST_SIZE] else None
