"""Three laws from Devroye (1981, 1986) that SciPy lacks, in the form of SciPy's own."""

import math
from typing import Any

import numpy as np
from pydantic import Field
from scipy import special, stats

from app.engine.arrays import Doubles
from app.engine.catalogue import distribution
from app.engine.distributions.named.continuous import Named, named
from app.engine.errors import InvalidRequestError
from app.engine.fields import Fields, also
from app.engine.law import list_length
from app.engine.numbers import NonNegative, Positive, largest
from app.engine.parameters import LocationScale

_FRACTION_TERMS, _SERIES_TERMS = 100, 20


def log_upper_gamma(s: Any, log_y: Doubles) -> Doubles:
    """The logarithm of the integral of t^(s - 1) e^-t from y up, for any real s."""
    # Legendre's continued fraction, at y or at 1, whichever is greater.
    start = np.exp(np.maximum(log_y, 0))
    fraction = np.zeros_like(start)
    for n in range(_FRACTION_TERMS, 0, -1):
        fraction = n * (n - s) / (start + 2 * n + 1 - s - fraction)
    far = s * np.log(start) - start - np.log(start + 1 - s - fraction)
    # From y to 1, term by term; over y^s where s is negative, so that nothing overflows.
    length, lift = np.maximum(-log_y, 0), np.maximum(-s, 0)
    series = sum(
        (-1) ** n
        / math.factorial(n)
        * np.exp(-length * np.minimum(n, lift))
        * special.exprel(-np.abs(s + n) * length)
        for n in range(_SERIES_TERMS)
    )
    found = np.logaddexp(far, lift * length + np.log(length * series))
    share = special.gammaincc(s, np.exp(log_y))
    # Below the least double, the share is 1 - y^s / s!.
    share = np.where(log_y < -700, -np.expm1(s * log_y - special.gammaln(s + 1)), share)
    found = np.where((s > 0) & (share > 1e-290), special.gammaln(s) + np.log(share), found)
    return np.where(log_y > 700, -np.inf, np.where((log_y == -np.inf) & (s <= 0), np.inf, found))


class _RayleighTail(stats.rv_continuous):  # type: ignore[misc]
    def _argcheck(self, a: Any) -> Any:
        return a >= 0

    def _get_support(self, a: Any) -> tuple[Any, float]:
        return a, np.inf

    def _logsf(self, x: Any, a: Any) -> Any:
        return (a - x) * (x / 2 + a / 2)

    def _logpdf(self, x: Any, a: Any) -> Any:
        return np.log(x) + self._logsf(x, a)

    def _cdf(self, x: Any, a: Any) -> Any:
        return -np.expm1(self._logsf(x, a))

    def _sf(self, x: Any, a: Any) -> Any:
        return np.exp(self._logsf(x, a))

    def _ppf(self, p: Any, a: Any) -> Any:
        return np.hypot(a, np.sqrt(-2 * np.log1p(-p)))

    def _isf(self, p: Any, a: Any) -> Any:
        return np.hypot(a, np.sqrt(-2 * np.log(p)))


class _JohnsonTietjenBeckman(stats.rv_continuous):  # type: ignore[misc]
    def _logpdf(self, x: Any, a: Any, b: Any) -> Any:
        return log_upper_gamma(b - a, np.log(np.abs(x)) / a) - special.gammaln(b) - math.log(2)


class _ExponentialIntegral(stats.rv_continuous):  # type: ignore[misc]
    def _logpdf(self, x: Any) -> Any:
        return log_upper_gamma(0.0, np.log(x))


_RAYLEIGH_TAIL = _RayleighTail(name="rayleigh_tail", shapes="a")
_JOHNSON_TIETJEN_BECKMAN = _JohnsonTietjenBeckman(name="johnson_tietjen_beckman", shapes="a, b")
_EXPONENTIAL_INTEGRAL = _ExponentialIntegral(a=0.0, name="exponential_integral")


class RayleighTailParams(Fields):
    a: NonNegative = Field(description="The least value.", validation_alias=also("a", "low"))
    scale: Positive = Field(
        1.0, description="The scale of the whole law.", validation_alias=also("scale", "sigma")
    )


@distribution("rayleigh_tail", example={"a": 2}, quick=True)
def rayleigh_tail(params: RayleighTailParams) -> Named:
    """The Rayleigh law, given that it is above `a`."""
    list_length(params.a, params.scale)
    start = params.a / params.scale
    if largest(start) > 1e300:
        raise InvalidRequestError("'a' / 'scale' must be at most 1e300.", "a")
    return named(_RAYLEIGH_TAIL, (start,), 0.0, params.scale)


class JohnsonTietjenBeckmanParams(LocationScale):
    a: Positive = Field(description="The power.", validation_alias=also("a", "tau"))
    b: Positive = Field(description="The gamma's shape.", validation_alias=also("b", "alpha"))


@distribution("johnson_tietjen_beckman", example={"a": 0.5, "b": 2}, quick=True)
def johnson_tietjen_beckman(params: JohnsonTietjenBeckmanParams) -> Named:
    """A uniform on (-1, 1) times a gamma variate of shape `b` to the power `a`."""
    return named(_JOHNSON_TIETJEN_BECKMAN, (params.a, params.b), params.loc, params.scale)


@distribution("exponential_integral", example={"scale": 1}, quick=True)
def exponential_integral(params: LocationScale) -> Named:
    """A uniform times an exponential. Its density is the exponential integral E1."""
    return named(_EXPONENTIAL_INTEGRAL, (), params.loc, params.scale)
