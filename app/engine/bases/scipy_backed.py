"""A distribution's functions, taken from `scipy.stats`."""

import math
import warnings
from abc import abstractmethod
from collections.abc import Callable, Hashable
from functools import cached_property
from typing import Any

import numpy as np

from app.engine.core.arrays import Array, Doubles
from app.engine.core.batches import in_pieces
from app.engine.core.distribution import Continuous, Discrete, Moments, Univariate
from app.engine.core.errors import InvalidRequestError

# Results are checked, and a user's parameters must not be able to fill the log.
warnings.filterwarnings("ignore", module=r"scipy\.stats\._(continuous|discrete|distn|ksstats)")


def beyond_doubles(*path: str) -> InvalidRequestError:
    return InvalidRequestError(
        "This distribution's functions can't be worked out accurately in doubles at these "
        "parameters. Use less extreme ones.",
        *path,
    )


class ScipyBacked(Univariate):
    # Whether its functions iterate, so that a quantile takes from a third of a microsecond up.
    quantile_is_costly = False

    @abstractmethod
    def freeze(self) -> Any:
        """SciPy's frozen distribution. It is slow to make, so a plain draw never asks for it."""

    def collapse(self) -> tuple[Any, Any]:
        """Whether all the mass is at one point, which SciPy does not allow; and that point."""
        return False, 0.0

    @cached_property
    def frozen(self) -> Any:
        return self.freeze()

    def _call(self, name: str, x: Array, at_a_point: Callable[[Any], Any]) -> Array:
        function = getattr(self.frozen, name)
        try:
            interruptible = self.quantile_is_costly and not self.listed
            values = np.asarray(in_pieces(function, x, 64) if interruptible else function(x))
        except (ArithmeticError, RuntimeError, SystemError, ValueError):
            raise beyond_doubles() from None
        collapsed, point = self.collapse()
        return np.where(collapsed, at_a_point(point), values) if np.any(collapsed) else values

    @property
    def support(self) -> tuple[float, float]:
        collapsed, point = self.collapse()
        low, high = (np.where(collapsed, point, end) for end in self.frozen.support())
        return float(np.min(low)), float(np.max(high))

    def cdf(self, x: Array) -> Doubles:
        return self._call("cdf", x, lambda point: x >= point)

    def sf(self, x: Array) -> Doubles:
        return self._call("sf", x, lambda point: x < point)

    def quantile(self, p: Doubles) -> Array:
        return self._call("ppf", p, lambda point: point)

    def upper_quantile(self, p: Doubles) -> Array:
        return self._call("isf", p, lambda point: point)

    def moments(self) -> Moments:
        if self.listed:
            return Moments()
        collapsed, point = self.collapse()
        try:
            found = (point, 0.0) if collapsed else self.frozen.stats("mvsk")
        except (ArithmeticError, RuntimeError, TypeError, ValueError):
            return Moments()
        return Moments(*(float(moment) if math.isfinite(moment) else None for moment in found))


class ScipyContinuous(ScipyBacked, Continuous):
    def joinable_kind(self) -> Hashable | None:
        return type(self)

    def pdf(self, x: Doubles) -> Doubles:
        return self._call("pdf", x, lambda point: np.where(x == point, np.inf, 0.0))

    def logpdf(self, x: Doubles) -> Doubles:
        return self._call("logpdf", x, lambda point: np.where(x == point, np.inf, -np.inf))


class ScipyDiscrete(ScipyBacked, Discrete):
    def logpmf(self, k: Array) -> Doubles:
        return self._call("logpmf", k, lambda point: np.where(k == point, 0.0, -np.inf))

    def pmf(self, k: Array) -> Doubles:
        return np.exp(self.logpmf(k))


def has_cheap_quantile(dist: Univariate) -> bool:
    """Whether inversion is as good a default as any."""
    return dist.quantile_is_fast and not (isinstance(dist, ScipyBacked) and dist.quantile_is_costly)
