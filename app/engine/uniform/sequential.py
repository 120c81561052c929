"""Lanes over a generator that can only deal out its next numbers."""

from abc import abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Self

import numpy as np

from app.engine.arrays import Array, Doubles, Integers, Words
from app.engine.kernels import supply as supplies
from app.engine.kernels.driver import Kernel
from app.engine.uniform.lanes import Domain, Lanes, Source, Span
from app.engine.uniform.tally import Tally

_EDGE = 2.0**-53


class SequentialSource(Source):
    """A generator with a state that each draw moves on."""

    seekable = False
    slowdown = 10.0

    @abstractmethod
    def doubles(self, count: int) -> Doubles:
        """The generator's own next doubles, in [0, 1]."""

    @abstractmethod
    def words(self, count: int) -> Words:
        """Words of 64 sound bits, each made from as many outputs as that takes."""

    def open_doubles(self, count: int) -> Doubles:
        """The next doubles, with an exact 0 or 1 moved just inside."""
        return np.clip(self.doubles(count), _EDGE, 1 - _EDGE)

    def lanes(self, span: Span, tally: Tally) -> "SequentialLanes":
        return SequentialLanes(self, span, tally, span.count)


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

    def _at(self, positions: Integers) -> Self:
        return type(self)(self.source, self.span, self.tally, len(positions), positions)

    def _run(self, kernel: Kernel, rows: Doubles, table: Words, out: Array) -> Words:
        """Deal a word for each variate still to come, until all are done.

        None needs fewer, so no word is dealt in vain: the generator ends just where a textbook
        loop would leave it. It ends, too, because each round brings a variate nearer to its cap.
        """
        supply = np.zeros(supplies.HEADER, np.uint64)
        supply[supplies.LAYOUT] = supplies.POOL
        done = 0
        while done < self.size and supply[supplies.STATUS] != supplies.STUCK:
            unspent = supply[supplies.HEADER + int(supply[supplies.CURSOR]) :]
            fresh = self.source.words(self.size - done)
            supply = np.concatenate([supply[: supplies.HEADER], unspent, fresh])
            supply[supplies.CURSOR], supply[supplies.STATUS] = 0, supplies.RUNNING
            done = kernel.fill(supply, rows, table, out, done)
        return supply
