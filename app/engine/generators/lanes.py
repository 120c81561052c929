"""Lanes: each variate's own sequence of uniforms. Methods are written once, over this interface."""

from abc import ABC, abstractmethod
from contextlib import AbstractContextManager
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, ClassVar, Self

import numpy as np

from app.engine.core.arrays import Array, Doubles, Integers, Words
from app.engine.core.errors import DrawError
from app.engine.generators.tally import Tally
from app.engine.kernels import random_words
from app.engine.kernels.driver import Kernel
from app.engine.kernels.intrinsics import BLOCK
from app.engine.kernels.ziggurat import NORMAL

NO_TABLE: Words = np.empty(0, np.uint64)


class Domain(IntEnum):
    """Separate parts of Philox's counter, for randomness that belongs to more than one variate."""

    VARIATE = 0
    PAIR = 1
    BLOCK = 2
    SCRAMBLE = 3
    STRATA = 4


@dataclass(frozen=True, slots=True)
class Span:
    """`count` variates, from position `start` of a request for `n` variates from `offset`."""

    offset: int
    n: int
    start: int
    count: int


def parameter_rows(*parameters: Any) -> Doubles:
    """A kernel's parameters, one a row. Each is a number or has one value a variate."""
    lists = [value for value in parameters if isinstance(value, np.ndarray)]
    if not lists:
        return np.array(parameters, dtype=np.float64).repeat(BLOCK).reshape(-1, BLOCK)
    rows = np.empty((len(parameters), len(lists[0])))
    for row, value in zip(rows, parameters, strict=True):
        row[:] = value
    return rows


STANDARD_ROWS = parameter_rows(0.0, 1.0)


class Lanes(ABC):
    """The uniforms of `size` variates. Each call takes the next ones of every lane.

    With Philox, what a lane yields never depends on the others. For that to hold of variates too,
    a method must not let one lane's value decide what another lane draws.
    """

    size: int
    span: Span
    tally: Tally
    # Where each lane stands in the request, and so in lists of parameters. None for all of `span`.
    _positions: Integers | None
    # Whether a lane yields the same numbers whichever others draw with it.
    own_their_uniforms: ClassVar[bool] = False

    @abstractmethod
    def words(self) -> Words:
        """64 random bits for each lane."""

    @abstractmethod
    def uniforms(self, k: int) -> Doubles:
        """`k` uniforms for each lane, strictly between 0 and 1, with shape (k, size).

        A sequential generator deals one lane's `k` consecutively, as a textbook loop would, so a
        trial should take all of its uniforms in one call.
        """

    @abstractmethod
    def take(self, which: Array) -> Self:
        """Some of the lanes, by distinct indices or a mask. What they draw is spent here too."""

    @abstractmethod
    def spread(self, k: int) -> AbstractContextManager[Self]:
        """`k` independent lanes in place of each, lane by lane, for the items of a vector."""

    @abstractmethod
    def shared(self, domain: Domain, variates: Integers) -> Self:
        """Fresh lanes for groups of variates, each named by the index of its first variate.

        Philox gives the same numbers whenever it is asked for the same group. A sequential
        generator just deals on, so there a group must be drawn once and whole.
        """

    def anchored(self) -> Self:
        """A base for `keyed`, which is not drawn on itself. Each call gives an independent one."""
        return self

    def keyed(self, name: str) -> Self:
        """From a base: new lanes for the same variates, independent of those of any other name.

        Philox gives the same numbers whenever it is asked for the same name. A sequential
        generator just deals on.
        """
        return self

    def part(self, start: int, stop: int) -> Self:
        """From a base: a base for some neighbouring lanes."""
        return self.take(np.arange(start, stop))

    def later(self, draws: int) -> Self:
        """From a base: new lanes for the same variates, which start from this draw of each."""
        return self

    @abstractmethod
    def repeated(self, counts: Integers, first: int, step: int) -> Self:
        """From a base: each lane so many times over, as `later(first)`, `later(first + step)`..."""

    @abstractmethod
    def terms(self, starts: Words, counts: Integers) -> Self:
        """New lanes in runs of these lengths, at positions 0, 1, ...: for the terms of sums.

        With Philox, a run is the variates that are numbered from its start, which is below 2^53.
        """

    def items(self, k: int) -> Self:
        """From a base: `k` new lanes for each, lane by lane, at positions 0, 1, ...: for the steps
        of paths. With Philox, neighbouring paths make one run, which kernels draw fastest.
        """
        return self.terms(np.zeros(self.size, np.uint64), np.full(self.size, k))

    @abstractmethod
    def _run(self, kernel: Kernel, rows: Doubles, table: Words, out: Array) -> Words:
        """Fill `out`, and give back the kernel's `rng` array, with its counts."""

    @property
    def positions(self) -> Integers:
        if self._positions is None:
            return np.arange(self.span.start, self.span.start + self.size)
        return self._positions

    @property
    def variates(self) -> Integers:
        """Each lane's index in the seed's whole sequence."""
        return self.span.offset + self.positions

    def renumbered(self) -> Self:
        """The same lanes at positions 0, 1, ...: for parameters that were made just for them."""
        lanes = self.take(np.arange(self.size))
        lanes._positions = np.arange(self.size)
        return lanes

    def own(self, parameter: Any) -> Any:
        """These lanes' values of a parameter that may be a list."""
        if not isinstance(parameter, np.ndarray):
            return parameter
        if self._positions is None:
            return parameter[..., self.span.start : self.span.start + self.size]
        return parameter[..., self._positions]

    def uniform(self) -> Doubles:
        one: Doubles = self.uniforms(1)[0]
        return one

    def skip_uniform(self) -> None:
        """Spend a uniform whose value is not needed."""
        self.uniform()

    def native_uniform(self) -> Doubles | None:
        """A sequential generator's own doubles, which may be exactly 0 or 1; None for Philox."""
        return None

    def exponential(self) -> Doubles:
        """By inversion, from one uniform."""
        return -np.log(self.uniform())

    def normal(self) -> Doubles:
        with self.tally.as_input():
            return self.run(NORMAL, STANDARD_ROWS)

    def run(
        self, kernel: Kernel, rows: Doubles, table: Words = NO_TABLE, *, listed: bool = False
    ) -> Array:
        """One variate a lane from a compiled method. `listed` rows have a column a position."""
        out = np.empty(self.size, kernel.dtype)
        if not self.size:
            return out
        rng = self._run(
            kernel, np.ascontiguousarray(self.own(rows)) if listed else rows, table, out
        )
        uniforms, trials, accepted, evaluations, squeezes, comparisons, _, status = rng[
            random_words.WORDS : random_words.STATUS + 1
        ].tolist()
        if status != random_words.RUNNING:
            raise DrawError(
                f"One variate used {random_words.STEPS_IN_A_PART} words and none was accepted: the "
                "generator is stuck in a short cycle. Choose another.",
                "generator",
            )
        self.tally.uniforms += uniforms
        self.tally.count(
            trials=trials,
            accepted=accepted,
            density_evaluations=evaluations,
            squeeze_hits=squeezes,
            comparisons=comparisons,
        )
        return out


class Source(ABC):
    """A seeded generator, as a draw sees it."""

    # Whether any span can be drawn at any time, on any thread. Otherwise spans come in order.
    seekable: bool
    # Roughly how many times slower than Philox a method runs on it.
    slowdown: float = 1.0

    @abstractmethod
    def lanes(self, span: Span, tally: Tally) -> Lanes: ...
