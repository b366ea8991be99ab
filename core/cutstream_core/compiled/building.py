"""A program that turns a kernel into machine code, with numba."""

import hashlib
import os
import pickle
import sys
from importlib import import_module
from types import FunctionType
from typing import Any

import llvmlite.binding as llvm
import numba
from numba.extending import register_jitable

from cutstream_core.compiled.arguments import Signature
from cutstream_core.compiled.linking import ENTRY, machine
from cutstream_core.compiled.unpacking import unpacker


def main() -> None:
    """Read a request on standard input, and print the code after its digest."""
    os.nice(5)  # The job that asked goes on meanwhile, and comes first.
    names, signature, allocates = pickle.load(sys.stdin.buffer)
    kernel, *called = (getattr(import_module(module), name) for module, name in names)
    for function in called:
        register_jitable(error_model="numpy")(function)
    code = _object_file(_c_function(kernel.__wrapped__, signature, allocates))
    sys.stdout.buffer.write(hashlib.sha256(code).digest() + code)


def _object_file(entry: Any) -> bytes:
    module = llvm.parse_assembly(entry.inspect_llvm(), llvm.create_context())
    module.get_function(entry.native_name).name = ENTRY
    # Once nothing else can call the inner functions, LLVM inlines them and drops the arguments that they do not use.
    for value in (*module.functions, *module.global_variables):
        if not value.is_declaration and value.name != ENTRY and not value.name.startswith("llvm."):
            value.linkage = "internal"
    passes = llvm.create_pass_builder(machine(), llvm.create_pipeline_tuning_options(speed_level=3))
    passes.getModulePassManager().run(module, passes)
    return bytes(machine().emit_object(module))


def _c_function(function: FunctionType, signature: Signature, allocates: bool) -> Any:
    """Return a function of the row of words that answers 1, which numba turns into 0 after an exception."""
    kernel = numba.njit(function, _nrt=allocates, error_model="numpy", no_cpython_wrapper=True, no_cfunc_wrapper=True)
    unpack = unpacker(signature)

    def run(row: Any) -> int:
        kernel(*unpack(row))
        return 1

    def run_and_answer(row: Any) -> int:
        row[0] = kernel(*unpack(row))
        return 1

    compile_for_c = numba.cfunc(numba.int64(numba.types.CPointer(numba.float64)))
    return compile_for_c(run_and_answer if function.__annotations__["return"] else run)


if __name__ == "__main__":
    main()
