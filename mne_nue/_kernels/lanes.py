"""A SIMD vector type for numba, on LLVM's portable vectors.

A vector fills one register: `lane_count` values of one type. Arithmetic and
comparisons work lane by lane. `load` and `store` see an array as flat, count in
elements, and check no bounds.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import config, types
from numba.core import cgutils
from numba.extending import (
    intrinsic,
    lower_builtin,
    models,
    register_model,
    type_callable,
)
from numpy.typing import DTypeLike, NDArray


def _register_bytes() -> int:
    """Choose a vector size. Any size gives the same results on any processor."""
    features = config.CPU_FEATURES
    if features is None:
        try:
            features = binding.get_host_cpu_features().flatten()
        except RuntimeError:
            features = ""
    wide = "+avx512f" in features and config.CPU_NAME is None
    return 64 if wide else 32


VECTOR_BYTES = _register_bytes()


def lane_count(dtype: DTypeLike) -> int:
    """Tell how many values of a type one vector holds."""
    return VECTOR_BYTES // np.dtype(dtype).itemsize


def aligned(shape: tuple[int, ...], dtype: DTypeLike) -> NDArray[Any]:
    """Allocate an array whose vectors do not straddle cache lines."""
    size = np.dtype(dtype).itemsize
    for length in shape:
        size *= length
    raw = np.empty(size + 64, np.uint8)
    return np.ndarray(shape, dtype, raw, -raw.__array_interface__["data"][0] % 64)


class Vector(types.Type):
    """The numba type of a vector."""

    def __init__(self, dtype: Any, count: int = 0) -> None:
        self.dtype = dtype
        self.count = count or VECTOR_BYTES * 8 // dtype.bitwidth
        super().__init__(f"Vector({dtype}, {self.count})")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        element = manager.lookup(vector.dtype).get_value_type()
        super().__init__(manager, vector, ir.VectorType(element, vector.count))


def _is_float(value: Any) -> bool:
    return not isinstance(value.type.element, ir.IntType)


def _address(context: Any, builder: Any, kind: Any, array: Any, offset: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    pointer = context.get_value_type(Vector(kind.dtype)).as_pointer()
    return builder.bitcast(builder.gep(data, [offset], inbounds=True), pointer)


def _call(builder: Any, name: str, *args: Any) -> Any:
    """Call one of LLVM's lane-by-lane functions on vectors that hold no NaN."""
    kind = args[0].type
    suffix = f"v{kind.count}{kind.element.intrinsic_name}"
    signature = ir.FunctionType(kind, [kind] * len(args))
    function = cgutils.get_or_insert_function(
        builder.module, signature, f"llvm.{name}.{suffix}"
    )
    return builder.call(function, args, fastmath=("nnan", "nsz"))


def emit_minimum(builder: Any, a: Any, b: Any) -> Any:
    """Emit the smaller of two floating-point vectors."""
    return _call(builder, "minnum", a, b)


