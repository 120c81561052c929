"""The sum of a random number of terms."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from app.engine.catalogue.nesting import total_error
from app.engine.core.arrays import LARGEST_SAFE_INTEGER, Doubles, Integers
from app.engine.core.budget import checkpoint, limits
from app.engine.core.distribution import Discrete
from app.engine.core.errors import DrawError, InvalidRequestError, LimitError, located
from app.engine.formulas import Constant, Expression, parse_expression
from app.engine.generators.lanes import Lanes
from app.engine.generators.philox import private_lanes
from app.engine.kernels.running_sums import add_runs, add_term
from app.engine.models.calls import Slot
from app.engine.models.row_distributions.base import (
    Arguments,
    Fixed,
    Points,
    RowDistribution,
    require,
    whole_counts,
)

# These share out a row's 2^32 draws. The values depend on them.
_EARLY_TERMS, _DRAWS_A_TERM = 1024, 2**22
_NUMBERS_AT_ONCE = 32_768
_ROWS_WORTH_A_CALL, _SHARE_WORTH_ALL_ROWS = 4096, 0.15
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
        self._at_once = max(1, int(_NUMBERS_AT_ONCE / max(term.kind.width, self.kind.width)))
        # A list might need more draws than an early term has.
        self._early = _EARLY_TERMS if term.kind.is_single else 0
        # Whether a term can be drawn to no purpose, at no risk of a fault in its arguments.
        self._is_plain = not self._slots and self.kind.is_single and term.nanoseconds < 30
        counter = [count] if isinstance(count, RowDistribution) else []
        self._take_on([*counter, term])
        self.mean_count = self._mean_count(pilot)
        a_term = (
            term.nanoseconds + 3 * term.kind.width + (self.each.nanoseconds if self.each else 0)
        )
        self.nanoseconds += 20 + max(1, self.mean_count) * a_term - term.nanoseconds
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
        if counts.max() > limits().max_compound_terms:
            raise _too_many_terms()
        return np.require(whole_counts(counts, "count"), requirements="W")

    def draw(self, lanes: Lanes, arguments: Arguments, points: Points | None = None) -> Any:
        base = lanes.anchored()
        counts = self._counts(base.keyed("count"), arguments, points)
        totals = np.zeros((lanes.size, int(self.kind.width)))
        self._add_early_terms(totals, base.keyed("terms"), counts, arguments)
        if counts.max() > self._early:
            self._add_late_terms(totals, base, counts, arguments)
        if self.each is not None and np.isnan(totals).any():
            raise DrawError("'each' has no value at some terms. Guard it with where(...).", "each")
        totals = totals.reshape(lanes.size, *self.kind.shape)
        if not self.kind.whole:
            return totals
        require(np.abs(totals) <= LARGEST_SAFE_INTEGER, _PAST_DOUBLES)
        return totals.astype(np.int64)

    def _add_early_terms(
        self, totals: Doubles, base: Lanes, counts: Integers, arguments: Arguments
    ) -> None:
        """Each of a row's early terms has a stretch of that row's own draws.

        While many rows need a term it is drawn for all, since neighbouring lanes are far quicker.
        """
        done = 0
        if self._is_plain and base.size >= _ROWS_WORTH_A_CALL:
            least = int((1 - _SHARE_WORTH_ALL_ROWS) * base.size)
            done = min(self._early, int(np.partition(counts, least)[least]))
        for number in range(done):
            terms = self._terms(base.later(number * _DRAWS_A_TERM), Arguments({}, {}, base.size))
            add_term(totals.reshape(-1), counts, number, terms.reshape(-1))
        for rows, lengths in self._batches(np.minimum(counts, self._early) - done):
            lanes = base.take(rows).repeated(lengths, done * _DRAWS_A_TERM, _DRAWS_A_TERM)
            add_runs(totals, rows, lengths, self._terms(lanes, self._own(arguments, rows, lengths)))

    def _add_late_terms(
        self, totals: Doubles, base: Lanes, counts: Integers, arguments: Arguments
    ) -> None:
        """They are consecutive variates, from a random place in a stream of their own."""
        terms, words = base.keyed("late terms"), base.keyed("start").words()
        # This leaves room for 2^40 of them below 2^53.
        starts = (words >> np.uint64(11)) - (words >> np.uint64(24))
        for done in range(self._early, int(counts.max()), self._at_once):
            for rows, lengths in self._batches(np.minimum(counts - done, self._at_once)):
                lanes = terms.terms(starts[rows] + np.uint64(done), lengths)
                own = self._own(arguments, rows, lengths)
                add_runs(totals, rows, lengths, self._terms(lanes, own))

    def _batches(self, lengths: Integers) -> Iterator[tuple[Integers, Integers]]:
        """The rows that need terms, and how many, a few at a time."""
        rows = np.flatnonzero(lengths > 0)
        lengths = lengths[rows]
        is_long = lengths >= _ROWS_WORTH_A_CALL
        cuts = np.flatnonzero((np.diff(np.cumsum(lengths) // self._at_once) > 0) | is_long[1:]) + 1
        if len(rows):
            yield from zip(np.split(rows, cuts), np.split(lengths, cuts), strict=True)

    def _own(self, arguments: Arguments, rows: Integers, lengths: Integers) -> Arguments:
        if self._slots:
            return arguments.take(rows.repeat(lengths), self._slots)
        return Arguments({}, {}, int(lengths.sum()))

    def _terms(self, lanes: Lanes, own: Arguments) -> Doubles:
        checkpoint()
        values = self.term.draw(lanes, own)
        if self.each is not None:
            named = {name: own.values[slot] for name, slot in self._named.items()}
            values = self.each({"x": values, **named}, lanes.size)
        # Kernels take no read-only array.
        return np.require(values, np.float64, ["C", "W"]).reshape(lanes.size, -1)

    @cached_property
    def dimension(self) -> int:
        """A design applies to the count. The terms are independent."""
        return self.count.dimension if isinstance(self.count, RowDistribution) else 0


_PAST_DOUBLES = (
    "A sum of whole numbers passed 2^53, where its last digits are lost. Give each='x/1' to get "
    "doubles."
)


def _too_many_terms() -> LimitError:
    return LimitError(
        f"A random sum has at most {limits().max_compound_terms:,} terms, and this 'count' can be "
        "more. Lower or truncate it.",
        "count",
    )
