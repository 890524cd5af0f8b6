"""Sixteen single-precision numbers as one value in Numba code.

The type maps to an LLVM vector, which LLVM fits to whatever registers the CPU has. Numba's own loop
vectoriser cannot keep many running sums in registers, and lets the order of a sum depend on the
CPU; here the order is fixed. Loads and stores take flat arrays and check no bounds.

Without AVX-512, sixteen lanes take two of only sixteen registers. A loop with many running sums
therefore works on one `PART` of the lanes at a time, which gives each lane the same result.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import config, types
from numba.core import cgutils, codegen
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable
from numpy.typing import DTypeLike, NDArray

_FEATURES = codegen.get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES

WIDTH = 16
PART = WIDTH if "+avx512f" in _FEATURES.split(",") else WIDTH // 2
Floats = NDArray[np.float32]
Lanes = Any  # in annotations: the type exists only in compiled code

_INT = ir.IntType(32)


class LanesType(types.Type):
    """Numba's type for `count` lanes, by default of single precision."""

    def __init__(self, count: int, element: Any = types.float32) -> None:
        self.count, self.element = count, element
        super().__init__(name=f"Lanes{count}x{element}")

    @property
    def vector(self) -> Any:
        """LLVM's type for the lanes."""
        is_single = self.element == types.float32
        return ir.VectorType(ir.FloatType() if is_single else ir.DoubleType(), self.count)


@register_model(LanesType)
class _LanesModel(models.PrimitiveModel):
    """The LLVM vector that holds a value of `LanesType`."""

    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, numba_type.vector)


def aligned_zeros(shape: tuple[int, ...], dtype: DTypeLike = np.float32) -> NDArray[Any]:
    """Return zeros that start on a cache line, so that no load straddles two."""
    size = math.prod(shape)
    spare = np.zeros(size + WIDTH, dtype)
    skip = -spare.ctypes.data % (4 * WIDTH) // spare.itemsize
    return spare[skip : skip + size].reshape(shape)


def integer_vector(values: Any) -> Any:
    """Return these integers as a constant of LLVM."""
    return ir.Constant(ir.VectorType(_INT, len(values)), list(values))


def _repeat(builder: Any, scalar: Any, count: int) -> Any:
    vector = ir.Constant(ir.VectorType(scalar.type, count), ir.Undefined)
    first = builder.insert_element(vector, scalar, _INT(0))
    return builder.shuffle_vector(first, first, integer_vector([0] * count))


def _common_type(*operands: Any) -> Any:
    """Return the type of the lanes among the operands, or `None` unless there is just one."""
    kinds = {kind for kind in operands if isinstance(kind, LanesType)}
    return kinds.pop() if len(kinds) == 1 else None


