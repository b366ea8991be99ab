"""Kernels: functions that numba compiles once, and that later processes run without importing numba.

Importing numba and loading its own cache takes longer than most solves. So a kernel is compiled to a C function,
whose machine code is stored and then loaded by llvmlite alone. A kernel releases Python's lock while it runs.

It takes numbers, C-contiguous arrays, and tuples or frozen dataclasses of these, all by position. A dataclass is passed
on by reference, so one that holds many arrays compiles and runs faster than a tuple. A kernel returns nothing or one
number, as its annotation says, and writes other answers into arrays. It may call plain functions that it names
directly, which are compiled with it.
Indices are not checked, and division by zero follows numpy.
"""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

from cutstream_core.compiled.arguments import Signature, Words, flatten
from cutstream_core.errors import SolverError

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile, at its first call, a function that makes no arrays and so need not count references to any."""
    return _compiled(function, allocates=False)


def allocating_kernel(function: Function) -> Function:
    """The same for a function that makes arrays, as `np.empty`, `np.argsort` and `a[:] = b` do."""
    return _compiled(function, allocates=True)


def _compiled(function: Function, *, allocates: bool) -> Function:
    entries: dict[Signature, Callable[[int], int]] = {}
    answer = function.__annotations__["return"]

    @wraps(function)
    def call(*arguments: object) -> object:
        words = Words("q", [0])
        signature = flatten(arguments, words)
        if signature not in entries:
            from cutstream_core.compiled.store import entry_point

            entries[signature] = entry_point(function, signature, allocates=allocates)
        if not entries[signature](words.buffer_info()[0]):
            raise SolverError(f"the compiled function {function.__name__} failed")
        return answer and answer(memoryview(words).cast("B").cast("d")[0])

    return cast(Function, call)
