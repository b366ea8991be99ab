"""Kernels: functions that numba compiles once, and that later processes run without importing numba.

Importing numba and loading its own cache takes longer than most solves. So a kernel is compiled to a C function,
whose machine code is stored and then loaded by llvmlite alone. A kernel releases Python's lock while it runs.

It takes numbers, C-contiguous arrays, and tuples or frozen dataclasses of these, all by position. A dataclass is passed
on by reference, so one that holds many arrays compiles and runs faster than a tuple. A kernel returns nothing or one
number, as its annotation says, and writes other answers into arrays. It may call plain functions that it names
directly, which are compiled with it.
Indices are not checked, and division by zero follows numpy.

Until its code is stored, a kernel may run as plain Python, and must give the same bits there. So widen a narrow integer
with `np.int64` before arithmetic that could overflow it, and write `np.square(x)`, since `x**2` rounds differently.
"""

import threading
from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

from cutstream_core.compiled.arguments import Signature, Words, flatten
from cutstream_core.compiled.loading import Loader

Function = TypeVar("Function", bound=Callable[..., Any])
_lock = threading.Lock()


def kernel(function: Function) -> Function:
    """Compile, at its first call, a function that makes no arrays and so need not count references to any."""
    return _compiled(function, allocates=False)


def allocating_kernel(function: Function) -> Function:
    """The same for a function that makes arrays, as `np.empty`, `np.argsort` and `a[:] = b` do."""
    return _compiled(function, allocates=True)


def _compiled(function: Function, *, allocates: bool) -> Function:
    loaders: dict[Signature, Loader] = {}
    answer = function.__annotations__["return"]

    @wraps(function)
    def call(*arguments: object) -> object:
        words = Words("q", [0])
        signature = flatten(arguments, words)
        if (loader := loaders.get(signature)) is None:
            with _lock:
                loader = loaders[signature] = loaders.get(signature) or Loader(function, signature, allocates)
        value = loader.run(arguments, words)
        return answer and answer(value)

    return cast(Function, call)
