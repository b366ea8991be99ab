"""A kernel's arguments as a row of 64-bit words, whose first is left for the answer."""

import struct
from array import array
from collections.abc import Iterator
from itertools import count
from typing import Any, TypeAlias

import numpy as np

Words = array
Signature: TypeAlias = tuple[Any, ...]
"""A tuple's class, and then for each member its signature, `int`, `float`, `bool`, or an array's type and rank."""


def flatten(values: tuple[Any, ...], words: "Words[int]") -> Signature:
    """Append each number, and each array's address and shape."""
    kinds: list[object] = [type(values)]
    for value in values:
        if isinstance(value, np.ndarray):
            if not value.flags.c_contiguous:
                raise TypeError("a kernel takes only C-contiguous arrays")
            words.extend((value.ctypes.data, *value.shape))
            kinds.append((_NAMES.get(value.dtype) or value.dtype.name, value.ndim))
        elif isinstance(value, tuple):
            kinds.append(flatten(value, words))
        elif isinstance(value, float | np.floating):
            words.frombytes(struct.pack("d", value))
            kinds.append(float)
        elif isinstance(value, bool | np.bool_):
            words.append(bool(value))
            kinds.append(bool)
        else:
            words.append(value)
            kinds.append(int)
    return tuple(kinds)


def rebuilding(signature: Signature, names: dict[str, object]) -> str:
    """Return an expression that undoes `flatten`, given the row as `pointers`, `words` and `reals`.

    The classes of named tuples are added to `names`.
    """
    return _expression(signature, count(1), names)


def _expression(kind: Any, slots: Iterator[int], names: dict[str, object]) -> str:
    if kind in _NUMBERS:
        return _NUMBERS[kind].format(next(slots))
    if isinstance(kind[0], str):
        address, shape = next(slots), "".join(f"words[{next(slots)}], " for _ in range(kind[1]))
        return f"carray(pointers[{address}], ({shape}), np.{kind[0].replace('bool', 'bool_')})"
    name = "" if kind[0] is tuple else f"{kind[0].__name__}_{len(names)}"
    names[name] = kind[0]
    return f"{name}({''.join(_expression(member, slots, names) + ', ' for member in kind[1:])})"


_NUMBERS = {int: "words[{}]", float: "reals[{}]", bool: "words[{}] != 0"}
_NAMES = {np.dtype(name): name for name in ("bool", "int8", "int32", "int64", "uint8", "uint32", "uint64", "float64")}
"""`dtype.name` is computed anew, and slowly, each time."""
