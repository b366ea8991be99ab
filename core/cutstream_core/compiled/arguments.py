"""A kernel's arguments as a row of 64-bit words, whose first is left for the answer."""

import struct
from array import array
from collections.abc import Callable, Iterable, Iterator
from dataclasses import fields, is_dataclass
from typing import Any, TypeAlias
from weakref import WeakKeyDictionary

import numpy as np

Words = array
Signature: TypeAlias = tuple[Any, ...]
"""The class of a tuple or dataclass, and then for each member its own signature, `int`, `float`, `bool`, or an
array's type and rank."""
Runner: TypeAlias = "Callable[[tuple[Any, ...], Words[int]], Any]"
"""Runs a compiled kernel, given its arguments both as they are and as words."""

_NAMES = {np.dtype(name): name for name in ("bool", "int8", "int32", "int64", "uint8", "uint32", "uint64", "float64")}
"""`dtype.name` is computed anew, and slowly, each time."""
_flattened: "WeakKeyDictionary[object, tuple[Words[int], Signature]]" = WeakKeyDictionary()


def flatten(group: Any, words: "Words[int]") -> Signature:
    """Append each number of a tuple or dataclass, and each array's address and shape.

    A frozen dataclass keeps its arrays, so one that is compared by identity is read only once.
    """
    if isinstance(group, tuple) or group.__dataclass_params__.eq or not group.__dataclass_params__.frozen:
        return _read(group, words)
    if (known := _flattened.get(group)) is None:
        own = Words("q")
        known = _flattened[group] = own, _read(group, own)
    words.extend(known[0])
    return known[1]


def _read(group: Any, words: "Words[int]") -> Signature:
    kinds: list[object] = [type(group)]
    for value in members(group):
        if isinstance(value, np.ndarray):
            if not value.flags.c_contiguous:
                raise TypeError("a kernel takes only C-contiguous arrays")
            words.extend((value.ctypes.data, *value.shape))
            kinds.append((_NAMES.get(value.dtype) or value.dtype.name, value.ndim))
        elif isinstance(value, float | np.floating):
            words.frombytes(struct.pack("d", value))
            kinds.append(float)
        elif isinstance(value, int | np.integer | np.bool_):
            words.append(int(value))
            kinds.append(bool if isinstance(value, bool | np.bool_) else int)
        else:
            kinds.append(flatten(value, words))
    return tuple(kinds)


def members(group: Any) -> Iterable[Any]:
    return group if isinstance(group, tuple) else map(group.__getattribute__, group.__dataclass_fields__)


def arrays_in(group: Any) -> Iterator[Any]:
    for value in members(group):
        if isinstance(value, np.ndarray):
            yield value
        elif not np.isscalar(value):
            yield from arrays_in(value)


def is_array(kind: Any) -> bool:
    return isinstance(kind, tuple) and isinstance(kind[0], str)


def width(kind: Any) -> int:
    """Return the number of words that a member takes."""
    if not isinstance(kind, tuple):
        return 1
    return 1 + int(kind[1]) if is_array(kind) else sum(map(width, kind[1:]))


def member_names(signature: Signature) -> list[str]:
    group = signature[0]
    return [field.name for field in fields(group)] if is_dataclass(group) else list(getattr(group, "_fields", ()))


def described(kind: Any) -> str:
    """Spell a signature out, with the names of all members."""
    if not isinstance(kind, tuple) or is_array(kind):
        return repr(kind)
    return f"{kind[0].__name__}{member_names(kind)}({', '.join(map(described, kind[1:]))})"
