"""Positive, infinitely divisible distributions whose functions come from a Laplace transform."""

import math
from abc import abstractmethod
from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy import special

from app.engine.bases.quantile_search import searched_quantile
from app.engine.core.arrays import Array, Doubles
from app.engine.core.distribution import Continuous
from app.engine.core.errors import InvalidRequestError
from app.engine.core.parameter_lists import by_member
from app.engine.numerics.laplace_inversion import Complexes, inverse_laplace

# The lower tail is lighter than a normal's, so it holds under e^-72 beyond this many sds.
_REACH = 12
# The inversion's error; and what it gains for each sd in the mean, as phases are rounded.
_ERROR, _ERROR_AN_SD = 1e-9, 1e-10
_WORST_ERROR = 1e-4
# A smaller tail is mostly the inversion's noise.
_LEAST_TAIL = 1e-10
_LEAST_POINT = 1e-300


class SearchedQuantiles(Continuous):
    """A positive distribution whose cdf is costly, and whose quantiles are found by search."""

    quantile_is_fast = False
    tabulate_from = "cdf"

    @property
    def support(self) -> tuple[float, float]:
        return 0.0, math.inf

    @abstractmethod
    def function(self, x: Doubles, name: str) -> Doubles:
        """'pdf', 'cdf' or 'sf' at a list of finite points from 0 up, for single parameters."""

    def _at(self, x: Array, name: str, before: float, after: float) -> Doubles:
        if self.listed:
            return by_member(self, lambda one, x: one._at(x, name, before, after), x)
        x = np.asarray(x, np.float64)
        found, inside = np.where(x < 0, before, after), (x >= 0) & (x < math.inf)
        found[inside] = self.function(x[inside], name)
        return found

    def pdf(self, x: Doubles) -> Doubles:
        return self._at(x, "pdf", 0.0, 0.0)

    def cdf(self, x: Array) -> Doubles:
        return self._at(x, "cdf", 0.0, 1.0)

    def sf(self, x: Array) -> Doubles:
        return self._at(x, "sf", 1.0, 0.0)

    def _searched(self, p: Doubles, upper: bool) -> Array:
        if self.listed:
            return by_member(self, lambda one, p: one._searched(p, upper), p)
        return searched_quantile(self, p, upper=upper)

    def quantile(self, p: Doubles) -> Array:
        return self._searched(p, upper=False)

    def upper_quantile(self, p: Doubles) -> Array:
        return self._searched(p, upper=True)


class FromLaplace(SearchedQuantiles):
    tail_steps = (_LEAST_TAIL, _LEAST_TAIL)

    @abstractmethod
    def log_laplace(self, s: Complexes) -> Complexes:
        """log E exp(-s X), to nearly all its digits."""

    @abstractmethod
    def mean_and_sd(self) -> tuple[Array, Array]: ...

    @cached_property
    def function_error(self) -> float:  # type: ignore[override]
        mean, sd = self.mean_and_sd()
        return float(np.fmin(_ERROR + _ERROR_AN_SD * np.max(mean / sd), 1.0))

    @cached_property
    def landmarks(self) -> tuple[float, ...]:  # type: ignore[override]
        return () if self.listed else (float(self.mean_and_sd()[0]),)

    def unseen_mass(self, x: Doubles) -> float:
        return 2 * _LEAST_TAIL

    @np.errstate(all="ignore")
    def function(self, x: Doubles, name: str) -> Doubles:
        if self.function_error > _WORST_ERROR:
            raise InvalidRequestError(
                "The distribution is so narrow that its functions can't be worked out. Use a "
                "normal distribution in its place."
            )
        mean, sd = self.mean_and_sd()
        origin = max(0.0, float(mean - _REACH * sd))

        def inverse(transform: Callable[[Complexes, Complexes], Complexes]) -> Doubles:
            found, past = np.zeros(len(x)), x - origin > (float(sd) if origin else _LEAST_POINT)
            t = x[past] - origin
            found[past] = inverse_laplace(
                lambda s: transform(s, self.log_laplace(s) + s * origin), t
            )
            return found

        # Each tail comes from its own transform, whose aliasing is then in proportion to it.
        below = inverse(lambda s, logs: np.exp(logs) / s)
        tail, is_upper = below, below > 0.5
        if is_upper.any():
            tail = np.where(is_upper, inverse(lambda s, logs: -special.expm1(logs) / s), below)
        tail = np.where(tail < _LEAST_TAIL, 0.0, tail)
        if name != "pdf":
            return np.where(is_upper == (name == "sf"), tail, 1 - tail)
        density = inverse(
            lambda _, logs: np.where(logs.real[:, :1] > -1, special.expm1(logs), np.exp(logs))
        )
        return np.where(tail == 0, 0.0, np.maximum(density, 0.0))
