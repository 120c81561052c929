"""The sum of a random number of terms."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from app.engine.catalogue.nesting import total_error
from app.engine.core.arrays import LARGEST_SAFE_INTEGER, Array, Integers, Words
from app.engine.core.budget import checkpoint, limits
from app.engine.core.distribution import Discrete
from app.engine.core.errors import DrawError, InvalidRequestError, LimitError, located
from app.engine.formulas import Constant, Expression, parse_expression
from app.engine.generators.lanes import Lanes
from app.engine.generators.philox import private_lanes
from app.engine.models.calls import Slot
from app.engine.models.row_distributions.base import (
    Arguments,
    Fixed,
    Points,
    RowDistribution,
    require,
)

# A row's terms are added in runs of this many. It fixes the order of additions, so never changes.
_TERMS_IN_A_RUN = 16_384
_NUMBERS_AT_ONCE = 32_768
_PILOT_ROWS = 1024
_CHANCE_WORTH_A_REFUSAL = 1e-6
_WHOLE_COUNT = "'count' must be a whole number that is at least 0."


class RandomSum(RowDistribution):
    def __init__(
        self,
        count: RowDistribution | Slot | int,
        term: RowDistribution,
        term_slots: list[Slot],
        each: str | None,
        names: Mapping[str, Slot | Constant],
        pilot: Arguments,
    ) -> None:
        """`names` are those that `each` may read, beside `x`."""
        self.count, self.term, self.kind = count, term, term.kind
        self._named = {name: x for name, x in names.items() if isinstance(x, Slot)}
        self._slots = [*term_slots, *self._named.values()]
        self.each = None if each is None else self._read(each, names, pilot)
        if self.each is not None:
            self.kind = self.each.kind
        if term.columns is not None or self.kind.labels or self.kind.ragged is not None:
            raise InvalidRequestError(
                "Only numbers, or lists of one length, can be added up. Turn each term into one "
                "with 'each'.",
                "of",
            )
        counter = [count] if isinstance(count, RowDistribution) else []
        self._take_on([*counter, term])
        self.mean_count = self._mean_count(pilot)
        a_term = (
            term.nanoseconds + 8 * term.kind.width + (self.each.nanoseconds if self.each else 0)
        )
        self.nanoseconds += 30 + self.mean_count * a_term
        bounds = [(1.0, x.error_bound) for x in counter]
        self.error_bound = total_error([*bounds, (self.mean_count, term.error_bound)])

    def _read(
        self, text: str, names: Mapping[str, Slot | Constant], pilot: Arguments
    ) -> Expression:
        if "x" in names:
            raise InvalidRequestError("'x' stands for a term. Rename that constant.", "constants")
        kinds = {name: pilot.kinds[slot] for name, slot in self._named.items()}
        constants = {name: x for name, x in names.items() if isinstance(x, Constant)}
        with located("each"):
            return parse_expression(text, {"x": self.term.kind, **kinds}, constants)

    def _mean_count(self, pilot: Arguments) -> float:
        """Roughly. A count that is plainly unfit is refused now."""
        count = self.count
        if isinstance(count, RowDistribution):
            if not count.kind.is_single or count.kind.labels or count.columns is not None:
                raise InvalidRequestError(_WHOLE_COUNT, "count")
            if isinstance(count, Fixed):
                pilot = Arguments({}, {}, _PILOT_ROWS)
                if isinstance(count.dist, Discrete):
                    require(count.dist.support[0] >= 0, _WHOLE_COUNT, "count")
                    most = np.array([limits().max_compound_terms])
                    if (
                        count.dist.support[1] > most
                        and count.dist.sf(most) > _CHANCE_WORTH_A_REFUSAL
                    ):
                        raise _too_many_terms()
            elif count.is_slow:
                pilot = pilot.take(np.arange(min(4, pilot.rows)), pilot.values)
        elif not pilot.is_number(count):
            raise InvalidRequestError(_WHOLE_COUNT, "count")
        return float(self._counts(private_lanes(pilot.rows), pilot, None).mean())

    def _counts(self, lanes: Lanes, arguments: Arguments, points: Points | None) -> Integers:
        if isinstance(self.count, RowDistribution):
            counts = self.count.draw(lanes, arguments, points)
        else:
            counts = arguments.numbers(self.count)
        require(
            counts >= 0 if counts.dtype.kind == "i" else (counts >= 0) & (counts % 1 == 0),
            _WHOLE_COUNT,
            "count",
        )
        if counts.max() > limits().max_compound_terms:
            raise _too_many_terms()
        return np.asarray(counts, np.int64)

    def draw(self, lanes: Lanes, arguments: Arguments, points: Points | None = None) -> Any:
        base = lanes.anchored()
        counts = self._counts(base.keyed("count"), arguments, points)
        # A row's terms are consecutive variates from a random place in a stream of their own,
        # which leaves room for 2^40 of them below 2^53.
        terms, words = base.keyed("terms"), base.keyed("start").words()
        starts = (words >> np.uint64(11)) - (words >> np.uint64(24))
        totals = np.zeros((lanes.size, *self.kind.shape))
        for done in range(0, int(counts.max()), _TERMS_IN_A_RUN):
            rows = np.flatnonzero(counts > done)
            lengths = np.minimum(counts[rows] - done, _TERMS_IN_A_RUN)
            batches = np.cumsum(lengths) // max(1, int(_NUMBERS_AT_ONCE / self.term.kind.width))
            cuts = np.flatnonzero(np.diff(batches)) + 1
            for some, own in zip(np.split(rows, cuts), np.split(lengths, cuts), strict=True):
                first = starts[some] + np.uint64(done)
                totals[some] += self._sums(terms, first, own, arguments, some)
        if not self.kind.whole:
            return totals
        require(np.abs(totals) <= LARGEST_SAFE_INTEGER, _PAST_DOUBLES)
        return totals.astype(np.int64)

    def _sums(
        self, base: Lanes, starts: Words, lengths: Integers, arguments: Arguments, rows: Array
    ) -> Array:
        checkpoint()
        lanes = base.terms(starts, lengths)
        own = Arguments({}, {}, lanes.size)
        if self._slots:
            own = arguments.take(rows.repeat(lengths), self._slots)
        terms = values = self.term.draw(lanes, own)
        if self.each is not None:
            named = {name: own.values[slot] for name, slot in self._named.items()}
            values = self.each({"x": terms, **named}, lanes.size)
        if self.kind.whole:
            require(np.abs(values).max() * lengths.max() <= LARGEST_SAFE_INTEGER, _PAST_DOUBLES)
        sums = np.add.reduceat(values, np.cumsum(lengths) - lengths, dtype=np.float64)
        if self.each is not None and np.isnan(sums).any():
            is_shown = self.term.kind.is_single and self.kind.is_single and np.isnan(values).any()
            at = f" at x = {terms[np.isnan(values).argmax()]:.9g}" if is_shown else ""
            raise DrawError(f"'each' has no value{at}. Guard it with where(...).", "each")
        return np.asarray(sums)

    @cached_property
    def dimension(self) -> int:
        """A design applies to the count. The terms are independent."""
        return self.count.dimension if isinstance(self.count, RowDistribution) else 0


_PAST_DOUBLES = (
    "A sum of whole numbers may pass 2^53, where its last digits are lost. Give each='x/1' to get "
    "doubles."
)


def _too_many_terms() -> LimitError:
    return LimitError(
        f"A random sum has at most {limits().max_compound_terms:,} terms, and this 'count' can be "
        "more. Lower or truncate it.",
        "count",
    )
