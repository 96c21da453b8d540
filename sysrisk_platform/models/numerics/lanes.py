"""A numba type that holds one single-precision number for each of `WIDTH` chains.

Arithmetic on it compiles to whatever vector instructions the processor has, and its values stay in
registers across a loop. Loops over arrays of chains would go through memory at every operation.
These functions work only inside kernels, and nothing checks bounds.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable
from numpy.typing import NDArray

WIDTH = 32
Singles = NDArray[np.float32]

_VECTOR = ir.VectorType(ir.FloatType(), WIDTH)
_INTEGERS = ir.VectorType(ir.IntType(32), WIDTH)
_CACHE_LINE = 64
_ROUNDER = 1.5 * 2**23
# Chebyshev's interpolation of 2^x from -0.5 to 0.5, the highest power first.
_POWER_SERIES = (0.00133909, 0.00967603, 0.05550357, 0.24022107, 0.69314719, 1.00000008)

# numba's annotation counts the typing context among the arguments, which callers do not pass.
intrinsic: Any = extending.intrinsic


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name=f"Lanes{WIDTH}")


_LANES = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def lane_array(rows: int) -> Singles:
    """Zeros, rows x WIDTH, placed so that no load straddles two cache lines."""
    raw = np.zeros(rows * WIDTH + _CACHE_LINE, np.float32)
    first = -raw.ctypes.data % _CACHE_LINE // raw.itemsize
    return raw[first : first + rows * WIDTH].reshape(rows, WIDTH)


def _as_vector(context: Any, builder: Any, value: Any, numba_type: Any) -> Any:
    if numba_type == _LANES:
        return value
    single = context.cast(builder, value, numba_type, types.float32)
    first = builder.insert_element(_VECTOR(ir.Undefined), single, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, _INTEGERS(None))


def _vectors(context: Any, builder: Any, signature: Any, arguments: Any) -> list[Any]:
    pairs = zip(arguments, signature.args, strict=True)
    return [_as_vector(context, builder, *pair) for pair in pairs]


def _emitting(emit: Callable[..., Any]) -> Callable[..., Any]:
    """A code generator that gives `emit` its arguments as vectors, numbers repeated."""
    return lambda context, builder, *call: emit(builder, *_vectors(context, builder, *call))


def _row_address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    row = context.cast(builder, arguments[1], signature.args[1], types.intp)
    first = builder.gep(array.data, [builder.mul(row, cgutils.intp_t(WIDTH))])
    return builder.bitcast(first, _VECTOR.as_pointer())


@intrinsic
def load(_: Any, array: Any, row: Any) -> Any:
    """A row of a `lane_array`."""

    def generate(context: Any, builder: Any, *call: Any) -> Any:
        return builder.load(_row_address(context, builder, *call), align=4, typ=_VECTOR)

    return _LANES(array, row), generate


@intrinsic
def store(_: Any, array: Any, row: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = _as_vector(context, builder, arguments[2], signature.args[2])
        builder.store(vector, _row_address(context, builder, signature, arguments), align=4)
        return context.get_dummy_value()

    return types.none(array, row, value), generate


@intrinsic
def repeat(_: Any, number: Any) -> Any:
    return _LANES(number), _emitting(lambda _, vector: vector)


@intrinsic
def if_greater(_: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    """In each lane, `then` if left > right, else `otherwise`."""

    def emit(builder: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", left, right), then, otherwise)

    return _LANES(left, right, then, otherwise), _emitting(emit)


@intrinsic
def binary_exponent(_: Any, positive: Any) -> Any:
    """The whole number e for which positive = significand x 2^e."""

    def emit(builder: Any, vector: Any) -> Any:
        biased = builder.lshr(builder.bitcast(vector, _INTEGERS), _INTEGERS([23] * WIDTH))
        return builder.sitofp(builder.sub(biased, _INTEGERS([127] * WIDTH)), _VECTOR)

    return _LANES(positive), _emitting(emit)


@intrinsic
def significand(_: Any, positive: Any) -> Any:
    """The number in [1, 2) with the same binary digits."""

    def emit(builder: Any, vector: Any) -> Any:
        digits = builder.and_(builder.bitcast(vector, _INTEGERS), _INTEGERS([0x7FFFFF] * WIDTH))
        return builder.bitcast(builder.or_(digits, _INTEGERS([127 << 23] * WIDTH)), _VECTOR)

    return _LANES(positive), _emitting(emit)


@intrinsic
def power_of_two(_: Any, exponent: Any) -> Any:
    """Within 3e-7 of it, for an exponent between -126 and 126."""

    def emit(builder: Any, vector: Any) -> Any:
        # The sum is rounded to a whole number, which its last bits then hold.
        shifted = builder.fadd(vector, _VECTOR([_ROUNDER] * WIDTH))
        fraction = builder.fsub(vector, builder.fsub(shifted, _VECTOR([_ROUNDER] * WIDTH)))
        power = _VECTOR([_POWER_SERIES[0]] * WIDTH)
        for term in _POWER_SERIES[1:]:
            power = builder.fmul(power, fraction, flags=("contract",))
            power = builder.fadd(power, _VECTOR([term] * WIDTH), flags=("contract",))
        whole = builder.shl(builder.bitcast(shifted, _INTEGERS), _INTEGERS([23] * WIDTH))
        return builder.bitcast(builder.add(builder.bitcast(power, _INTEGERS), whole), _VECTOR)

    return _LANES(exponent), _emitting(emit)


@intrinsic
def square_root(_: Any, value: Any) -> Any:
    def emit(builder: Any, vector: Any) -> Any:
        kind, name = ir.FunctionType(_VECTOR, [_VECTOR]), f"llvm.sqrt.v{WIDTH}f32"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [vector])

    return _LANES(value), _emitting(emit)


def _define_operator(instruction: str, *operators: Callable[[Any, Any], Any]) -> None:
    def emit(builder: Any, left: Any, right: Any) -> Any:
        return getattr(builder, instruction)(left, right, flags=("contract",))

    def result_type(_: Any) -> Callable[[Any, Any], Any]:
        return lambda left, right: _LANES if _LANES in (left, right) else None

    for function in operators:
        type_callable(function)(result_type)
        for pair in ((_LANES, _LANES), (_LANES, types.Number), (types.Number, _LANES)):
            lower_builtin(function, *pair)(_emitting(emit))


_define_operator("fadd", operator.add, operator.iadd)
_define_operator("fsub", operator.sub, operator.isub)
_define_operator("fmul", operator.mul, operator.imul)
_define_operator("fdiv", operator.truediv)
