"""Philox's rounds on many blocks at once, written as LLVM vector code.

The compiler vectorises `philox.block` by itself, but one register at a time, so that each round
waits for the last. These vectors span several registers, and their rounds overlap.
"""

from typing import Any

from llvmlite import ir
from numba import types

from app.engine.kernels.intrinsics import operation

ROUNDS = 10
MULTIPLIERS = 0xD2511F53, 0xCD9E8D57
KEY_STEPS = 0x9E3779B9, 0xBB67AE85
# Blocks at a time.
WIDTH = 64

_HALF, _WORD = ir.IntType(32), ir.IntType(64)
_HALVES, _WORDS = ir.VectorType(_HALF, WIDTH), ir.VectorType(_WORD, WIDTH // 2)
# Products come out with the middle two of every four blocks swapped, which takes x86 one
# instruction. Counters 2 and 3 are kept in that order, so each product meets its own block.
_SWAPPED = [first + step for first in range(0, WIDTH, 4) for step in (0, 2, 1, 3)]


def _picked(builder: Any, left: Any, right: Any, places: list[int]) -> Any:
    return builder.shuffle_vector(left, right, ir.VectorType(_HALF, len(places))(places))


def _repeated(builder: Any, value: Any) -> Any:
    """A word's low half, in every place."""
    one = builder.insert_element(_HALVES(None), builder.trunc(value, _HALF), _HALF(0))
    return _picked(builder, one, one, [0] * WIDTH)


def _product(builder: Any, halves: Any, multiplier: int) -> tuple[Any, Any]:
    """The high halves of the products, and the low ones."""
    pairs = builder.bitcast(halves, _WORDS)
    even, odd = (
        builder.bitcast(builder.mul(factors, _WORDS(multiplier)), _HALVES)
        for factors in (builder.and_(pairs, _WORDS(2**32 - 1)), builder.lshr(pairs, _WORDS(32)))
    )
    lows = [block + (WIDTH - 1) * (block & 1) for block in _SWAPPED]
    highs = [low + 1 for low in lows]
    return _picked(builder, even, odd, highs), _picked(builder, even, odd, lows)


def _outputs(builder: Any, place: Any, draw: Any, stream: Any, key: Any) -> Any:
    c0 = builder.add(_repeated(builder, place), _HALVES(list(range(WIDTH))))
    c1, c2, c3 = (_repeated(builder, c) for c in (builder.lshr(place, _WORD(32)), draw, stream))
    k0, k1 = key, builder.lshr(key, _WORD(32))
    for _ in range(ROUNDS):
        high0, low0 = _product(builder, c0, MULTIPLIERS[0])
        high1, low1 = _product(builder, c2, MULTIPLIERS[1])
        c0, c1 = builder.xor(high1, builder.xor(c1, _repeated(builder, k0))), low1
        c2, c3 = builder.xor(high0, builder.xor(c3, _repeated(builder, k1))), low0
        k0, k1 = builder.add(k0, _WORD(KEY_STEPS[0])), builder.add(k1, _WORD(KEY_STEPS[1]))
    even = _picked(builder, c0, c1, [at + side for at in range(WIDTH) for side in (0, WIDTH)])
    odd = _picked(builder, c2, c3, [at + side for at in _SWAPPED for side in (0, WIDTH)])
    sides = (0, 1, 2 * WIDTH, 2 * WIDTH + 1)
    return _picked(builder, even, odd, [2 * at + side for at in range(WIDTH) for side in sides])


@operation
def write_blocks(_: Any, out: Any, place: Any, draw: Any, stream: Any, key: Any) -> Any:
    """Start `out` with the words of `WIDTH` blocks from `place`, whose low half must not wrap."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        outputs = _outputs(builder, *arguments[1:])
        data = context.make_array(out)(context, builder, arguments[0]).data
        builder.store(outputs, builder.bitcast(data, outputs.type.as_pointer()), align=8)

    return types.void(out, *[types.uint64] * 4), generate
