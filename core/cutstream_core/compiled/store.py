"""Keeps kernels' machine code on disk, and loads it."""

import ctypes
import hashlib
import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from importlib.machinery import PathFinder
from importlib.util import find_spec, module_from_spec
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

import llvmlite
import llvmlite.binding as llvm

from cutstream_core.compiled.arguments import Signature, described

ENTRY = "cutstream_entry"
_PROTOTYPE = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_void_p)
_DIGEST_SIZE = 32
_lock = threading.Lock()
_libraries: dict[str, Any] = {}


def entry_point(function: Any, signature: Signature, *, allocates: bool) -> Callable[[int], int]:
    """Return a function's machine code for a signature, compiling it unless it is stored."""
    functions = list(dict.fromkeys(_called_by(function, set())))
    name = f"{function.__module__}.{function.__name__}.{_fingerprint(functions, signature)}.kernel"
    with _lock:
        if name not in _libraries:
            paths = [folder / name for folder in _folders(function)]
            code = next(filter(None, map(_read, paths)), None)
            if code is None:
                from cutstream_core.compiled.building import machine_code

                code = machine_code(functions, signature, ENTRY, _machine(), allocates=allocates)
                any(_write(path, code) for path in paths)
            _libraries[name] = _link(name, code)
        return _PROTOTYPE(_libraries[name][ENTRY])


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
    files |= {*Path(__file__).parent.glob("*.py"), _numba_folder() / "_version.py"}
    constants = [value for each in functions for value in _globals_of(each) if isinstance(value, int | float | tuple)]
    facts = constants, described(signature), llvmlite.__version__, sys.implementation.cache_tag, _processor()
    sources = sorted(file.read_bytes() for file in files)
    return hashlib.sha256(b"".join([*sources, repr(facts).encode()])).hexdigest()[:24]


def _folders(function: FunctionType) -> list[Path]:
    """Return the folder beside the source, and one for users who may not write there."""
    personal = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    return [Path(function.__code__.co_filename).parent / "__pycache__", Path(personal) / "cutstream"]


def _read(path: Path) -> bytes | None:
    with suppress(OSError):
        stored = path.read_bytes()
        if hashlib.sha256(stored[_DIGEST_SIZE:]).digest() == stored[:_DIGEST_SIZE]:
            return stored[_DIGEST_SIZE:]
    return None


def _write(path: Path, code: bytes) -> bool:
    """A file that two processes write at once fails its digest at worst, and is then made again."""
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        return bool(path.write_bytes(hashlib.sha256(code).digest() + code))
    return False


def _link(name: str, code: bytes) -> Any:
    library = llvm.JITLibraryBuilder().add_object_img(code).add_current_process().export_symbol(ENTRY)
    for symbol, address in _numba_symbols().items():
        if symbol.encode() in code:
            library.import_symbol(symbol, address)
    return library.link(_linker(), name)


@cache
def _processor() -> tuple[str, str]:
    return llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()


@cache
def _machine() -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    cpu, features = _processor()
    return llvm.Target.from_default_triple().create_target_machine(cpu, features, opt=3, jit=True)


@cache
def _linker() -> Any:
    return llvm.create_lljit_compiler(_machine())


@cache
def _numba_symbols() -> dict[str, int]:
    """Return the addresses of the C functions with which numba's code allocates arrays and raises errors."""
    helpers, runtime = _extension("numba._helperlib"), _extension("numba.core.runtime._nrt_python")
    if "numba" not in sys.modules:
        runtime.memsys_use_cpython_allocator()
    symbols = {f"numba_{name}": address for name, address in helpers.c_helpers.items()}
    return symbols | {
        name if name.startswith("_") else f"NRT_{name}": address for name, address in runtime.c_helpers.items()
    }


def _extension(name: str) -> ModuleType:
    """Load one of numba's C modules without the packages around it."""
    if name in sys.modules:
        return sys.modules[name]
    spec = PathFinder.find_spec(name, [str(_numba_folder().joinpath(*name.split(".")[1:-1]))])
    assert spec is not None
    return module_from_spec(spec)


def _numba_folder() -> Path:
    spec = find_spec("numba")
    assert spec is not None
    return Path(str(spec.origin)).parent
