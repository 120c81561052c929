"""Drawing: a plan and a source of uniforms give blocks of checked variates."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import chain
from typing import Any

import numpy as np

from app.engine.core.arrays import (
    LARGEST_DOUBLE,
    LARGEST_SAFE_INTEGER,
    Array,
    Ragged,
    Table,
    Values,
    join,
    rows_of,
)
from app.engine.core.budget import checkpoint
from app.engine.core.distribution import Continuous, Distribution, Univariate
from app.engine.core.errors import DrawError, InvalidRequestError
from app.engine.generators.lanes import Source, Span
from app.engine.generators.tally import Tally
from app.engine.kernels.loading.dispatcher import still_compiling
from app.engine.kernels.philox import MOST_VARIATES
from app.engine.models.parts import DrawnInParts
from app.engine.requests.plan import Plan

# A sequential generator deals one variate's uniforms a block apart, and a power of two would ruin
# a power-of-two congruential generator. Its values depend on these sizes: they never change.
_PRIME_BLOCKS = (16_381, 4_093, 1_021, 251, 61, 13, 3, 1)
_NUMBERS_IN_A_BLOCK = 65_536
# A compiled kernel this fast keeps to the cache by itself, and is handed longer blocks.
_KERNEL_NANOSECONDS = 20.0
_LONGEST_KERNEL_BLOCK = 2**20
# A method this fast makes few temporaries, and short blocks would leave it waiting for Python.
_LIGHT_NANOSECONDS = 100.0
# A call to NumPy costs about as much as this many of its items, however few it has.
_OVERHEAD_IN_VARIATES = 2_000
_LONGEST_CHUNK_NANOSECONDS = 20e6
# How many times as long as that a chunk of a model may take.
_LONG_MODEL_CHUNKS = 10
_CHANCE_WORTH_A_WARNING = 1e-6

OVERFLOW_WARNING = "Values past the range of a double are given as the largest finite double."
UNSAFE_INTEGER_WARNING = (
    "Some integers are past 2^53. Read them as 64-bit integers: a double would round them."
)

# Drawing and writing take less than a hop to a thread and back would add to their latency.
_QUICK_NANOSECONDS = 250_000
_NANOSECONDS_TO_WRITE = 25

# glibc gives freed memory back to the system once it has twice the largest array that was ever
# freed. Without this one, each block would fault in its temporaries' pages anew.
np.empty(_LONGEST_KERNEL_BLOCK)


def check_count(plan: Plan, n: int) -> None:
    listed = plan.dist.listed
    if listed is not None and listed != n:
        raise InvalidRequestError(
            f"A list of parameters has one value for each variate: the lists hold {listed:,}, "
            f"and 'n' is {n:,}. Make them equal.",
            "n",
        )


def rough_nanoseconds(plan: Plan, n: int) -> float:
    """The time to draw `n` variates with the default generator."""
    sampler = plan.sampler
    n += sampler.group if sampler.whole_groups else 0
    overhead = 0 if sampler.nanoseconds <= _KERNEL_NANOSECONDS else _OVERHEAD_IN_VARIATES
    # A variate that is slow because it is long spreads the calls over its own items.
    return n * sampler.nanoseconds + min(overhead * sampler.nanoseconds, _LONGEST_CHUNK_NANOSECONDS)


def least_chunk_numbers(plan: Plan) -> int:
    """Each column of a table has its own calls, so a wide one still needs many rows at a time."""
    return min(_OVERHEAD_IN_VARIATES * len(plan.dist.columns or ()), 2**20)


def check_offset(source: Source, offset: int, n: int) -> None:
    if offset and not source.seekable:
        raise InvalidRequestError(
            "This generator can't start at an offset. Use a session to continue its sequence, or "
            "the default generator.",
            "offset",
        )
    if offset + n > MOST_VARIATES:
        raise InvalidRequestError(
            "A stream ends after 2^53 variates. Lower 'offset' or 'n', or use another 'stream'.",
            "offset",
        )


def _nothing(dist: Distribution) -> Values:
    if dist.columns is not None:
        columns: dict[str, Any] = {name: _nothing(each) for name, each in dist.columns.items()}
        return Table(columns)
    if dist.ragged:
        return Ragged(np.empty(0), np.empty(0, np.int64))
    return np.empty((0, *dist.shape), dist.dtype)


def _joined(blocks: Iterator[Any], count: int) -> Any:
    """Each block is copied as it comes, so that the next reuses its memory."""
    first = next(blocks)
    if not isinstance(first, np.ndarray) or len(first) == count:
        return join([first, *blocks])
    whole, end = np.empty((count, *first.shape[1:]), first.dtype), 0
    for block in chain([first], blocks):
        np.copyto(whole[end : end + len(block)], block, casting="safe")
        end += len(block)
    return whole


@dataclass
class Draw:
    """`n` variates, from index `offset` of the source's sequence."""

    plan: Plan
    source: Source
    n: int
    offset: int = 0
    # Those that only the values can reveal. Chunks add to it as they are drawn.
    _found_warnings: dict[str, None] = field(default_factory=dict)

    def __post_init__(self) -> None:
        check_count(self.plan, self.n)

    @property
    def warnings(self) -> list[str]:
        return list(dict.fromkeys([*self.plan.warnings, *self._found_warnings]))

    def foresee_overflow(self) -> None:
        """Warn of values past a double before they are drawn, where the distribution can tell."""
        dist = self.plan.dist
        if isinstance(dist, Continuous) and not self.plan.sampler.finite and not dist.listed:
            # Some distributions can be sampled at parameters where their functions refuse.
            with np.errstate(all="ignore"), suppress(InvalidRequestError):
                end = np.array([LARGEST_DOUBLE])
                if (dist.sf(end)[0] + dist.cdf(-end)[0]) * self.n > _CHANCE_WORTH_A_WARNING:
                    self._found_warnings[OVERFLOW_WARNING] = None

    def variates_holding(self, numbers: float) -> int:
        """How many variates hold about `numbers` numbers, and can be drawn apart from the rest."""
        size = max(1, int(numbers / self.plan.numbers_each()))
        if self.source.seekable:
            return size
        return max(1, size // self._block_size()) * self._block_size()

    def chunk_size(self, numbers: int) -> int:
        """The same, or fewer where that many would be slow to draw."""
        numbers = max(numbers, least_chunk_numbers(self.plan))
        affordable = _LONGEST_CHUNK_NANOSECONDS / self.plan.sampler.nanoseconds
        if isinstance(self.plan.dist, DrawnInParts):
            # Each line has its own calls, so a long model still needs many rows at a time.
            affordable = max(
                affordable, min(_OVERHEAD_IN_VARIATES, _LONG_MODEL_CHUNKS * affordable)
            )
        return self.variates_holding(min(numbers, affordable * self.plan.numbers_each()))

    def chunks(self, numbers: int) -> Iterator[range]:
        """Cut the draw into runs of about `numbers` numbers, in a way that changes no value."""
        size = self.chunk_size(numbers)
        for start in range(0, self.n, size):
            yield range(start, min(start + size, self.n))

    def values(self, chunk: range | None = None, tally: Tally | None = None) -> Values:
        """One chunk's variates, or all. Unless the source is seekable, chunks go in order."""
        chunk = range(self.n) if chunk is None else chunk
        tally = Tally() if tally is None else tally
        if not chunk:
            return _nothing(self.plan.dist)
        size = self._block_size()
        starts = range(chunk.start, chunk.stop, size)
        blocks = (self._block(start, min(size, chunk.stop - start), tally) for start in starts)
        values: Values = _joined(blocks, len(chunk))
        return values

    def _block_size(self) -> int:
        sampler, dist = self.plan.sampler, self.plan.dist
        # A table is worked on a column at a time.
        width = max(each.width for each in (dist.columns or {"": dist}).values())
        if self.source.seekable and sampler.nanoseconds <= _KERNEL_NANOSECONDS:
            return _LONGEST_KERNEL_BLOCK
        is_light = isinstance(dist, Univariate) and sampler.nanoseconds <= _LIGHT_NANOSECONDS
        if self.source.seekable and is_light and not sampler.whole_groups:
            return _NUMBERS_IN_A_BLOCK
        if self.source.seekable and isinstance(dist, DrawnInParts):
            return 2 * max(1, int(_NUMBERS_IN_A_BLOCK / width))
        size = next((size for size in _PRIME_BLOCKS if size * width <= _NUMBERS_IN_A_BLOCK), 1)
        return math.ceil(size / sampler.group) * sampler.group if sampler.whole_groups else size

    @np.errstate(all="ignore")
    def _block(self, start: int, count: int, tally: Tally) -> Values:
        checkpoint()
        sampler = self.plan.sampler
        before = after = 0
        if sampler.whole_groups:
            before = (self.offset + start) % sampler.group if self.source.seekable else 0
            after = -(before + count) % sampler.group
        span = Span(self.offset, self.n, start - before, before + count + after)
        values: Values = sampler.draw(self.source.lanes(span, tally))
        tally.variates += span.count
        if before or after:
            values = rows_of(values, before, before + count)
        return values if sampler.finite else self._all_checked(values)

    def _all_checked(self, values: Values) -> Any:
        if isinstance(values, Table):
            return Table({name: self._all_checked(each) for name, each in values.columns.items()})
        if isinstance(values, Ragged):
            return Ragged(self._checked(values.items), values.lengths)
        return self._checked(values)

    def _checked(self, values: Array) -> Array:
        if values.size == 0:
            return values
        if values.dtype.kind == "i":
            if values.max() > LARGEST_SAFE_INTEGER or values.min() < -LARGEST_SAFE_INTEGER:
                self._found_warnings[UNSAFE_INTEGER_WARNING] = None
            return values
        if np.isfinite(values).all():
            return values
        if np.isnan(values).any():
            raise DrawError(
                f"The method {self.plan.method.name!r} met a value that is not a number, so the "
                "sample was withheld. Try another method, or less extreme parameters.",
                "params",
            )
        self._found_warnings[OVERFLOW_WARNING] = None
        return np.clip(values, -LARGEST_DOUBLE, LARGEST_DOUBLE)


def is_quick(plan: Plan, n: int, slowdown: float = 1.0) -> bool:
    if still_compiling.is_set():
        return False
    writing = n * plan.numbers_each() * _NANOSECONDS_TO_WRITE
    return rough_nanoseconds(plan, n) * slowdown + writing <= _QUICK_NANOSECONDS
