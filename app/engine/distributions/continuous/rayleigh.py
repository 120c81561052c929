"""The Rayleigh distribution, and its tail (Devroye 1986)."""

import math
from typing import Any, ClassVar

import numpy as np
from pydantic import Field
from scipy import stats

from app.engine.catalogue.fits import POSITIVE, Family, Start, fit, mean_and_sd
from app.engine.catalogue.registry import distribution
from app.engine.catalogue.spellings import spell
from app.engine.core.arrays import Doubles
from app.engine.core.distribution import list_length
from app.engine.core.errors import InvalidRequestError
from app.engine.core.fields import Fields, also
from app.engine.core.numbers import NonNegative, Positive, largest
from app.engine.distributions.scipy_adapter.adapter import ScipyFamily, named
from app.engine.distributions.scipy_adapter.declaration import declare_family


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


_RAYLEIGH_TAIL = _RayleighTail(name="rayleigh_tail", shapes="a")


class RayleighTailParams(Fields):
    a: NonNegative = Field(description="The least value.", validation_alias=also("a", "low"))
    scale: Positive = Field(
        1.0,
        description="The scale of the whole distribution.",
        validation_alias=also("scale", "sigma"),
    )


@distribution("rayleigh_tail", example={"a": 2}, quick=True)
def rayleigh_tail(params: RayleighTailParams) -> ScipyFamily:
    """The Rayleigh distribution, given that it is above `a`."""
    list_length(params.a, params.scale)
    start = params.a / params.scale
    if largest(start) > 1e300:
        raise InvalidRequestError("'a' / 'scale' must be at most 1e300.", "a")
    return named(_RAYLEIGH_TAIL, (start,), 0.0, params.scale)


declare_family(
    stats.rayleigh,
    "The length of a vector of two normals with mean 0 and sd `scale`, such as a wind speed.",
)


spell(
    "rayleigh",
    orders={"scale": "as in NumPy, Julia and Stan", "loc": "as in SciPy"},
    aliases={"scale": "sigma"},
)


@fit("rayleigh")
class RayleighFit(Family):
    parameters: ClassVar = {"scale": POSITIVE}
    support, default_from = (0, math.inf), None

    def starts(self, x: Doubles) -> list[Start]:
        return [(math.hypot(*mean_and_sd(x)) / math.sqrt(2),)]

    def logpdf(self, x: Doubles, scale: Any) -> Any:
        return np.log(x / scale) + self.logsf(x, scale) - np.log(scale)

    def logsf(self, x: Doubles, scale: Any) -> Any:
        return -0.5 * (x / scale) ** 2