@intrinsic
def load(_: Any, array: Any, offset: Any) -> Any:
    """Read the vector that starts at an element."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = _address(context, builder, array, *args)
        return builder.load(address, align=array.dtype.bitwidth // 8)

    return Vector(array.dtype)(array, types.intp), emit


def loader(count: int) -> Any:
    """Make a function like `load` that reads a tuple of consecutive vectors."""

    @intrinsic
    def load_several(_: Any, array: Any, offset: Any) -> Any:
        result = types.UniTuple(Vector(array.dtype), count)

        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            first = _address(context, builder, array, *args)
            addresses = (cgutils.gep_inbounds(builder, first, i) for i in range(count))
            size = array.dtype.bitwidth // 8
            vectors = [builder.load(address, align=size) for address in addresses]
            return context.make_tuple(builder, result, vectors)

        return result(array, types.intp), emit

    return load_several


@intrinsic
def gather(_: Any, array: Any, indices: Any, offset: Any) -> Any:
    """Read the elements that ``indices[offset:]`` name, one into each lane."""
    result = Vector(array.dtype)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        values = context.make_array(array)(context, builder, args[0]).data
        first = context.make_array(indices)(context, builder, args[1]).data
        first = builder.gep(first, [args[2]], inbounds=True)
        vector = ir.Constant(context.get_value_type(result), ir.Undefined)
        for lane in range(result.count):
            index = builder.load(cgutils.gep_inbounds(builder, first, lane))
            at = builder.gep(values, [builder.zext(index, args[2].type)], inbounds=True)
            vector = builder.insert_element(vector, builder.load(at), index.type(lane))
        return vector

    return result(array, indices, types.intp), emit


@intrinsic
def store(_: Any, array: Any, offset: Any, value: Any) -> Any:
    """Write a vector, starting at an element."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        address = _address(context, builder, array, *args[:2])
        builder.store(args[2], address, align=array.dtype.bitwidth // 8)

    return types.none(array, types.intp, Vector(array.dtype)), emit


def _emit_splat(context: Any, builder: Any, vector: Vector, value: Any) -> Any:
    blank = ir.Constant(context.get_value_type(vector), ir.Undefined)
    first = builder.insert_element(blank, value, ir.IntType(32)(0))
    zeros = ir.Constant(ir.VectorType(ir.IntType(32), vector.count), None)
    return builder.shuffle_vector(first, blank, zeros)


@intrinsic
def splat(_: Any, value: Any) -> Any:
    """Put one number into every lane."""
    scalar = types.unliteral(value)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _emit_splat(context, builder, Vector(scalar), args[0])

    return Vector(scalar)(scalar), emit


@intrinsic
def spread(_: Any, array: Any, offset: Any) -> Any:
    """Put one element of an array into every lane."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data = context.make_array(array)(context, builder, args[0]).data
        value = builder.load(builder.gep(data, [args[1]], inbounds=True))
        return _emit_splat(context, builder, Vector(array.dtype), value)

    return Vector(array.dtype)(array, types.intp), emit


@intrinsic
def multiply_add(_: Any, a: Any, b: Any, c: Any) -> Any:
    """Compute a * b + c, rounded once or twice as the processor likes."""
    return a(a, a, a), lambda _, builder, __, args: _call(builder, "fmuladd", *args)


@intrinsic
def gap(_: Any, a: Any, b: Any) -> Any:
    """Compute the absolute difference."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _call(builder, "fabs", builder.fsub(*args))

    return a(a, a), emit


@intrinsic
def minimum(_: Any, a: Any, b: Any) -> Any:
    """Take the smaller value in each lane."""
    return a(a, a), lambda _, builder, __, args: emit_minimum(builder, *args)


@intrinsic
def maximum(_: Any, a: Any, b: Any) -> Any:
    """Take the larger value in each lane."""
    return a(a, a), lambda _, builder, __, args: _call(builder, "maxnum", *args)


@intrinsic
def where(_: Any, mask: Any, a: Any, b: Any) -> Any:
    """Take a where the mask holds, and b elsewhere."""
    return a(mask, a, a), lambda _, builder, __, args: builder.select(*args)


@intrinsic
def with_low_bits(_: Any, value: Any, mask: Any, bits: Any) -> Any:
    """Replace the bits of a floating-point vector that a mask covers."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        high = builder.and_(
            builder.bitcast(args[0], args[1].type), builder.not_(args[1])
        )
        return builder.bitcast(builder.or_(high, args[2]), args[0].type)

    return value(value, mask, bits), emit


@intrinsic
def low_bits(_: Any, value: Any, mask: Any) -> Any:
    """Take the bits of a floating-point vector that a mask covers."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.and_(builder.bitcast(args[0], args[1].type), args[1])

    return mask(value, mask), emit


@intrinsic
def any_lane(_: Any, mask: Any) -> Any:
    """Tell whether a comparison holds in some lane."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        bits = builder.bitcast(args[0], ir.IntType(mask.count))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(mask), emit


@intrinsic
def least_of(_: Any, vector: Any) -> Any:
    """Take the smallest value among the lanes."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        value, count = args[0], vector.count
        while count > 1:
            count //= 2
            kind = ir.VectorType(ir.IntType(32), count)
            halves = (kind(list(range(first, first + count))) for first in (0, count))
            low, high = (builder.shuffle_vector(value, value, half) for half in halves)
            value = emit_minimum(builder, low, high)
        return builder.extract_element(value, ir.IntType(32)(0))

    return vector.dtype(vector), emit


def _define(function: Callable[..., Any], emit: Any, *, gives_mask: bool) -> None:
    @type_callable(function)
    def _type(context: Any) -> Any:
        def result(a, b):  # type: ignore[no-untyped-def]  # numba rejects hints here
            if isinstance(a, Vector) and a == b:
                return Vector(types.boolean, a.count) if gives_mask else a
            return None

        return result

    @lower_builtin(function, Vector, Vector)
    def _lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return emit(builder, *args)


def _arithmetic(name: str) -> Any:
    return lambda builder, a, b: getattr(builder, "f" * _is_float(a) + name)(a, b)


def _comparison(symbol: str) -> Any:
    return lambda builder, a, b: (
        builder.fcmp_ordered if _is_float(a) else builder.icmp_signed
    )(symbol, a, b)


for _name in ("add", "sub", "mul"):
    _define(getattr(operator, _name), _arithmetic(_name), gives_mask=False)
for _name, _symbol in (("lt", "<"), ("le", "<="), ("gt", ">")):
    _define(getattr(operator, _name), _comparison(_symbol), gives_mask=True)
