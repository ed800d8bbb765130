"""Sixteen doubles as one value inside kernels.

The loops of local kriging are too short for the compiler's own vectoriser. LLVM maps this type onto
whatever registers the processor has. Loads and stores take a flat offset and check no bounds.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

WIDTH = 16
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_INDICES = ir.VectorType(ir.IntType(32), WIDTH)

# Callers leave out an intrinsic's first parameter, which numba's own annotation does not say.
intrinsic: Callable[[Callable[..., Any]], Callable[..., Any]] = extending.intrinsic


class LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


LANES = LanesType()


@register_model(LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def _spread(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    """Lanes as they are, or a number copied into every lane."""
    if kind == LANES:
        return value
    number = context.cast(builder, value, kind, types.float64)
    first = builder.insert_element(_VECTOR(ir.Undefined), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, _INDICES([0] * WIDTH))


def _lanewise(emit: Callable[..., Any], *kinds: Any, result: Any = LANES) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        return emit(builder, *(_spread(context, builder, *pair) for pair in pairs))

    return result(*kinds), generate


def _call(builder: Any, name: str, *values: Any) -> Any:
    signature = ir.FunctionType(_VECTOR, [_VECTOR] * len(values))
    function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.v{WIDTH}f64")
    return builder.call(function, values)


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    return builder.gep(data, [values[1]])


def _read(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kind = ir.VectorType(context.get_data_type(signature.args[0].dtype), WIDTH)
    address = builder.bitcast(_address(context, builder, signature, values), kind.as_pointer())
    loaded = builder.load(address, align=4)
    return loaded if kind == _VECTOR else builder.fpext(loaded, _VECTOR)


def _write(context: Any, builder: Any, signature: Any, values: Any) -> None:
    address = builder.bitcast(_address(context, builder, signature, values), _VECTOR.as_pointer())
    builder.store(_spread(context, builder, values[2], signature.args[2]), address, align=8)


def _lesser(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", a, b), a, b)


def _greater(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


def _fold(combine: Callable[..., Any], kind: Any) -> Any:
    def emit(builder: Any, value: Any) -> Any:
        half = WIDTH
        while half := half // 2:
            turned = _INDICES([(lane + half) % WIDTH for lane in range(WIDTH)])
            value = combine(builder, value, builder.shuffle_vector(value, value, turned))
        return builder.extract_element(value, ir.IntType(32)(0))

    return _lanewise(emit, kind, result=types.float64)


@intrinsic
def load(_: Any, array: Any, offset: Any) -> Any:
    """WIDTH consecutive items of a contiguous float32 or float64 array."""
    return LANES(array, types.intp), _read


@intrinsic
def store(_: Any, array: Any, offset: Any, value: Any) -> Any:
    return types.void(array, types.intp, value), _write


@intrinsic
def item(_: Any, array: Any, offset: Any) -> Any:
    """One item of a contiguous array, without the cost of allowing for a negative index."""
    return array.dtype(array, types.intp), lambda *call: call[1].load(_address(*call))


@intrinsic
def spread(_: Any, number: Any) -> Any:
    return _lanewise(lambda builder, value: value, number)


@intrinsic
def less_product(_: Any, start: Any, a: Any, b: Any) -> Any:
    """start - a * b, fused where the processor can."""

    def emit(builder: Any, start: Any, a: Any, b: Any) -> Any:
        return _call(builder, "fmuladd", builder.fneg(a), b, start)

    return _lanewise(emit, start, a, b)


@intrinsic
def root(_: Any, value: Any) -> Any:
    return _lanewise(lambda builder, value: _call(builder, "sqrt", value), value)


@intrinsic
def raised(_: Any, value: Any, power: Any) -> Any:
    return _lanewise(lambda builder, value, power: _call(builder, "pow", value, power), value, power)


@intrinsic
def if_at_most(_: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    """`then` in the lanes where a <= b, else `otherwise`."""

    def emit(builder: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<=", a, b), then, otherwise)

    return _lanewise(emit, a, b, then, otherwise)


@intrinsic
def lesser(_: Any, a: Any, b: Any) -> Any:
    return _lanewise(_lesser, a, b)


@intrinsic
def greater(_: Any, a: Any, b: Any) -> Any:
    return _lanewise(_greater, a, b)


@intrinsic
def least(_: Any, value: Any) -> Any:
    return _fold(_lesser, value)


@intrinsic
def greatest(_: Any, value: Any) -> Any:
    return _fold(_greater, value)


@intrinsic
def total(_: Any, value: Any) -> Any:
    return _fold(ir.IRBuilder.fadd, value)


def _define(symbol: Callable[..., Any], instruction: Callable[..., Any]) -> None:
    """Give lanes an arithmetic operator. Lowering it directly compiles much faster than `overload`."""
    type_callable(symbol)(lambda _: lambda a, b: LANES if LANES in (a, b) else None)
    for kinds in ((LANES, LANES), (LANES, types.Number), (types.Number, LANES)):
        lower_builtin(symbol, *kinds)(_lanewise(instruction)[1])


_define(operator.add, ir.IRBuilder.fadd)
_define(operator.sub, ir.IRBuilder.fsub)
_define(operator.mul, ir.IRBuilder.fmul)
_define(operator.truediv, ir.IRBuilder.fdiv)
