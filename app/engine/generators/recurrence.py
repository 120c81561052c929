"""The source that every compiled generator is, and the seeding that several share."""

import hashlib
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np

from app.engine.core.arrays import Array, Doubles, Words
from app.engine.core.budget import checkpoint
from app.engine.core.errors import InvalidRequestError
from app.engine.generators import recurrence_kernels as kernels
from app.engine.generators.sequential import (
    BELOW_ONE,
    Congruence,
    SequentialSource,
    doubles_in_a_word,
)

# (state, count) gives the next outputs and moves the state on.
Advance: TypeAlias = Callable[[Words, int], Any]

# R's own range is that of a signed 32-bit integer: a negative seed s is 2^32 + s here.
R_SEEDS = range(2**31)
# R multiplies by this literal, which is not quite 1 / (2^32 - 1).
R_STEP = 2.328306437080797e-10
_DOUBLES_BETWEEN_CHECKPOINTS = 65_536


class DegenerateSeedError(InvalidRequestError):
    def __init__(self) -> None:
        super().__init__(
            "From this seed the generator, or a part of it, sticks at one or two values. "
            "Choose another seed.",
            "seed",
        )


class Recurrence(SequentialSource):
    def __init__(
        self,
        state: Sequence[int] | Array,
        advance: Advance,
        is_sound: Callable[[Words], Any],
        levels: int,
        *,
        nanoseconds: float = 4.0,
    ) -> None:
        self._state = np.array(state, np.uint64)
        self._advance, self._is_sound, self.levels = advance, is_sound, levels
        # The fastest methods take about 2 ns a word on Philox.
        self.slowdown = max(self.slowdown, nanoseconds * doubles_in_a_word(levels) / 2)
        if not is_sound(self._state):
            raise DegenerateSeedError

    def doubles(self, count: int) -> Doubles:
        most = _DOUBLES_BETWEEN_CHECKPOINTS
        if count <= most:
            few: Doubles = self._advance(self._state, count)
            return few
        out = np.empty(count)
        for start in range(0, count, most):
            checkpoint()
            out[start : start + most] = self._advance(self._state, min(most, count - start))
        return out

    def state(self) -> Words:
        return self._state.copy()

    def is_sound(self, state: Words) -> bool:
        return bool(self._is_sound(state))

    def adopt(self, state: Words) -> None:
        self._state = state.copy()


def filled_by(
    kernel: Callable[[Words, Any], None], to_unit: Callable[[Any], Doubles], dtype: type = np.uint64
) -> Advance:
    def advance(state: Words, count: int) -> Doubles:
        out: Array = np.empty(count, dtype)
        kernel(state, out)
        return to_unit(out)

    return advance


def over(terms: Array, m: int) -> Doubles:
    """terms / m, kept below 1 where it would round to 1."""
    # Signed integers convert several times faster.
    doubles: Doubles = (terms.view(np.int64) if m <= 2**63 else terms) / float(m)
    return np.minimum(doubles, BELOW_ONE, out=doubles)


def inside_as_in_r(doubles: Doubles) -> Doubles:
    doubles[doubles <= 0] = 0.5 * R_STEP
    doubles[doubles >= 1] = 1 - 0.5 * R_STEP
    return doubles


def terms_after(x: int, congruence: Congruence, count: int) -> Words:
    a, c, m = congruence
    out = np.empty(count, np.uint64)
    kernels.congruential(np.array([x % m, a, c, m % 2**64, (a << 64) // m], np.uint64), out)
    return out


def r_seed_words(seed: int, count: int) -> list[int]:
    """What R's `set.seed` fills a state from."""
    words: list[int] = terms_after(seed, Congruence(69069, 1, 2**32), 50 + count)[50:].tolist()
    return words


def hashed_words(seed: int, count: int, below: int) -> Words:
    """A first state for a family that has no customary seeding: SHAKE-256 of the seed."""
    digest = hashlib.shake_256(seed.to_bytes(8, "little")).digest(8 * count)
    words: Words = np.frombuffer(digest, "<u8") % np.uint64(below)
    return words
