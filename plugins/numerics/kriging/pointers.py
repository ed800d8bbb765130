"""Bare pointers into contiguous arrays, for use inside kernels.

Indices are flat, unchecked and never wrap, so inner loops pay nothing for the chance of a negative one.
"""

from collections.abc import Callable
from typing import Any, TypeAlias

from numba import extending, types

Pointer: TypeAlias = Any

# Callers leave out an intrinsic's first parameter, which numba's own annotation does not say.
intrinsic: Callable[[Callable[..., Any]], Callable[..., Any]] = extending.intrinsic


def _start(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    return context.make_array(kind)(context, builder, value).data if isinstance(kind, types.Array) else value


def emit_address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.gep(_start(context, builder, values[0], signature.args[0]), [values[1]])


@intrinsic
def address(_: Any, items: Any, offset: Any) -> Any:
    """A pointer to the item so many after the start of an array, or after a pointer."""
    return types.CPointer(items.dtype)(items, types.intp), emit_address


@intrinsic
def addresses(_: Any, arrays: Any) -> Any:
    """A tuple or named tuple of arrays as the same kind of tuple of pointers."""
    kinds = [types.CPointer(array.dtype) for array in arrays]
    result = types.BaseTuple.from_types(kinds, getattr(arrays, "instance_class", None))

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        parts = [(builder.extract_value(values[0], at), kind) for at, kind in enumerate(arrays)]
        return context.make_tuple(builder, result, [_start(context, builder, *part) for part in parts])

    return result(arrays), emit
