"""Teaches numba to read the row of words. A dataclass stays a pointer into it, and so costs nothing to pass on."""

from dataclasses import is_dataclass
from itertools import accumulate
from typing import Any

import numpy as np
from llvmlite import ir
from numba import from_dtype, types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, intrinsic, lower_getattr_generic, models, register_model
from numba.np.arrayobj import populate_array

from cutstream_core.compiled.arguments import Signature, described, is_array, member_names, width

_WORD = ir.IntType(64)
_NUMBERS = {int: types.int64, float: types.float64, bool: types.boolean}


def unpacker(signature: Signature) -> Any:
    """Return a compiled function from the row's address to the tuple of arguments."""

    def typed(_context: Any, address: Any) -> Any:
        def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
            return _read(context, builder, signature, values[0], 1)

        return _type(signature)(address), generate

    return intrinsic(typed)


class _Reference(types.Type):  # type: ignore[misc]
    def __init__(self, signature: Signature) -> None:
        super().__init__(described(signature))
        self.members = dict(zip(member_names(signature), _placed(signature, 0), strict=True))

    @property
    def mangling_args(self) -> tuple[str, tuple[()]]:
        return f"Reference{self._code}", ()


class _Members(AttributeTemplate):  # type: ignore[misc]
    key = _Reference

    def generic_resolve(self, reference: _Reference, name: str) -> Any:
        return _type(reference.members[name][0]) if name in reference.members else None


def _read_member(context: Any, builder: Any, reference: _Reference, address: Any, name: str) -> Any:
    kind, offset = reference.members[name]
    return _read(context, builder, kind, address, offset)


def _placed(signature: Signature, offset: int) -> list[tuple[Any, int]]:
    return list(zip(signature[1:], accumulate(map(width, signature[1:]), initial=offset), strict=False))


def _type(kind: Any) -> Any:
    if kind in _NUMBERS:
        return _NUMBERS[kind]
    if is_array(kind):
        return types.Array(from_dtype(np.dtype(kind[0])), kind[1], "C")
    return (
        _Reference(kind) if is_dataclass(kind[0]) else types.BaseTuple.from_types(list(map(_type, kind[1:])), kind[0])
    )


def _read(context: Any, builder: Any, kind: Any, address: Any, offset: int) -> Any:
    def place(index: int) -> Any:
        return builder.gep(builder.bitcast(address, _WORD.as_pointer()), [_WORD(offset + index)])

    def word(index: int, as_type: Any = _WORD) -> Any:
        value = builder.load(builder.bitcast(place(index), as_type.as_pointer()))
        # The row never changes, so LLVM may lift these loads out of loops that write to arrays.
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
        return value

    own = _type(kind)
    if kind in _NUMBERS:
        return builder.trunc(word(0), ir.IntType(1)) if kind is bool else word(0, context.get_value_type(own))
    if isinstance(own, _Reference):
        return builder.bitcast(place(0), cgutils.voidptr_t)
    if not is_array(kind):
        members = [_read(context, builder, member, address, start) for member, start in _placed(kind, offset)]
        return context.make_tuple(builder, own, members)
    array, shape = context.make_array(own)(context, builder), [word(1 + axis) for axis in range(own.ndim)]
    size = _WORD(np.dtype(kind[0]).itemsize)
    strides = list(accumulate(reversed(shape[1:]), builder.mul, initial=size))[::-1]
    populate_array(array, word(0, array.data.type), shape, strides, size, meminfo=None)
    return array._getvalue()


register_model(_Reference)(models.OpaqueModel)
infer_getattr(_Members)
lower_getattr_generic(_Reference)(_read_member)
