"""The one place that talks to numba: turns a kernel into machine code."""

from functools import cache
from types import FunctionType
from typing import Any

import llvmlite.binding as llvm
import numba
import numpy as np
from numba.extending import register_jitable

from cutstream_core.compiled.arguments import Signature, rebuilding

_ENTRY = """
def entry(pointers, words, reals):
    answer = function(*{arguments})
    {keep}
    return 1
"""
"""numba turns an exception in a C function into the answer 0."""


def machine_code(
    functions: list[FunctionType], signature: Signature, symbol: str, machine: Any, *, allocates: bool
) -> bytes:
    """Return an object file that exports the first function under a symbol. The others are those that it calls."""
    for function in functions[1:]:
        _register(function)
    kernel = numba.njit(_nrt=allocates, error_model="numpy", no_cpython_wrapper=True, no_cfunc_wrapper=True)
    names: dict[str, Any] = {"function": kernel(functions[0]), "carray": numba.carray, "np": np}
    keep = "reals[0] = answer" if functions[0].__annotations__["return"] else ""
    exec(_ENTRY.format(arguments=rebuilding(signature, names), keep=keep), names)
    row = (numba.types.CPointer(kind) for kind in (numba.types.voidptr, numba.int64, numba.float64))
    entry = numba.cfunc(numba.int64(*row))(names["entry"])
    module = llvm.parse_assembly(entry.inspect_llvm(), llvm.create_context())
    module.get_function(entry.native_name).name = symbol
    # Once nothing else can call the inner functions, LLVM inlines them and drops the arguments that they do not use.
    for value in (*module.functions, *module.global_variables):
        if not value.is_declaration and value.name != symbol and not value.name.startswith("llvm."):
            value.linkage = "internal"
    passes = llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(speed_level=3))
    passes.getModulePassManager().run(module, passes)
    return bytes(machine.emit_object(module))


@cache
def _register(function: FunctionType) -> None:
    register_jitable(error_model="numpy")(function)
