"""Typed decorators for the functions that numba compiles."""

from collections.abc import Callable
from typing import TypeVar, cast

from numba import njit
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., object])


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. Its cache is renewed only when its own file changes."""
    return cast(Function, njit(cache=True, nogil=True)(function))


def subroutine(function: Function) -> Function:
    """Let kernels call a function, which stays plain Python elsewhere."""
    return cast(Function, register_jitable(function))


def inlined(function: Function) -> Function:
    """The same for a function in an innermost loop."""
    return cast(Function, register_jitable(inline="always")(function))
