"""Sixteen single-precision numbers as one value in Numba code.

The type maps to an LLVM vector, which LLVM fits to whatever registers the CPU has. Numba's own loop
vectoriser cannot keep many running sums in registers, and lets the order of a sum depend on the
CPU; here the order is fixed. Loads and stores take flat arrays and check no bounds.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable
from numpy.typing import DTypeLike, NDArray

WIDTH = 16
Floats = NDArray[np.float32]
Lanes = Any  # in annotations: the type exists only in compiled code

_INT = ir.IntType(32)
_FLOATS = ir.VectorType(ir.FloatType(), WIDTH)
_INTS = ir.VectorType(_INT, WIDTH)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_lanes = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _FLOATS)


def aligned_zeros(shape: tuple[int, ...], dtype: DTypeLike = np.float32) -> NDArray[Any]:
    """Zeros of a four-byte type that start on a cache line, so that no load straddles two."""
    size = math.prod(shape)
    spare = np.zeros(size + WIDTH, dtype)
    skip = -spare.ctypes.data % (4 * WIDTH) // 4
    return spare[skip : skip + size].reshape(shape)


def _repeat(builder: Any, scalar: Any) -> Any:
    vector = ir.Constant(ir.VectorType(scalar.type, WIDTH), ir.Undefined)
    first = builder.insert_element(vector, scalar, _INT(0))
    return builder.shuffle_vector(first, first, ir.Constant(_INTS, None))


def _vectors(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    """The arguments as vectors, with a scalar repeated in every lane."""
    return [
        value
        if kind == _lanes
        else _repeat(builder, context.cast(builder, value, kind, types.float32))
        for kind, value in zip(signature.args, values, strict=True)
    ]


def _lanewise(emit: Callable[..., Any]) -> Callable[..., Any]:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return emit(builder, *_vectors(context, builder, signature, values))

    return generate


def _define_operator(function: Any, instruction: str) -> None:
    @type_callable(function)
    def result_type(context: Any) -> Any:
        return lambda left, right: _lanes if _lanes in (left, right) else None

    generate = _lanewise(lambda builder, left, right: getattr(builder, instruction)(left, right))
    for operands in ((_lanes, _lanes), (_lanes, types.Number), (types.Number, _lanes)):
        lower_builtin(function, *operands)(generate)


_define_operator(operator.add, "fadd")
_define_operator(operator.sub, "fsub")
_define_operator(operator.mul, "fmul")
_define_operator(operator.truediv, "fdiv")


def _larger(builder: Any, left: Any, right: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", left, right), left, right)


def _address(context: Any, builder: Any, signature: Any, values: Any, vector: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, values[0])
    return builder.bitcast(builder.gep(array.data, [values[1]]), vector.as_pointer())


@intrinsic
def fill(typing: Any, value: Any) -> Any:
    """The same number in every lane."""
    return _lanes(value), _lanewise(lambda builder, vector: vector)


@intrinsic
def load(typing: Any, array: Any, at: Any) -> Any:
    """array[at : at + 16] of a float32 array."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values, _FLOATS), align=4)

    return (_lanes(array, types.intp), generate) if array.dtype == types.float32 else None


@intrinsic
def load_difference(typing: Any, array: Any, at: Any, origin: Any) -> Any:
    """array[at : at + 16] - origin of an int32 or float64 array, rounded after subtracting."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = ir.VectorType(values[2].type, WIDTH)
        exact = builder.load(_address(context, builder, signature, values, vector), align=4)
        if array.dtype == types.int32:
            return builder.sitofp(builder.sub(exact, _repeat(builder, values[2])), _FLOATS)
        return builder.fptrunc(builder.fsub(exact, _repeat(builder, values[2])), _FLOATS)

    signature = _lanes(array, types.intp, array.dtype)
    return (signature, generate) if array.dtype in (types.int32, types.float64) else None


@intrinsic
def store(typing: Any, array: Any, at: Any, value: Any) -> Any:
    """Write array[at : at + 16] of a float32 array."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _address(context, builder, signature, values, _FLOATS), align=4)
        return context.get_dummy_value()

    signature = types.none(array, types.intp, _lanes)
    return (signature, generate) if array.dtype == types.float32 else None


@intrinsic
def fma(typing: Any, a: Any, b: Any, c: Any) -> Any:
    """a * b + c, in one instruction where the CPU has it."""

    def emit(builder: Any, *operands: Any) -> Any:
        kind = ir.FunctionType(_FLOATS, [_FLOATS] * 3)
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.fmuladd.v{WIDTH}f32")
        return builder.call(function, operands)

    return _lanes(a, b, c), _lanewise(emit)


@intrinsic
def negative(typing: Any, a: Any) -> Any:
    """-a, which costs nothing as an operand of `fma`."""
    return _lanes(a), _lanewise(lambda builder, vector: builder.fneg(vector))


@intrinsic
def maximum(typing: Any, a: Any, b: Any) -> Any:
    """The larger of a and b."""
    return _lanes(a, b), _lanewise(_larger)


@intrinsic
def zero_where_negative(typing: Any, test: Any, value: Any) -> Any:
    """`value` where test >= 0, and zero elsewhere."""

    def emit(builder: Any, tested: Any, kept: Any) -> Any:
        zero = ir.Constant(_FLOATS, None)
        return builder.select(builder.fcmp_ordered(">=", tested, zero), kept, zero)

    return _lanes(test, value), _lanewise(emit)


@intrinsic
def add_to_exponent(typing: Any, value: Any, low_bits: Any) -> Any:
    """value * 2^n, where n is the integer in the lowest mantissa bits of `low_bits`."""

    def emit(builder: Any, scaled: Any, bits: Any) -> Any:
        shifted = builder.shl(builder.bitcast(bits, _INTS), ir.Constant(_INTS, [23] * WIDTH))
        return builder.bitcast(builder.add(builder.bitcast(scaled, _INTS), shifted), _FLOATS)

    return _lanes(value, low_bits), _lanewise(emit)


@intrinsic
def largest(typing: Any, value: Any) -> Any:
    """The largest of the lanes."""

    def emit(builder: Any, vector: Any) -> Any:
        for half in (8, 4, 2, 1):
            order = ir.Constant(_INTS, [lane ^ half for lane in range(WIDTH)])
            vector = _larger(builder, vector, builder.shuffle_vector(vector, vector, order))
        return builder.extract_element(vector, _INT(0))

    return types.float32(value), _lanewise(emit)


@intrinsic
def totals(typing: Any, values: Any) -> Any:
    """For each of up to sixteen values in a tuple, the sum of its lanes as a double."""
    result = types.UniTuple(types.float64, len(values))

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vectors = cgutils.unpack_tuple(builder, arguments[0])
        vectors += [ir.Constant(_FLOATS, None)] * (WIDTH - len(vectors))
        even, odd = (ir.Constant(_INTS, list(range(first, 2 * WIDTH, 2))) for first in (0, 1))
        # Each round adds neighbouring lanes and packs two vectors into one.
        while len(vectors) > 1:
            vectors = [
                builder.fadd(builder.shuffle_vector(a, b, even), builder.shuffle_vector(a, b, odd))
                for a, b in zip(vectors[::2], vectors[1::2], strict=True)
            ]
        sums = [builder.extract_element(vectors[0], _INT(lane)) for lane in range(len(values))]
        return context.make_tuple(
            builder, result, [builder.fpext(x, ir.DoubleType()) for x in sums]
        )

    return result(values), generate
