"""Lanes over a generator that can only deal out its next numbers."""

from abc import abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from app.engine.core.arrays import Array, Doubles, Integers, Words
from app.engine.core.budget import checkpoint
from app.engine.core.errors import InvalidRequestError
from app.engine.generators import recurrence_kernels as kernels
from app.engine.generators.lanes import Domain, Lanes, Source, Span
from app.engine.generators.tally import Tally
from app.engine.kernels import random_words
from app.engine.kernels.driver import Kernel

BELOW_ONE = 1 - 2.0**-53
_WORDS_AT_A_TIME = 8192


class Congruence(NamedTuple):
    """x -> (a x + c) mod m."""

    a: int
    c: int
    m: int


class SequentialSource(Source):
    """A generator with a state that each draw moves on."""

    seekable = False
    slowdown = 10.0
    # How many different doubles it can give.
    levels: int
    # The recurrence, where the doubles are its terms over m.
    congruence: Congruence | None = None
    # What is wrong with these very constants and this seed.
    warnings: tuple[str, ...] = ()

    @abstractmethod
    def doubles(self, count: int) -> Doubles:
        """The generator's own next doubles, in [0, 1), as a new array."""

    @abstractmethod
    def state(self) -> Words:
        """A copy of all that changes. Sessions store it, so its layout never changes."""

    @abstractmethod
    def is_sound(self, state: Words) -> bool:
        """Whether a state of the right length is in range, and not one that sticks."""

    @abstractmethod
    def adopt(self, state: Words) -> None:
        """Go on from a sound state."""

    def restore(self, state: Words) -> None:
        """Go on from a state that comes from outside."""
        if len(state) != len(self.state()) or not self.is_sound(state):
            raise InvalidRequestError(
                "This is not a state of this generator. Send a session's 'state' unchanged."
            )
        self.adopt(state)

    def words(self, count: int) -> Words:
        """Words of 64 sound bits, each a hash of as many doubles as hold that many.

        Laid side by side, the doubles would put a congruential generator's short-period low bits
        where a kernel picks its layer, and would be biased unless `levels` is a power of two.
        """
        out, each = np.empty(count, np.uint64), doubles_in_a_word(self.levels)
        # In pieces, since a word can take 64 doubles.
        for start in range(0, count, _WORDS_AT_A_TIME):
            checkpoint()
            piece = out[start : start + _WORDS_AT_A_TIME]
            kernels.hash_runs(self.doubles(len(piece) * each).view(np.uint64), piece)
        return out

    def open_doubles(self, count: int) -> Doubles:
        """The next doubles, with an exact 0 moved to the middle of the step that it stands for."""
        doubles = self.doubles(count)
        doubles[doubles == 0] = max(0.5 / self.levels, 2.0**-53)
        return doubles

    def lanes(self, span: Span, tally: Tally) -> "SequentialLanes":
        return SequentialLanes(self, span, tally, span.count)


def doubles_in_a_word(levels: int) -> int:
    return next(count for count in range(1, 65) if levels**count >= 2**64)


@dataclass(slots=True, eq=False)
class SequentialLanes(Lanes):
    source: SequentialSource
    span: Span
    tally: Tally
    size: int
    _positions: Integers | None = None

    def words(self) -> Words:
        self.tally.uniforms += self.size
        return self.source.words(self.size)

    def uniforms(self, k: int) -> Doubles:
        self.tally.uniforms += k * self.size
        return np.ascontiguousarray(self.source.open_doubles(k * self.size).reshape(self.size, k).T)

    def native_uniform(self) -> Doubles:
        self.tally.uniforms += self.size
        return self.source.doubles(self.size)

    def take(self, which: Array) -> Self:
        return self._at(self.positions[which])

    @contextmanager
    def spread(self, k: int) -> Iterator[Self]:
        yield self._at(self.positions.repeat(k))

    def shared(self, domain: Domain, variates: Integers) -> Self:
        return self._at(variates - self.span.offset)

    def repeated(self, counts: Integers, first: int, step: int) -> Self:
        return self._at(self.positions.repeat(counts))

    def terms(self, starts: Words, counts: Integers) -> Self:
        return self._at(np.arange(counts.sum()))

    def _at(self, positions: Integers) -> Self:
        return type(self)(self.source, self.span, self.tally, len(positions), positions)

    def _run(self, kernel: Kernel, rows: Doubles, table: Words, out: Array) -> Words:
        """Deal a word for each variate still to come, until all are done.

        None needs fewer, so no word is dealt in vain: the generator ends just where a textbook
        loop would leave it. It ends, too, because each round brings a variate nearer to its cap.
        """
        rng = np.zeros(random_words.HEADER, np.uint64)
        rng[random_words.LAYOUT] = random_words.POOL
        done = 0
        while done < self.size and rng[random_words.STATUS] != random_words.STUCK:
            checkpoint()
            unspent = rng[random_words.HEADER + int(rng[random_words.CURSOR]) :]
            fresh = self.source.words(self.size - done)
            rng = np.concatenate([rng[: random_words.HEADER], unspent, fresh])
            rng[random_words.CURSOR], rng[random_words.STATUS] = 0, random_words.RUNNING
            done = kernel.fill(rng, rows, table, out, done)
        return rng