def _lanewise(emit: Callable[..., Any]) -> Callable[..., Any]:
    """Hand `emit` the arguments as vectors, with a scalar repeated in every lane."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lanes = signature.return_type
        vectors = [
            value
            if kind == lanes
            else _repeat(builder, context.cast(builder, value, kind, lanes.element), lanes.count)
            for kind, value in zip(signature.args, values, strict=True)
        ]
        return emit(builder, *vectors)

    return generate


def _operation(emit: Callable[..., Any], *operands: Any) -> Any:
    lanes = _common_type(*operands)
    return (lanes(*operands), _lanewise(emit)) if lanes else None


def _define_operator(function: Any, instruction: str) -> None:
    type_callable(function)(lambda context: lambda left, right: _common_type(left, right))
    generate = _lanewise(lambda builder, left, right: getattr(builder, instruction)(left, right))
    for operands in ((LanesType,) * 2, (LanesType, types.Number), (types.Number, LanesType)):
        lower_builtin(function, *operands)(generate)


_define_operator(operator.add, "fadd")
_define_operator(operator.sub, "fsub")
_define_operator(operator.mul, "fmul")
_define_operator(operator.truediv, "fdiv")


def _larger(builder: Any, left: Any, right: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", left, right), left, right)


def _address(context: Any, builder: Any, signature: Any, values: Any, kind: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, values[0])
    return builder.bitcast(builder.gep(array.data, [values[1]]), kind.as_pointer())


def makers(lanes: LanesType) -> tuple[Any, Any, Any]:
    """Return the functions that make these lanes. All others take the type from their operands."""
    count, floats = lanes.count, lanes.vector

    @intrinsic
    def fill(typing: Any, value: Any) -> Any:
        """Return the same number in every lane."""
        return lanes(value), _lanewise(lambda builder, vector: vector)

    @intrinsic
    def load(typing: Any, array: Any, at: Any) -> Any:
        """Return array[at : at + count]. An array of single precision serves any lanes."""

        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            stored = LanesType(count, array.dtype).vector
            vector = builder.load(_address(context, builder, signature, values, stored), align=4)
            return vector if stored == floats else builder.fpext(vector, floats)

        fits = array.dtype in (lanes.element, types.float32)
        return (lanes(array, types.intp), generate) if fits else None

    @intrinsic
    def load_difference(typing: Any, array: Any, at: Any, origin: Any) -> Any:
        """Return array[at : at + count] - origin of int32 or float64, rounded afterwards."""

        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            origins = _repeat(builder, values[2], count)
            address = _address(context, builder, signature, values, origins.type)
            exact = builder.load(address, align=4)
            if array.dtype == types.int32:
                return builder.sitofp(builder.sub(exact, origins), floats)
            return builder.fptrunc(builder.fsub(exact, origins), floats)

        signature = lanes(array, types.intp, array.dtype)
        return (signature, generate) if array.dtype in (types.int32, types.float64) else None

    return fill, load, load_difference


fill, load, load_difference = makers(LanesType(WIDTH))
fill_part, load_part, load_part_difference = makers(LanesType(PART))


@intrinsic
def repeat_part(typing: Any, array: Any, at: Any) -> Any:
    """Return array[at] of a flat float32 array, in every lane of a part."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _address(context, builder, signature, values, ir.FloatType())
        return _repeat(builder, builder.load(address), PART)

    return (LanesType(PART)(array, types.intp), generate) if array.dtype == types.float32 else None


@intrinsic
def store(typing: Any, array: Any, at: Any, value: Any) -> Any:
    """Write the lanes to an array of their precision, from `at` on."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _address(context, builder, signature, values, values[2].type)
        builder.store(values[2], address, align=4)
        return context.get_dummy_value()

    fits = isinstance(value, LanesType) and array.dtype == value.element
    return (types.none(array, types.intp, value), generate) if fits else None


@intrinsic
def prefetch(typing: Any, array: Any, at: Any) -> Any:
    """Ask for the cache line of array[at], which may lie outside the array."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _address(context, builder, signature, values, ir.IntType(8))
        kind = ir.FunctionType(ir.VoidType(), [address.type, _INT, _INT, _INT])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, _INT(0), _INT(3), _INT(1)])  # read, keep close, data
        return context.get_dummy_value()

    return types.none(array, types.intp), generate


@intrinsic
def fma(typing: Any, a: Any, b: Any, c: Any) -> Any:
    """Return a * b + c, in one instruction where the CPU has it."""

    def emit(builder: Any, *operands: Any) -> Any:
        floats = operands[0].type
        name = f"llvm.fmuladd.v{floats.count}{floats.element.intrinsic_name}"
        kind = ir.FunctionType(floats, [floats] * 3)
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), operands)

    return _operation(emit, a, b, c)


@intrinsic
def negative(typing: Any, a: Any) -> Any:
    """Return -a, which costs nothing as an operand of `fma`."""
    return _operation(lambda builder, vector: builder.fneg(vector), a)


@intrinsic
def maximum(typing: Any, a: Any, b: Any) -> Any:
    """Return the larger of a and b, lane by lane."""
    return _operation(_larger, a, b)


@intrinsic
def zero_where_negative(typing: Any, test: Any, value: Any) -> Any:
    """Return `value` where test >= 0, and zero elsewhere."""

    def emit(builder: Any, tested: Any, kept: Any) -> Any:
        zero = ir.Constant(kept.type, None)
        return builder.select(builder.fcmp_ordered(">=", tested, zero), kept, zero)

    return _operation(emit, test, value)


