"""Keeps kernels' machine code on disk, and loads it."""

import ctypes
import fcntl
import hashlib
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from types import FunctionType
from typing import Any

import llvmlite

from cutstream_core.compiled.arguments import Signature, described
from cutstream_core.compiled.linking import ENTRY, link, numba_folder, processor
from cutstream_core.errors import SolverError

_PROTOTYPE = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_void_p)
_DIGEST_SIZE = 32
_BUILDERS = "arguments.py", "unpacking.py", "building.py"
_locks: dict[str, threading.Lock] = {}
_libraries: dict[str, Any] = {}


def entry_point(function: Any, signature: Signature, *, allocates: bool) -> Callable[[int], int]:
    """Return a function's machine code for a signature, compiling it unless it is stored."""
    functions = list(_called_by(function, set()))
    name = f"{function.__module__}.{function.__name__}.{_fingerprint(functions, signature)}.kernel"
    with _locks.setdefault(name, threading.Lock()):
        if name not in _libraries:
            paths = [folder / name for folder in _folders(function)]
            if (code := _read_any(paths)) is None:
                with _turn(paths):
                    code = _read_any(paths) or _build(functions, signature, allocates, paths)
            _libraries[name] = link(name, code)
        return _PROTOTYPE(_libraries[name][ENTRY])


@contextmanager
def _turn(paths: list[Path]) -> Iterator[None]:
    """Wait for any other process that is compiling the same kernel."""
    with ExitStack() as held:
        for path in paths:
            with suppress(OSError):
                path.parent.mkdir(parents=True, exist_ok=True)
                fcntl.flock(held.enter_context(path.open("ab")), fcntl.LOCK_EX)
                break
        yield


def _build(functions: list[FunctionType], signature: Signature, allocates: bool, paths: list[Path]) -> bytes:
    """Compile in a process of its own, which stores the code even if this one does not wait for it.

    numba's optimiser is off there: one pass over the whole kernel does as well in half the time.
    """
    environment = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
    environment |= {"NUMBA_OPT": "0", "PYTHONPATH": os.pathsep.join(sys.path)}
    command = [sys.executable, "-P", "-m", "cutstream_core.compiled.building"]
    order = pickle.dumps(([(each.__module__, each.__name__) for each in functions], signature, allocates, paths))
    done = subprocess.run(command, input=order, capture_output=True, env=environment)
    if done.returncode:
        raise SolverError(f"{functions[0].__name__} could not be compiled:\n{done.stderr.decode()[-3000:]}")
    return done.stdout


def _called_by(function: Any, seen: set[object]) -> Iterator[FunctionType]:
    """Yield a function and all those of its own project that it names, however indirectly."""
    seen.add(function)
    yield function
    for value in _globals_of(function):
        if isinstance(value, FunctionType) and value not in seen and not value.__module__.startswith(("numpy", "math")):
            yield from _called_by(value, seen)


def _globals_of(function: FunctionType) -> list[object]:
    return [function.__globals__[name] for name in function.__code__.co_names if name in function.__globals__]


def _fingerprint(functions: list[FunctionType], signature: Signature) -> str:
    """Digest all that the machine code depends on: sources, constants, argument types, compiler and processor."""
    files = {Path(function.__code__.co_filename) for function in functions}
    files |= {*(Path(__file__).with_name(name) for name in _BUILDERS), numba_folder() / "_version.py"}
    constants = [value for each in functions for value in _globals_of(each) if isinstance(value, int | float | tuple)]
    facts = constants, described(signature), llvmlite.__version__, sys.implementation.cache_tag, processor()
    sources = sorted(file.read_bytes() for file in files)
    return hashlib.sha256(b"".join([*sources, repr(facts).encode()])).hexdigest()[:24]


def _folders(function: FunctionType) -> list[Path]:
    """Return the folder beside the source, and one for users who may not write there."""
    personal = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    return [Path(function.__code__.co_filename).parent / "__pycache__", Path(personal) / "cutstream"]


def _read_any(paths: list[Path]) -> bytes | None:
    for path in paths:
        with suppress(OSError):
            stored = path.read_bytes()
            if hashlib.sha256(stored[_DIGEST_SIZE:]).digest() == stored[:_DIGEST_SIZE]:
                return stored[_DIGEST_SIZE:]
    return None


def write(path: Path, code: bytes) -> bool:
    """A file that is half written fails its digest, and so counts as missing."""
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        return bool(path.write_bytes(hashlib.sha256(code).digest() + code))
    return False
