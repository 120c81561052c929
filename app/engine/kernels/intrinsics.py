"""Machine operations that Numba has no name for. They can be called only from compiled code."""

from collections.abc import Callable
from typing import Any, cast

import numba
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

# Casts inside kernels. Numba turns a mix of signed and unsigned integers into a double, so every
# constant that meets a word is wrapped in `word`.
word: Callable[[Any], int] = numba.uint64
signed: Callable[[Any], int] = numba.int64

# Kernels work through this many lanes at a time, so that their scratch stays in the L1 cache.
BLOCK = 512


def operation(typer: Callable[..., Any]) -> Callable[..., Any]:
    return cast(Callable[..., Any], intrinsic(typer))


@operation
def double_from_bits(_: Any, bits: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], ir.DoubleType())

    return types.float64(types.uint64), generate


@operation
def bits_of_double(_: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], ir.IntType(64))

    return types.uint64(types.float64), generate


@operation
def high_product(_: Any, left: Any, right: Any) -> Any:
    """The upper word of the 128-bit product of two words."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        wide = ir.IntType(128)
        product = builder.mul(*(builder.zext(argument, wide) for argument in arguments))
        return builder.trunc(builder.lshr(product, ir.Constant(wide, 64)), ir.IntType(64))

    return types.uint64(types.uint64, types.uint64), generate


@operation
def trailing_zeros(_: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], ir.Constant(ir.IntType(1), 0))

    return types.int64(types.uint64), generate


def _view(context: Any, builder: Any, kind: Any, data: Any, length: Any) -> Any:
    """A one-dimensional array over memory that it does not own."""
    item = context.get_data_type(kind.dtype)
    size = context.get_constant(types.intp, context.get_abi_sizeof(item))
    array = context.make_array(kind)(context, builder)
    data = builder.bitcast(data, item.as_pointer())
    context.populate_array(
        array, data=data, shape=[length], strides=[size], itemsize=size, meminfo=None
    )
    return array._getvalue()


def _on_the_stack(dtype: Any, length: int) -> Any:
    kind = types.Array(dtype.instance_type, 1, "C")

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        with builder.goto_entry_block():
            space = builder.alloca(ir.ArrayType(context.get_data_type(kind.dtype), length))
            space.align = 64
        return _view(context, builder, kind, space, context.get_constant(types.intp, length))

    return kind(dtype), generate


@operation
def scratch(_: Any, dtype: Any) -> Any:
    """`BLOCK` uninitialised items on the stack, alive until the calling function returns."""
    return _on_the_stack(dtype, BLOCK)


@operation
def scratch_for_pairs(_: Any, dtype: Any) -> Any:
    return _on_the_stack(dtype, 2 * BLOCK)


@operation
def copy_pair(_: Any, source: Any, start: Any, out: Any, at: Any) -> Any:
    """`out[at : at + 2] = source[start : start + 2]` for doubles, as one load and one store."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        def pair(kind: Any, array: Any, index: Any) -> Any:
            item = builder.gep(context.make_array(kind)(context, builder, array).data, [index])
            return builder.bitcast(item, ir.VectorType(ir.DoubleType(), 2).as_pointer())

        both = builder.load(pair(source, *arguments[:2]), align=8)
        builder.store(both, pair(out, *arguments[2:]), align=8)

    return types.void(source, types.uint64, out, types.intp), generate


@operation
def as_words(_: Any, flags: Any) -> Any:
    """A scratch array of bytes, read eight at a time."""
    kind = types.Array(types.uint64, 1, "C")

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(flags)(context, builder, arguments[0]).data
        return _view(context, builder, kind, data, context.get_constant(types.intp, BLOCK // 8))

    return kind(flags), generate


@operation
def parameter(_: Any, rows: Any, row: Any, first_lane: Any) -> Any:
    """One parameter's values for a block of lanes: `rows[row, first_column(rows, first_lane):]`.

    Without Numba's runtime, only an intrinsic may return a view.
    """
    kind = types.Array(types.float64, 1, "C")

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array = context.make_array(rows)(context, builder, arguments[0])
        columns, lane = builder.extract_value(array.shape, 1), arguments[2]
        repeats = builder.icmp_signed("==", columns, columns.type(BLOCK))
        column = builder.select(repeats, builder.and_(lane, lane.type(BLOCK - 1)), lane)
        data = builder.gep(array.data, [builder.add(builder.mul(arguments[1], columns), column)])
        return _view(context, builder, kind, data, builder.sub(columns, column))

    return kind(rows, types.intp, types.intp), generate