@intrinsic
def add_to_exponent(typing: Any, value: Any, low_bits: Any) -> Any:
    """Return value * 2^n, where n is the integer in the lowest mantissa bits of `low_bits`."""

    def emit(builder: Any, scaled: Any, bits: Any) -> Any:
        shift = integer_vector([23] * bits.type.count)
        shifted = builder.shl(builder.bitcast(bits, shift.type), shift)
        return builder.bitcast(builder.add(builder.bitcast(scaled, shift.type), shifted), bits.type)

    return _operation(emit, value, low_bits)


@intrinsic
def pack(typing: Any, high: Any, low: Any) -> Any:
    """Pack two numbers in one, each to 2^-8. It reads as `high`; `unpack_low` gives the other."""

    def emit(builder: Any, *pair: Any) -> Any:
        def each(value: int) -> Any:
            return integer_vector([value] * pair[0].type.count)

        upper, lower = (builder.bitcast(vector, each(0).type) for vector in pair)
        tail = builder.lshr(builder.add(lower, each(0x8000)), each(16))
        # The tail will be read as part of `high`, so the rounding allows for it.
        head = builder.add(upper, builder.sub(each(0x8000), tail))
        wrapped = builder.icmp_signed("<", builder.xor(head, upper), each(0))  # `high` is zero
        head = builder.select(wrapped, upper, head)
        return builder.bitcast(builder.or_(builder.and_(head, each(-0x10000)), tail), pair[0].type)

    return _operation(emit, high, low)


@intrinsic
def unpack_low(typing: Any, packed: Any) -> Any:
    """Return the second number of `pack`."""

    def emit(builder: Any, vector: Any) -> Any:
        shift = integer_vector([16] * vector.type.count)
        return builder.bitcast(builder.shl(builder.bitcast(vector, shift.type), shift), vector.type)

    return _operation(emit, packed)


def folded(value: Any, combine: Callable[..., Any]) -> Any:
    """Return an intrinsic's signature and code that combine all lanes, in halves, to one number."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = values[0]
        for bit in reversed(range(value.count.bit_length() - 1)):
            order = integer_vector([lane ^ (1 << bit) for lane in range(value.count)])
            vector = combine(builder, vector, builder.shuffle_vector(vector, vector, order))
        return builder.extract_element(vector, _INT(0))

    return value.element(value), generate


@intrinsic
def largest(typing: Any, value: Any) -> Any:
    """Return the largest of the lanes."""
    return folded(value, _larger)


@intrinsic
def lane_totals(typing: Any, values: Any) -> Any:
    """Return sixteen lanes, of which the k-th is the sum over the lanes of the k-th value.

    Neighbours are added in pairs, so the totals of two parts add up to exactly that of the whole.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vectors, count = cgutils.unpack_tuple(builder, arguments[0]), values.dtype.count
        vectors += [ir.Constant(vectors[0].type, None)] * (WIDTH - len(vectors))
        even, odd = (integer_vector(range(first, 2 * count, 2)) for first in (0, 1))
        while len(vectors) * count > WIDTH:
            vectors = [
                builder.fadd(builder.shuffle_vector(a, b, even), builder.shuffle_vector(a, b, odd))
                for a, b in zip(vectors[::2], vectors[1::2], strict=True)
            ]
        return builder.shuffle_vector(vectors[0], vectors[-1], integer_vector(range(WIDTH)))

    return LanesType(WIDTH)(values), generate


@intrinsic
def as_doubles(typing: Any, value: Any) -> Any:
    """Return the lanes as a tuple of doubles."""
    result = types.UniTuple(types.float64, value.count)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lanes = (builder.extract_element(values[0], _INT(lane)) for lane in range(value.count))
        return context.make_tuple(
            builder, result, [builder.fpext(x, ir.DoubleType()) for x in lanes]
        )

    return result(value), generate
