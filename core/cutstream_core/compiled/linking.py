"""Makes stored machine code callable, with llvmlite and two C modules of numba."""

import sys
import threading
from functools import cache
from importlib.machinery import PathFinder
from importlib.util import find_spec, module_from_spec
from pathlib import Path
from types import ModuleType
from typing import Any

import llvmlite.binding as llvm

ENTRY = "cutstream_entry"
_lock = threading.Lock()


@cache
def link(name: str, code: bytes) -> Any:
    """The code stays loaded as long as the library lives, which the cache sees to."""
    library = llvm.JITLibraryBuilder().add_object_img(code).add_current_process().export_symbol(ENTRY)
    with _lock:
        for symbol, address in _numba_symbols().items():
            if symbol.encode() in code:
                library.import_symbol(symbol, address)
        return library.link(_linker(), name)


@cache
def processor() -> tuple[str, str]:
    return llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()


@cache
def machine() -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    cpu, features = processor()
    return llvm.Target.from_default_triple().create_target_machine(cpu, features, opt=3, jit=True)


@cache
def _linker() -> Any:
    return llvm.create_lljit_compiler(machine())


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
    spec = PathFinder.find_spec(name, [str(numba_folder().joinpath(*name.split(".")[1:-1]))])
    assert spec is not None
    return module_from_spec(spec)


def numba_folder() -> Path:
    spec = find_spec("numba")
    assert spec is not None
    return Path(str(spec.origin)).parent
