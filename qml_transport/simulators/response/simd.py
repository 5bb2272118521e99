"""Short complex vectors for numba, each held in one SIMD register.

LLVM does not vectorise the small matrix products of the walk unaided. These few operations are
written in its portable vector types, which it maps to whatever the processor has.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model

_FAST = ("fast",)


class _Vector(types.Type):
    """``lanes`` complex numbers, with their real and imaginary parts interleaved."""

    def __init__(self, lanes: int) -> None:
        self.lanes = lanes
        super().__init__(f"ComplexVector{lanes}")


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: _Vector) -> None:
        super().__init__(manager, vector, ir.VectorType(ir.DoubleType(), 2 * vector.lanes))


def _address(context: Any, builder: Any, array_type: Any, values: Any, of: Any) -> Any:
    array, index = values[:2]
    data = context.make_array(array_type)(context, builder, array).data
    return builder.gep(builder.bitcast(data, context.get_value_type(of).as_pointer()), [index])


def _shuffled(builder: Any, vector: Any, order: list[int]) -> Any:
    mask = ir.Constant(ir.VectorType(ir.IntType(32), len(order)), order)
    return builder.shuffle_vector(vector, vector, mask)


def _repeated(builder: Any, number: Any, like: Any) -> Any:
    first = builder.insert_element(like.type(ir.Undefined), number, ir.IntType(32)(0))
    return _shuffled(builder, first, [0] * like.type.count)


@intrinsic
def load(_: Any, array: Any, index: Any, lanes: Any) -> Any:
    """Vector number ``index`` of a contiguous complex array, of 1, 2 or 4 = len(lanes) numbers."""
    vector = _Vector(len(lanes))

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, array, values, vector), align=8)

    return vector(array, types.intp, lanes), generate


@intrinsic
def store(_: Any, array: Any, index: Any, vector: Any) -> Any:
    """Overwrite vector number ``index`` of a contiguous complex array."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, array, values, vector), align=8)

    return types.none(array, types.intp, vector), generate


@intrinsic
def prefetch(_: Any, array: Any, index: Any, lanes: Any) -> Any:
    """Start to bring vector number ``index`` into the cache, without waiting for it."""
    vector = _Vector(len(lanes))

    def generate(context: Any, builder: Any, _: Any, values: Any) -> None:
        pointer, number = ir.IntType(8).as_pointer(), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [pointer, number, number, number])
        function = builder.module.declare_intrinsic("llvm.prefetch", [pointer], kind)
        address = builder.bitcast(_address(context, builder, array, values, vector), pointer)
        to_read, keep_close, is_data = number(0), number(3), number(1)
        builder.call(function, [address, to_read, keep_close, is_data])

    return types.none(array, types.intp, lanes), generate


@intrinsic
def negative(_: Any, vector: Any) -> Any:
    """``-vector``."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.fneg(values[0])

    return vector(vector), generate


@intrinsic
def add_product(_: Any, total: Any, vector: Any, factor: Any) -> Any:
    """``total + vector * factor``, for a complex number ``factor``."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        result, given, number = values
        swapped = _shuffled(builder, given, [i ^ 1 for i in range(2 * vector.lanes)])
        times_i = builder.fmul(swapped, given.type([-1.0, 1.0] * vector.lanes))
        for part, term in enumerate([given, times_i]):
            weight = _repeated(builder, builder.extract_value(number, part), given)
            result = builder.fadd(result, builder.fmul(term, weight, flags=_FAST), flags=_FAST)
        return result

    return total(total, vector, types.complex128), generate
