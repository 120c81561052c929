"""Draws without replacement. Random input has a row a step and a column a variate."""

from app.engine.core.arrays import Doubles, Integers, Words
from app.engine.kernels.compiler import inline, kernel
from app.engine.kernels.intrinsics import high_product, signed, word

_GOLDEN = 0x9E3779B97F4A7C15
_VACANT = -1


@kernel("void(u8[:, ::1], i8[::1], i8[:, ::1])")
def shuffle(words: Words, deck: Integers, out: Integers) -> None:
    """The first steps of a Fisher-Yates shuffle of 0, 1, ..., with `deck` as room to work."""
    size = len(deck)
    for lane in range(out.shape[0]):
        for place in range(size):
            deck[place] = place
        for step in range(out.shape[1]):
            chosen = word(step)
            if step < size - 1:
                chosen += high_product(words[step, lane], word(size - step))
            out[lane, step] = deck[chosen]
            deck[chosen] = deck[step]


@inline
def _slot(places: Integers, place: int) -> int:
    """Where `place` is, or would go, in a hash table that is at most half full."""
    slot = signed(high_product(word(place) * word(_GOLDEN), word(len(places))))
    while places[slot] != place and places[slot] != _VACANT:
        slot = slot + 1 if slot + 1 < len(places) else 0
    return slot


@kernel("void(u8[:, ::1], u8[:, ::1], i8, i8[::1], i8[::1], i8[:, ::1])")
def sparse_shuffle(
    words: Words, low_words: Words, size: int, places: Integers, cards: Integers, out: Integers
) -> None:
    """The same, storing only the cards that have moved.

    `low_words`, unless empty, make each word a 128-bit fraction, so that a huge size has no bias.
    """
    for lane in range(out.shape[0]):
        for slot in range(len(places)):
            places[slot] = _VACANT
        for step in range(out.shape[1]):
            left = word(size - step)
            chosen = step + signed(high_product(words[step, lane], left))
            if len(low_words):
                remainder = words[step, lane] * left
                chosen += remainder + high_product(low_words[step, lane], left) < remainder
            top, slot = _slot(places, step), _slot(places, chosen)
            top_card = step if places[top] == _VACANT else cards[top]
            out[lane, step] = chosen if places[slot] == _VACANT else cards[slot]
            places[slot], cards[slot] = chosen, top_card


@inline
def _set_leaf(tree: Doubles, node: int, weight: float) -> None:
    """Sums are made afresh, never by subtraction, which would lose the small weights."""
    tree[word(node)] = weight
    while node > 1:
        weight += tree[word(node ^ 1)]
        node >>= 1
        tree[word(node)] = weight


@kernel("void(f8[:, ::1], f8[::1], f8[::1], i8[:, ::1])")
def weighted_draws(uniforms: Doubles, weights: Doubles, tree: Doubles, out: Integers) -> None:
    """Node i of `tree` is the sum of nodes 2i and 2i + 1. Its second half holds the weights."""
    leaves = len(tree) >> 1
    for lane in range(out.shape[0]):
        for step in range(out.shape[1]):
            node, point = 1, uniforms[step, lane] * tree[1]
            while node < leaves:
                left = tree[word(2 * node)]
                right = (point >= left) & (tree[word(2 * node + 1)] > 0.0)
                point -= left * right
                node = 2 * node + right
            out[lane, step] = node - leaves
            _set_leaf(tree, node, 0.0)
        for step in range(out.shape[1]):
            _set_leaf(tree, leaves + out[lane, step], weights[out[lane, step]])
