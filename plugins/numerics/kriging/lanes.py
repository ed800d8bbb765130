"""Eight doubles as one value inside kernels.

The loops of local kriging are too short for the compiler's own vectoriser. LLVM maps this type onto
whatever registers the processor has. Loads and stores take an array or a pointer with a flat offset, and
check no bounds.
"""

import math
import operator
from collections.abc import Callable
from functools import partial
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from .pointers import emit_address, intrinsic

WIDTH = 8
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_INDICES = ir.VectorType(ir.IntType(32), WIDTH)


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


def _read(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kind = ir.VectorType(context.get_data_type(signature.args[0].dtype), WIDTH)
    address = builder.bitcast(emit_address(context, builder, signature, values), kind.as_pointer())
    loaded = builder.load(address, align=4)
    return loaded if kind == _VECTOR else builder.fpext(loaded, _VECTOR)


def _write(context: Any, builder: Any, signature: Any, values: Any) -> None:
    start = builder.bitcast(emit_address(context, builder, signature, values), _VECTOR.as_pointer())
    for at, kind in enumerate(signature.args[2]):
        lanes = _spread(context, builder, builder.extract_value(values[2], at), kind)
        builder.store(lanes, builder.gep(start, [ir.IntType(32)(at)]), align=8)


def _choose(symbol: str, builder: Any, a: Any, b: Any) -> Any:
    compare = builder.icmp_signed if isinstance(a.type, ir.IntType) else builder.fcmp_ordered
    return builder.select(compare(symbol, a, b), a, b)


_lesser, _greater = partial(_choose, "<"), partial(_choose, ">")


def _extreme(choose: Callable[..., Any], *kinds: Any) -> Any:
    """Of lanes or of plain numbers, for which `min` and `max` would each be compiled anew."""
    if LANES in kinds:
        return _lanewise(choose, *kinds)
    kind = types.intp if all(isinstance(kind, types.Integer) for kind in kinds) else types.float64
    return kind(kind, kind), lambda context, builder, signature, values: choose(builder, *values)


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
def store(_: Any, array: Any, offset: Any, *values: Any) -> Any:
    """Write one value of lanes after another."""
    return types.void(array, types.intp, types.StarArgTuple.from_types(values)), _write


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
def exponential(_: Any, value: Any) -> Any:
    """exp of lanes that are not positive, to 1e-15 or so. The C library would take them one by one."""

    def every(number: float) -> Any:
        return _VECTOR([number] * WIDTH)

    def emit(builder: Any, x: Any) -> Any:
        # x = n·log(2) + rest. Adding the large number rounds n, and leaves 1023 + n in the lowest bits.
        x, large = _greater(builder, x, every(-700.0)), every(1.5 * 2**52 + 1023)
        bits = _call(builder, "fmuladd", x, every(1 / math.log(2)), large)
        rest = _call(builder, "fmuladd", builder.fsub(bits, large), every(-math.log(2)), x)
        series = every(1 / math.factorial(12))
        for power in reversed(range(12)):
            series = _call(builder, "fmuladd", series, rest, every(1 / math.factorial(power)))
        whole = ir.VectorType(ir.IntType(64), WIDTH)
        two_to_n = builder.shl(builder.bitcast(bits, whole), whole([52] * WIDTH))
        return builder.fmul(series, builder.bitcast(two_to_n, _VECTOR))

    return _lanewise(emit, value)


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
    return _extreme(_lesser, a, b)


@intrinsic
def greater(_: Any, a: Any, b: Any) -> Any:
    return _extreme(_greater, a, b)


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
