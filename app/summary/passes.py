"""Passes over a sample: its first values are held, and the rest are drawn again each time."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, wait
from dataclasses import dataclass
from functools import partial
from itertools import chain, dropwhile, pairwise, takewhile
from typing import Any, TypeVar

import numpy as np

from app.engine.core.arrays import Array
from app.engine.core.budget import checkpoint
from app.engine.generators.sequential import SequentialSource
from app.engine.generators.tally import Tally
from app.engine.requests.draw import Draw
from app.engine.requests.pipeline import Pipeline, chunks_ahead
from app.engine.requests.sample import Sample
from app.summary.columns import split

Result = TypeVar("Result")


@dataclass(frozen=True)
class Step:
    """`rows` more of the `n` rows of one pass are done."""

    # Such as "pass 1", "pass 2" or "sensitivity". The number of passes is not known beforehand.
    stage: str
    rows: int
    n: int


@dataclass(frozen=True)
class Threads:
    """Where chunks are drawn, and who is told."""

    # Starts work on one of `count` threads, within the caller's budget.
    submit: Callable[[Callable[[], Any]], Future[Any]]
    count: int
    # Called on the summary's own thread.
    on_step: Callable[[Step], None] = lambda _: None
    # Called on a drawing thread, with what each chunk cost.
    on_drawn: Callable[[Tally], None] = lambda _: None

    def each(
        self,
        draw: Draw,
        chunks: Iterable[range],
        work: Callable[[range], Result],
        take: Callable[[range, Result], None],
    ) -> None:
        """Do `work` on the threads, and `take` its results here, in order."""

        def submit(chunk: range) -> tuple[range, Future[Result]]:
            return chunk, self.submit(partial(np.errstate(all="ignore")(work), chunk))

        pipeline = Pipeline(submit, chunks, chunks_ahead(draw, self.count))
        try:
            while pipeline.pending:
                checkpoint()
                chunk, future = pipeline.pending[0]
                result = future.result()
                pipeline.advance()
                take(chunk, result)
        finally:
            # So that no thread still holds the generator once the summary has ended.
            wait([future for _, future in pipeline.pending if not future.cancel()])


def whole_pair_chunks(draw: Draw, numbers: int) -> Iterator[range]:
    """The draw's chunks, with no antithetic pair cut in two."""
    chunks = draw.chunks(numbers)
    if draw.plan.design != "antithetic":
        return chunks
    stops = (min(draw.n, each.stop + (draw.offset + each.stop) % 2) for each in chunks)
    return (range(start, stop) for start, stop in pairwise(chain([0], stops)) if start < stop)


class Passes:
    def __init__(self, sample: Sample, threads: Threads, numbers_in_a_chunk: int) -> None:
        self._sample, self._threads, self._numbers = sample, threads, numbers_in_a_chunk
        self._held: list[Array] = []
        self._held_rows = 0
        self._count = 1
        self._rewind: Callable[[], None] = lambda: None

    def hold_first(self, rows: int) -> list[Array]:
        """Draw the chunks that hold the first `rows`, and give their columns."""
        draw = self._sample.draw
        rows = next((chunk.stop for chunk in self._chunks() if chunk.stop >= rows), draw.n)

        def hold(chunk: range, columns: list[Array]) -> None:
            self._held = self._held or [np.empty(rows, each.dtype) for each in columns]
            for held, values in zip(self._held, columns, strict=True):
                held[chunk.start : chunk.stop] = values
            self._step(chunk)

        self._threads.each(draw, self._chunks_from(0, rows), self._drawn, hold)
        self._held_rows = rows
        if isinstance(draw.source, SequentialSource):
            self._rewind = partial(draw.source.adopt, draw.source.state())
        return self._held

    def run(
        self,
        start: int,
        stop: int,
        measure: Callable[[list[Array], int], Result],
        add: Callable[[Result], None],
    ) -> None:
        """Go on with this pass, through the chunks that begin from `start` and before `stop`."""

        def work(chunk: range) -> Result:
            if chunk.start >= self._held_rows:
                return measure(self._drawn(chunk), chunk.start)
            return measure([each[chunk.start : chunk.stop] for each in self._held], chunk.start)

        def take(chunk: range, result: Result) -> None:
            add(result)
            if self._count > 1 or chunk.start >= self._held_rows:
                self._step(chunk)

        self._threads.each(self._sample.draw, self._chunks_from(start, stop), work, take)

    def start_again(self) -> None:
        self._count += 1
        self._rewind()

    def _chunks(self) -> Iterator[range]:
        return whole_pair_chunks(self._sample.draw, self._numbers)

    def _chunks_from(self, start: int, stop: int) -> Iterator[range]:
        later = dropwhile(lambda chunk: chunk.start < start, self._chunks())
        return takewhile(lambda chunk: chunk.start < stop, later)

    def _drawn(self, chunk: range) -> list[Array]:
        # Only the first pass goes through the sample, which moves a session on.
        source, tally = self._sample if self._count == 1 else self._sample.draw, Tally()
        values = source.values(chunk, tally)
        self._threads.on_drawn(tally)
        return split(values)

    def _step(self, chunk: range) -> None:
        self._threads.on_step(Step(f"pass {self._count}", len(chunk), self._sample.draw.n))
