"""The default generator: lanes over Philox's counter, so that every variate owns its uniforms."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from app.engine.core.arrays import Array, Doubles, Integers, Words
from app.engine.core.errors import DrawError
from app.engine.generators.lanes import STANDARD_ROWS, Domain, Lanes, Source, Span
from app.engine.generators.tally import Tally
from app.engine.kernels import philox, random_words
from app.engine.kernels.driver import Kernel
from app.engine.kernels.uniform import UNIFORM

# With fewer lanes than this, many uniforms a lane are made in one call rather than row by row.
_LANES_WORTH_A_CALL = 512
_LANES_WORTH_A_KERNEL = 8192
# 2^64 over the golden ratio: its multiples spread evenly.
_GOLDEN_WORD = np.uint64(0x9E3779B97F4A7C15)


@dataclass(frozen=True, slots=True)
class PhiloxSource(Source):
    seed: int
    stream: int = 0

    seekable = True

    def lanes(self, span: Span, tally: Tally) -> "PhiloxLanes":
        return PhiloxLanes(self, span, tally, span.count, _DrawCounts(span.count))


def private_lanes(count: int, start: int = 0) -> "PhiloxLanes":
    """Lanes of a fixed seed, for a set-up that adapts or probes and must come out the same."""
    return PhiloxSource(0x5E7_0B5EED).lanes(Span(0, start + count, start, count), Tally())


class _DrawCounts:
    """How many draws each lane of a family has made: one number while they are all in step."""

    __slots__ = ("common", "each", "size")

    def __init__(self, size: int) -> None:
        self.size = size
        self.common = 0
        self.each: Words | None = None

    def per_lane(self) -> Words:
        if self.each is None:
            self.each = np.full(self.size, self.common, np.uint64)
        return self.each


@dataclass(slots=True, eq=False)
class PhiloxLanes(Lanes):
    _source: PhiloxSource
    span: Span
    tally: Tally
    size: int
    _draw_counts: _DrawCounts
    # Which of the counted lanes these are; None for all.
    _members: Integers | None = None
    # The counter's variate index for each lane; None for the run that `span` describes.
    _counters: Words | None = None
    _positions: Integers | None = None
    # A lane's j-th draw has the number `first + j * stride`. Only spread lanes interleave.
    _stride: int = 1
    _domain: Domain = Domain.VARIATE

    own_their_uniforms = True

    def words(self) -> Words:
        only: Words = self._words(1)[0]
        return only

    def uniforms(self, k: int) -> Doubles:
        words = self._words(k)
        out = np.empty(words.shape)
        philox.to_units(words.reshape(-1), out.reshape(-1))
        return out

    def uniform(self) -> Doubles:
        """Many are made by a kernel, with no array of words in between."""
        if self.size < _LANES_WORTH_A_KERNEL:
            return Lanes.uniform(self)
        return self.run(UNIFORM, STANDARD_ROWS)

    def skip_uniform(self) -> None:
        self.tally.uniforms += self.size
        if self._is_run():
            self._spend_in_step(1)
        else:
            self._spend(1)

    def take(self, which: Array) -> Self:
        which = np.flatnonzero(which) if which.dtype == np.bool_ else which
        if self._counters is None:
            positions = which + self.span.start
            counters = (positions + self.span.offset).astype(np.uint64)
        else:
            positions, counters = self.positions[which], self._counters[which]
        members = which if self._members is None else self._members[which]
        return self._relative(self._draw_counts, members, counters, positions, self._stride)

    @contextmanager
    def spread(self, k: int) -> Iterator[Self]:
        stride = self._stride * k
        before = self._draws()
        draw_counts = _DrawCounts(self.size * k)
        draw_counts.each = (before[:, None] + self._steps(k)).reshape(-1)
        counters, positions = self._lane_counters().repeat(k), self.positions.repeat(k)
        yield self._relative(draw_counts, None, counters, positions, stride)
        if k and self.size:
            # Each lane moves past the furthest draw of its own items.
            furthest = (draw_counts.each.reshape(-1, k) - self._steps(k)).max(axis=1)
            self._draw_counts.per_lane()[self._member_index()] = furthest

    def shared(self, domain: Domain, variates: Integers) -> Self:
        counters, positions = variates.astype(np.uint64), variates - self.span.offset
        lanes = self._relative(_DrawCounts(len(variates)), None, counters, positions, 1)
        lanes._domain = domain
        return lanes

    def anchored(self) -> Self:
        """A lane that has drawn nothing keeps its index. Any other gets a random one."""
        counts = self._draw_counts
        if self._is_run() and not counts.common:
            self._spend_in_step(1)
            return self._afresh(self._source, 0)
        unused, words = self._draws() == 0, self.words()
        counters = np.where(unused, self._lane_counters(), words >> np.uint64(11))
        return self._relative(_DrawCounts(self.size), None, counters, self.positions, 1)

    def keyed(self, name: str) -> Self:
        source = self._source
        digest = hashlib.blake2b(f"{source.seed} {name}".encode(), digest_size=8).digest()
        source = PhiloxSource(int.from_bytes(digest, "little"), source.stream)
        return self._afresh(source, 0)

    def part(self, start: int, stop: int) -> Self:
        if self._counters is not None:
            return self.take(np.arange(start, stop))
        span = replace(self.span, start=self.span.start + start, count=stop - start)
        return replace(self, span=span, size=span.count, _draw_counts=_DrawCounts(span.count))

    def later(self, draws: int) -> Self:
        return self._afresh(self._source, draws)

    def _afresh(self, source: PhiloxSource, draws: int) -> Self:
        draw_counts = _DrawCounts(self.size)
        draw_counts.common = draws
        where = (None, self._counters, self._positions, 1, self._domain)
        return type(self)(source, self.span, self.tally, self.size, draw_counts, *where)

    def repeated(self, counts: Integers, first: int, step: int) -> Self:
        counters = self._lane_counters().repeat(counts)
        draw_counts = _DrawCounts(len(counters))
        numbers = np.arange(len(counters)) - (np.cumsum(counts) - counts).repeat(counts)
        draw_counts.each = (first + step * numbers).view(np.uint64)
        return self._relative(draw_counts, None, counters, self.positions.repeat(counts), 1)

    def terms(self, starts: Words, counts: Integers) -> Self:
        if len(starts) == 1:
            count = int(counts[0])
            span = Span(int(starts[0]), count, 0, count)
            return type(self)(self._source, span, self.tally, count, _DrawCounts(count))
        counters = (starts - (np.cumsum(counts) - counts).astype(np.uint64)).repeat(counts)
        size = len(counters)
        counters += np.arange(size, dtype=np.uint64)
        span = Span(0, size, 0, size)
        return type(self)(self._source, span, self.tally, size, _DrawCounts(size), None, counters)

    def items(self, k: int) -> Self:
        places = philox.MOST_VARIATES // k
        first = self._first()
        if self._counters is None and first + self.size <= places:
            return self.terms(np.array([first * k], np.uint64), np.array([self.size * k]))
        # Later variates go round the counters again, each lap from a scrambled place.
        laps, place = np.divmod(self._lane_counters(), np.uint64(places))
        if laps.any():
            place = (place + (laps * _GOLDEN_WORD >> np.uint64(11))) % np.uint64(places)
        return self.terms(place * np.uint64(k), np.full(self.size, k))

    def renumbered(self) -> Self:
        if self._positions is not None:
            return replace(self, _positions=np.arange(self.size))
        # A run stays a run, which kernels draw faster.
        return replace(self, span=Span(self._first(), self.size, 0, self.size))

    def _run(self, kernel: Kernel, rows: Doubles, table: Words, out: Array) -> Words:
        if self._is_run():
            rng = np.zeros(random_words.HEADER, np.uint64)
            layout, draw = random_words.RUN, self._spend_in_step(1)
        else:
            rng = np.empty(random_words.HEADER + 2 * self.size, np.uint64)
            rng[: random_words.HEADER] = 0
            counters, draws = rng[random_words.HEADER :].reshape(2, -1)
            in_step = self._members is None and self._draw_counts.each is None
            counters[:] = self._lane_counters()
            draws[:] = self._spend_in_step(1) if in_step else self._spend(1)
            layout, draw = random_words.SCATTERED, 0
        source = self._source
        rng[: random_words.WORDS] = (
            layout,
            source.seed,
            source.stream,
            self._tag(),
            self._first(),
            draw,
        )
        kernel.fill(rng, rows, table, out, 0)
        return rng

    def _words(self, k: int) -> Words:
        out = np.empty((k, self.size), np.uint64)
        self.tally.uniforms += out.size
        tag, stream, seed = self._tag(), self._source.stream, self._source.seed
        if self._is_run() and (k == 1 or self.size >= _LANES_WORTH_A_CALL):
            for draw, row in enumerate(out, self._spend_in_step(k)):
                philox.run_words(row, self._first(), tag, draw, stream, seed)
        else:
            draws = (self._steps(k)[:, None] + self._spend(k)).reshape(-1)
            counters = self._lane_counters() if k == 1 else np.tile(self._lane_counters(), k)
            philox.scattered_words(out.reshape(-1), counters, tag, draws, stream, seed)
        return out

    def _relative(
        self,
        draw_counts: _DrawCounts,
        members: Integers | None,
        counters: Words,
        positions: Integers,
        stride: int,
    ) -> Self:
        return type(self)(
            self._source,
            self.span,
            self.tally,
            len(counters),
            draw_counts,
            members,
            counters,
            positions,
            stride,
            self._domain,
        )

    def _is_run(self) -> bool:
        return self._counters is None and self._draw_counts.each is None

    def _first(self) -> int:
        return self.span.offset + self.span.start

    def _tag(self) -> int:
        return self._domain << philox.DOMAIN_SHIFT

    def _steps(self, k: int) -> Words:
        _check_draws(k * self._stride)
        return np.arange(0, k * self._stride, self._stride, dtype=np.uint64)

    def _lane_counters(self) -> Words:
        if self._counters is None:
            return np.arange(self._first(), self._first() + self.size, dtype=np.uint64)
        return self._counters

    def _member_index(self) -> Integers | slice:
        return slice(None) if self._members is None else self._members

    def _draws(self) -> Words:
        each = self._draw_counts.per_lane()
        return each.copy() if self._members is None else each.take(self._members)

    def _spend(self, k: int) -> Words:
        """Each lane's next draw number, as it moves on by `k` draws."""
        draws = self._draws()
        _check_draws(int(draws.max(initial=0)) + k * self._stride)
        self._draw_counts.per_lane()[self._member_index()] = draws + np.uint64(k * self._stride)
        return draws

    def _spend_in_step(self, k: int) -> int:
        self._draw_counts.common += k
        _check_draws(self._draw_counts.common)
        return self._draw_counts.common - k


def _check_draws(draws: int) -> None:
    if draws > philox.MOST_DRAWS:
        raise DrawError(
            "One variate needs more than 2^32 uniforms. Ask for a shorter vector or a cheaper "
            "method.",
            "params",
        )
