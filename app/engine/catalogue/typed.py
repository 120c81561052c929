"""Building a distribution from a function that the user typed.

The function is first taken as it stands, over its whole support. If that is refused, it may still
hold on the range that the request keeps, or hold once its rounding noise is gone. A request that
passes the first attempt never meets the others, so its values do not depend on them.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import Any, Self

from pydantic import PrivateAttr

from app.engine.core.budget import Budget, limits
from app.engine.core.distribution import Distribution, Univariate
from app.engine.core.errors import InvalidRequestError, LimitError
from app.engine.core.fields import Fields

Range = Sequence[float | None]

# Of the time for set-up, the share that is left for plain doubles if more bits take too long.
_SPARE_SHARE = 0.5
_precise_first: ContextVar[bool] = ContextVar("precise_first", default=False)


class TypedFields(Fields):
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


@contextmanager
def relative_accuracy() -> Iterator[None]:
    """Typed distributions that are built inside keep the digits of a tiny tail, at some cost."""
    token = _precise_first.set(True)
    try:
        yield
    finally:
        _precise_first.reset(token)


def built(
    build: Callable[[Any], Distribution],
    params: Fields,
    truncate: Range | None = None,
    censor: Range | None = None,
) -> Distribution:
    """What `build` makes of the parameters. The caller goes on to truncate or censor it."""
    if not isinstance(params, TypedFields):
        return build(params)
    kept = _kept_range(truncate or censor)

    def on_range(given: TypedFields) -> Distribution | None:
        return kept and given.on_range(*kept, conditioned=truncate is not None)

    def whole_or_part(given: TypedFields) -> Distribution:
        try:
            return build(given)
        except InvalidRequestError:
            if (part := on_range(given)) is None:
                raise
            return part

    if _precise_first.get():
        seconds = (1 - _SPARE_SHARE) * limits().max_setup_seconds
        with suppress(InvalidRequestError, LimitError), Budget(limits(), seconds):
            return whole_or_part(params.made_precise())
        return whole_or_part(params)
    try:
        return whole_or_part(params)
    except InvalidRequestError:
        # A plain refusal says more than running out of time does.
        with suppress(LimitError):
            precise = params.made_precise()
            return on_range(precise) or build(precise)
        raise


def _kept_range(ends: Range | None) -> tuple[float, float] | None:
    low, high = ends or (None, None)
    low, high = -math.inf if low is None else low, math.inf if high is None else high
    return (low, high) if low <= high and (low, high) != (-math.inf, math.inf) else None
