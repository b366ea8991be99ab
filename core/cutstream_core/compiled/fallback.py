"""Runs kernels by numba's public interface alone. numba knows no dataclasses, so each is passed as a named tuple."""

import ctypes
from collections import namedtuple
from functools import cache
from types import FunctionType
from typing import Any

import numba
import numpy as np
from numba.extending import register_jitable

from cutstream_core.compiled.arguments import Runner, Signature, is_array, members
from cutstream_core.errors import SolverError

_register = cache(register_jitable(error_model="numpy"))


def jitted(functions: list[FunctionType], signature: Signature, digest: str, arguments: tuple[Any, ...]) -> Runner:
    """Compile the first of the functions, which calls the others, or load it from numba's cache."""
    for called in functions[1:]:
        _register(called)
    # numba's cache notices changes only in the kernel's own file, so the digest of all the rest goes into its name.
    function = FunctionType(functions[0].__code__, functions[0].__globals__)
    function.__qualname__ += f"_{digest}"
    try:
        compiled = numba.njit(function, cache=True, nogil=True, error_model="numpy")
    except RuntimeError:  # No folder can be written.
        compiled = numba.njit(function, nogil=True, error_model="numpy")
    compiled.compile(tuple(map(numba.typeof, _converted(arguments, signature))))

    def run(arguments: tuple[Any, ...], _words: object) -> Any:
        try:
            return compiled(*_converted(arguments, signature))
        except Exception as error:
            raise SolverError(f"the compiled function {function.__name__} failed") from error

    return run


def _converted(value: Any, kind: Any) -> Any:
    if not isinstance(kind, tuple):
        return kind(value)
    if not is_array(kind):
        return _tuple_maker(kind[0])(map(_converted, members(value), kind[1:]))
    if value.flags.writeable:
        return value
    # numba would compile the kernel again for each mix of read-only arrays.
    return np.ndarray(value.shape, value.dtype, (ctypes.c_char * value.nbytes).from_address(value.ctypes.data))


@cache
def _tuple_maker(group: Any) -> Any:
    if not hasattr(group, "__dataclass_fields__"):
        return getattr(group, "_make", tuple)
    twin: Any = namedtuple(group.__name__, group.__dataclass_fields__, module=group.__module__)  # type: ignore[misc]
    # numba's cache pickles the class by its name, under which later processes must find it.
    group.AsTuple, twin.__qualname__ = twin, f"{group.__qualname__}.AsTuple"
    return twin._make
