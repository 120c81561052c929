"""From a JSON array of numbers to one number a line, compiled and without the GIL."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types

from app.engine.core.arrays import Bytes
from app.engine.kernels.compiler import kernel
from app.engine.kernels.intrinsics import operation

# Longer than any number and its comma, and than any separator.
_STRIDE = 32
_COMMA = ord(",")


@operation
def _copy_stride(_: Any, source: Any, start: Any, target: Any, at: Any) -> Any:
    """Copy `_STRIDE` bytes in one move, and give the place of the first comma among them."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = ir.VectorType(ir.IntType(8), _STRIDE)

        def place(index: int) -> Any:
            array = context.make_array(signature.args[index])(context, builder, arguments[index])
            address = builder.gep(array.data, [arguments[index + 1]])
            return builder.bitcast(address, vector.as_pointer())

        moved = builder.load(place(0), align=1)
        builder.store(moved, place(2), align=1)
        commas = builder.icmp_unsigned("==", moved, ir.Constant(vector, [_COMMA] * _STRIDE))
        mask = builder.bitcast(commas, ir.IntType(_STRIDE))
        return builder.zext(builder.cttz(mask, ir.Constant(ir.IntType(1), 0)), ir.IntType(64))

    return types.int64(source, types.int64, target, types.int64), generate


@kernel("i8(Array(u1, 1, 'C', readonly=True), Array(u1, 1, 'C', readonly=True), i8, u1[::1], i8)")
def _replace_commas(text: Bytes, separator: Bytes, gap: int, out: Bytes, at: int) -> int:
    """Copy what is between the brackets of `text` to `out[at:]`, and give the new end."""
    read, end = 1, len(text) - 1
    while read + _STRIDE <= end:
        length = _copy_stride(text, read, out, at)
        _copy_stride(separator, 0, out, at + length)
        read += length + 1
        at += length + gap
    for place in range(read, end):
        if text[place] == _COMMA:
            _copy_stride(separator, 0, out, at)
            at += gap
        else:
            out[at] = text[place]
            at += 1
    return at


def lines(array: bytes, count: int, before: bytes, after: bytes) -> memoryview:
    """Each of the `count` numbers in `array`, between `before` and `after`."""
    separator = after + before
    out = np.empty(len(array) + count * len(separator) + 2 * _STRIDE, np.uint8)
    padded = np.frombuffer(separator.ljust(_STRIDE), np.uint8)
    end = _replace_commas(np.frombuffer(array, np.uint8), padded, len(separator), out, len(before))
    view = out.data
    view[: len(before)] = before
    view[end : end + len(after)] = after
    return view[: end + len(after)]
