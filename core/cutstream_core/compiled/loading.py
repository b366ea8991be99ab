"""Chooses how a kernel runs: as stored machine code, as plain Python while that is compiled, or else through numba.

Plain Python races the compiler. A call that loses, or fails, is undone and made again in machine code. The clock of
time limits stands still meanwhile. The variable `CUTSTREAM_KERNELS` may say `wait`, which rules plain Python out, or
`numba`, which rules out our own loader.
"""

import hashlib
import os
import sys
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import suppress
from pathlib import Path
from types import FunctionType
from typing import Any

import numpy as np

from cutstream_core import clock
from cutstream_core.compiled.arguments import Runner, Signature, Words, arrays_in, described

PLAIN_SECONDS = 20.0
"""A process that has lost this long to compiling has no small job, and leaves the processor to the compiler."""
PLAIN_BYTES = 2_000_000
"""Larger arguments would take too long to copy, and far too long to work through in plain Python."""


class Loader:
    """Runs one kernel with one signature."""

    def __init__(self, function: Any, signature: Signature, allocates: bool) -> None:
        self._functions, self._signature = list(_called_by(function, set())), signature
        self._digest = _fingerprint(self._functions, signature)
        self._way = os.environ.get("CUTSTREAM_KERNELS")
        self._runner: Runner | None = None
        self._linked: Future[Runner] = Future()
        try:
            if self._way == "numba":
                raise RuntimeError("CUTSTREAM_KERNELS says so")
            from cutstream_core.compiled.store import order

            order(self._functions, signature, allocates, self._digest, self._linked)
        except Exception as error:
            self._linked.set_exception(error)

    def run(self, arguments: tuple[Any, ...], words: "Words[int]") -> Any:
        if not self._linked.done():
            with clock.paused():
                if self._way != "wait" and not self._is_too_late():
                    with suppress(Exception):
                        return interpret(self._functions[0], arguments, self._is_too_late)
                wait([self._linked])
        if self._runner is None:
            self._runner = self._through_numba(arguments) if self._linked.exception() else self._linked.result()
        return self._runner(arguments, words)

    def _is_too_late(self) -> bool:
        return self._linked.done() or clock.lost() > PLAIN_SECONDS

    def _through_numba(self, arguments: tuple[Any, ...]) -> Runner:
        if self._way != "numba":
            warnings.warn(f"Kernels run through numba.njit, which is slower: {self._linked.exception()}", stacklevel=1)
        with clock.paused():
            from cutstream_core.compiled.fallback import jitted

            return jitted(self._functions, self._signature, self._digest, arguments)


def interpret(function: Any, arguments: tuple[Any, ...], is_too_late: Callable[[], bool]) -> Any:
    """Run a kernel as plain Python, or else raise an exception and leave its arguments as they were."""

    def at_each_call(*_: object) -> None:
        if is_too_late():
            raise TimeoutError

    arrays, tracer = list(arrays_in(arguments)), sys.gettrace()
    if sum(array.nbytes for array in arrays) > PLAIN_BYTES:
        raise TimeoutError
    saved = [(array, array.copy()) for array in arrays if array.flags.writeable]
    with np.errstate(all="ignore"):
        sys.settrace(at_each_call)
        try:
            return function(*arguments)
        except Exception:
            for array, before in saved:
                array[...] = before
            raise
        finally:
            sys.settrace(tracer)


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
    """Digest what a kernel's code depends on in the project: sources, constants and argument types."""
    files = {Path(function.__code__.co_filename) for function in functions}
    constants = [value for each in functions for value in _globals_of(each) if isinstance(value, int | float | tuple)]
    sources = sorted(file.read_bytes() for file in files)
    return hashlib.sha256(b"".join([*sources, repr((constants, described(signature))).encode()])).hexdigest()[:24]
