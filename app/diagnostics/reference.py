"""The distribution that a sample is judged by."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
from scipy import special

from app.engine.bases.truncated import Truncated
from app.engine.core.arrays import Array, Doubles
from app.engine.core.budget import checkpoint
from app.engine.core.distribution import Discrete, Distribution, Univariate
from app.engine.core.errors import InvalidRequestError
from app.engine.distributions.combined.mixture.functions import UnivariateMixture
from app.engine.distributions.combined.order_statistic import OrderStatistic

# How far a computed probability may stray outside [0, 1] and still be taken for one.
_SLACK = 1e-6
# A tenth of what the largest sample can resolve.
_LARGEST_ERROR = 3e-5
_ROUNDING = 1e-15
_SAFE_TO_SQUARE = 1e150
_NO_CDF = (
    "This distribution has no cdf to test by. Name the distribution that "
    "the sample should follow in 'against'."
)
_TOO_COARSE = "The distribution's cdf can't be computed accurately enough to test by."
_FIRST_BLOCK, _GROWTH, _LONGEST_BLOCK = 32, 8, 16_384
_BLOCK_SECONDS = 0.2


class NoReferenceError(Exception):
    """There is nothing sound to judge the sample by. The message says why."""


@contextmanager
def computing() -> Iterator[None]:
    """A distribution may be sampled at parameters where its functions refuse. The request is still
    sound.
    """
    try:
        yield
    except InvalidRequestError:
        raise NoReferenceError(
            "The distribution's functions can't be computed at these parameters."
        ) from None


@dataclass(frozen=True)
class Reference:
    """A univariate distribution, with a cdf that owes nothing to the sampler."""

    dist: Univariate

    @property
    def is_discrete(self) -> bool:
        return isinstance(self.dist, Discrete)

    def cdf(self, x: Array) -> Doubles:
        with computing():
            found = np.asarray(_independent_cdf(self.dist, x), np.float64)
        if np.isnan(found).all():
            raise NoReferenceError(_NO_CDF)
        if not (np.abs(found - 0.5) <= 0.5 + _SLACK).all():
            raise NoReferenceError(
                "The distribution's cdf can't be computed at some of the values."
            )
        return np.clip(found, 0.0, 1.0)

    def check_no_overflow(self, ordered: Array) -> None:
        """A cdf that squares its argument drops to 0 or 1 past 1e154, though mass lies beyond."""
        low, high = self.dist.support
        for x, end, level in ((ordered[0], low, 0), (ordered[-1], high, 1)):
            if abs(x) > _SAFE_TO_SQUARE and math.isinf(end) and (x > 0) == (end > 0):
                near, far = self.cdf(np.array([math.copysign(_SAFE_TO_SQUARE, end), x]))
                if far == level and 0 < near < 1:
                    raise NoReferenceError(
                        "The distribution's cdf overflows at the largest values."
                    )

    def cdf_in_time(self, x: Array, seconds: float = math.inf) -> Doubles:
        """The cdf at many points, in blocks short enough for the work to be stopped."""
        found = np.empty(len(x))
        started, done, size = time.thread_time(), 0, _FIRST_BLOCK
        while done < len(x):
            checkpoint()
            before = time.thread_time()
            if before - started > seconds:
                raise NoReferenceError("The distribution's cdf is too slow.")
            found[done : done + size] = self.cdf(x[done : done + size])
            done += size
            if time.thread_time() - before < _BLOCK_SECONDS / _GROWTH:
                size = min(size * _GROWTH, _LONGEST_BLOCK)
        return found


def reference_for(dist: Distribution | None) -> Reference:
    if not isinstance(dist, Univariate):
        raise NoReferenceError(_NO_CDF)
    if _parts(dist) and (dist.function_error or 0) > _LARGEST_ERROR:
        raise NoReferenceError(_TOO_COARSE)
    return Reference(dist)


def _parts(dist: Univariate) -> list[Univariate]:
    """The distributions from whose functions this one derives its own."""
    if isinstance(dist, UnivariateMixture):
        return [part for _, part in dist.terms()]
    if isinstance(dist, OrderStatistic):
        return [dist.of]
    return [dist.base] if isinstance(dist, Truncated) and not dist.listed else []


def _rests_on_a_table(dist: Univariate) -> bool:
    """Whether some distribution within it has a `reference_cdf` because its `cdf` serves the
    sampler.
    """
    if parts := _parts(dist):
        return any(map(_rests_on_a_table, parts))
    return type(dist).reference_cdf is not Univariate.reference_cdf


def _independent_cdf(dist: Univariate, x: Array) -> Doubles:
    # Other distributions keep their own functions, which are accurate in the far tails too.
    if _rests_on_a_table(dist):
        if isinstance(dist, UnivariateMixture):
            return np.asarray(sum(w * _independent_cdf(part, x) for w, part in dist.terms()))
        if isinstance(dist, OrderStatistic):
            below = np.clip(_independent_cdf(dist.of, x), 0, 1)
            return np.asarray(special.betainc(dist.a, dist.b, below))
        if isinstance(dist, Truncated):
            return _truncated_cdf(dist, x)
    return dist.reference_cdf(x)


def _truncated_cdf(dist: Truncated, x: Array) -> Doubles:
    ends = np.array([np.nextafter(dist.low, -np.inf), dist.high])
    below, up_to = _independent_cdf(dist.base, ends)
    if 2 * max(dist.base.function_error or 0, _ROUNDING) > _LARGEST_ERROR * (up_to - below):
        raise NoReferenceError(_TOO_COARSE)
    return np.asarray(np.clip((_independent_cdf(dist.base, x) - below) / (up_to - below), 0, 1))
