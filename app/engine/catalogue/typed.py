"""Building a distribution from a function that the user typed.

The function is first taken as it stands, over its whole support. If that is refused, it may still
hold on the range that the request keeps, or hold once its rounding noise is gone. A request that
passes the first attempt keeps its result, unless rounding has spoilt that past its error bound.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

from pydantic import PrivateAttr

from app.engine.bases.truncated import truncated
from app.engine.core.budget import Budget, allow_seconds, limits, slow_work_ahead
from app.engine.core.distribution import Distribution, Univariate
from app.engine.core.errors import InvalidRequestError, LimitError, Reading, Step, located
from app.engine.core.fields import Fields
from app.engine.numerics.quantile_table import WORST_ERROR

Range = Sequence[float | None]

# Of the time for set-up, the share that is left for plain doubles if more bits take too long.
_SPARE_SHARE = 0.5
# Noise is removed, though nothing was refused, if it moves this share of the mass, and this many
# times what the distribution's error allows for.
_LEAST_NOISE, _NOISE_OVER_ERROR = 1e-9, 10
# Then the request must not be refused for the time that more bits take.
_SLOWDOWN = 3
_WHOLE_LINE = (-math.inf, math.inf)
_precise_first: ContextVar[bool] = ContextVar("precise_first", default=False)
_in_doubles: ContextVar[list["TypedFields"] | None] = ContextVar("in_doubles", default=None)


class TypedFields(Fields):
    # Whether `made_precise` changes anything.
    may_cancel: ClassVar[bool] = False
    # Whether the formulas are to be worked out in more bits where doubles cancel.
    _precise: bool = PrivateAttr(False)

    def made_precise(self) -> Self:
        copy = self.model_copy()
        copy._precise = True
        return copy

    def on_range(self, low: float, high: float, *, conditioned: bool) -> Univariate | None:
        """The distribution as far as the function from `low` to `high` tells it; None if it can't.

        Mass that lies outside is put on the doubles just past the ends. If the distribution is to
        be `conditioned` on the range, that mass may be left out.
        """
        return None

    def cures(self, path: tuple[Step, ...]) -> Iterator[Reading]:
        """Edits of the distribution that may cure a fault at `path`. The API tries each."""
        return iter(())

    def has_noise(self) -> bool:
        """False spares a slow second attempt, where rounding can't be the cause of a refusal."""
        return True

    def rounding_share(self, low: float, high: float) -> float:
        """Roughly, the share of the mass from `low` to `high` that plain doubles get wrong."""
        return 0.0


@contextmanager
def relative_accuracy() -> Iterator[None]:
    """Typed distributions that are built inside keep the digits of a tiny tail, at some cost."""
    token = _precise_first.set(True)
    try:
        yield
    finally:
        _precise_first.reset(token)


@contextmanager
def built_in_doubles() -> Iterator[list[TypedFields]]:
    """Collects the parameters of what is built inside with formulas that may cancel."""
    typed: list[TypedFields] = []
    token = _in_doubles.set(typed)
    try:
        yield typed
    finally:
        _in_doubles.reset(token)


def built(
    build: Callable[[Any], Distribution],
    params: Fields,
    truncate: Range | None = None,
    censor: Range | None = None,
) -> Distribution:
    """What `build` makes of the parameters, truncated. Censoring is left to the caller."""
    if not isinstance(params, TypedFields):
        with located("params"):
            dist = build(params)
        return _truncated(dist, truncate)
    attempts = _Attempts(build, truncate, _kept_range(truncate) or _kept_range(censor))
    try:
        return _by_attempts(params, attempts) if params.may_cancel else attempts.whole_first(params)
    except InvalidRequestError as error:
        if not error.readings:
            # A formula that can't be read has no values to go by.
            with suppress(InvalidRequestError, LimitError):
                cures = params.cures(error.faults[0].path)
                error.readings = [replace(each, is_guess=True) for each in cures]
        raise


def _by_attempts(params: TypedFields, attempts: "_Attempts") -> Distribution:
    if _precise_first.get():
        seconds = (1 - _SPARE_SHARE) * limits().max_setup_seconds
        with suppress(InvalidRequestError, LimitError), Budget(limits(), seconds):
            return attempts.whole_first(params.made_precise())
    try:
        dist = attempts.whole_first(params)
    except InvalidRequestError as refusal:
        if refusal.readings or not _has_noise(params):
            raise
        try:
            return attempts.range_first(params.made_precise())
        except (InvalidRequestError, LimitError) as error:
            # What is left once the noise is gone is the true fault, unless it is the same one.
            if isinstance(error, LimitError) or refusal.faults[0].path == ("truncate",):
                raise refusal from None
            raise
    if (watched := _in_doubles.get()) is not None:
        watched.append(params)
    noise = params.rounding_share(*(_kept_range(attempts.truncate) or _WHOLE_LINE))
    if noise > max(_LEAST_NOISE, _NOISE_OVER_ERROR * (getattr(dist, "function_error", 0) or 0)):
        with suppress(*[InvalidRequestError] * (noise <= WORST_ERROR)):
            allow_seconds(_SLOWDOWN * limits().max_setup_seconds)
            return attempts.range_first(params.made_precise())
    return dist


def any_noise(typed: Sequence[TypedFields]) -> bool:
    return any(map(_has_noise, typed))


def _has_noise(params: TypedFields) -> bool:
    try:
        return params.has_noise()
    except InvalidRequestError:
        return False


@dataclass(frozen=True)
class _Attempts:
    build: Callable[[Any], Distribution]
    truncate: Range | None
    kept: tuple[float, float] | None

    def whole_first(self, params: TypedFields) -> Distribution:
        with located("params"):
            try:
                dist = self.build(params)
            except InvalidRequestError:
                if (part := self._on_range(params)) is None:
                    raise
                dist = part
        return _truncated(dist, self.truncate)

    def range_first(self, params: TypedFields) -> Distribution:
        with located("params"):
            dist = self._on_range(params) or self.build(params)
        return _truncated(dist, self.truncate)

    def _on_range(self, params: TypedFields) -> Distribution | None:
        conditioned = _kept_range(self.truncate) is not None
        return self.kept and params.on_range(*self.kept, conditioned=conditioned)


def _truncated(dist: Distribution, ends: Range | None) -> Distribution:
    if ends is None or list(ends) == [None, None]:
        return dist
    slow_work_ahead()
    try:
        with located("truncate"):
            return truncated(dist, *ends)
    except InvalidRequestError as error:
        if _kept_range(ends) is None:
            error.offering("the ends swapped", list(ends)[::-1], "truncate")
        raise


def _kept_range(ends: Range | None) -> tuple[float, float] | None:
    low, high = ends or (None, None)
    low, high = -math.inf if low is None else low, math.inf if high is None else high
    return (low, high) if low <= high and (low, high) != _WHOLE_LINE else None
