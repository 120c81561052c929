"""The Weibull distribution."""

import math
from typing import Any, ClassVar

import numpy as np
from pydantic import Field
from scipy import special, stats

from app.engine.catalogue.estimates import (
    Percentile,
    Spread,
    above_origin,
    by_moments,
    by_percentiles,
    line_through,
    require_above,
    root,
)
from app.engine.catalogue.fits import POSITIVE, Family, Start, fit, mean_and_sd
from app.engine.catalogue.registry import distribution
from app.engine.catalogue.spellings import Form, Solved, spell
from app.engine.core.arrays import Doubles
from app.engine.core.fields import also
from app.engine.core.numbers import Positive
from app.engine.core.parameters import LocationScale
from app.engine.distributions.scipy_adapter.adapter import ScipyFamily, named
from app.engine.distributions.scipy_adapter.declaration import declare_family


class WeibullParams(LocationScale):
    shape: Positive = Field(
        description="Below 1 the hazard falls with age, at 1 it is steady, and above 1 it rises.",
        validation_alias=also("shape", "k", "c"),
    )


@distribution("weibull", example={"shape": 1.5, "scale": 2}, quick=True)
def weibull(params: WeibullParams) -> ScipyFamily:
    """A time to failure, which passes x with chance exp(-(x / scale)^shape)."""
    return named(stats.weibull_min, (params.shape,), params.loc, params.scale)


declare_family(
    stats.weibull_min,
    "The Weibull lifetime with SciPy's parameters, which passes x with chance exp(-x^c).",
)
declare_family(stats.weibull_max, "The negative of a Weibull of shape `c`.")


_NATURAL = ("shape", "scale")
_SERIES = [0, 0, *((-1) ** k * special.zeta(k) * (2**k - 2) / k for k in range(2, 12))]


def _log_moment_ratio(t: Doubles) -> Doubles:
    """log(E[X^2] / E[X]^2) at the shape 1 / t; by its series where the difference would cancel."""
    difference = special.gammaln(1 + 2 * t) - 2 * special.gammaln(1 + t)
    series = np.polynomial.polynomial.polyval(t, _SERIES)
    return np.asarray(np.where(t < 0.01, series, difference))


def _from_mean(mean: Doubles, shape: Doubles, loc: Any = 0.0) -> Solved:
    require_above(mean, loc, "mean")
    require_above(shape, 0, "shape")
    return {"shape": shape, "scale": (mean - loc) / special.gamma(1 + 1 / shape)}


def _from_moments(mean: Doubles, spread: Spread, loc: Any = 0.0) -> Solved:
    require_above(mean, loc, "mean")
    size = mean - loc
    spread.require_between(1e-100 * size, 1e30 * size, "doubles reach no other Weibull")
    wanted = np.log(np.log1p((spread.sd / size) ** 2))
    log_t = root(lambda log_t, y: np.log(_log_moment_ratio(np.exp(log_t))) - y, -240, 5, wanted)
    return _from_mean(mean, np.exp(-log_t), loc)


def _through(percentiles: list[Percentile], loc: Any = 0.0) -> Solved:
    logs = [each._replace(x=np.log(each.x)) for each in above_origin(percentiles, loc)]
    log_scale, slope = line_through(logs, lambda p: np.log(-np.log1p(-p)))
    return {"shape": 1 / slope, "scale": np.exp(log_scale)}


spell(
    "weibull",
    orders={
        "shape scale": "as in R, Julia and Stan",
        "scale shape": "as in PyTorch and Python's random",
    },
    aliases={"shape": "a concentration", "scale": "sigma theta eta"},
    ambiguous={
        "alpha beta": {
            "shape scale": "as in PyMC and in spreadsheets",
            "scale shape": "as in Python's random",
        },
        "alpha sigma": {"shape scale": "as in Stan"},
        "alpha theta": {"shape scale": "as in Julia"},
        "beta eta": {"shape scale": "as in reliability engineering"},
        "lambda": {"scale": "with survival exp(-(x / lambda)^shape)"},
    },
    forms=(
        *by_moments(_from_moments, _NATURAL, ("loc",)),
        Form(("mean", "shape"), _from_mean, _NATURAL, ("loc",)),
        by_percentiles(2, _through, _NATURAL, ("loc",)),
    ),
)
spell("weibull_min", aliases={"c": "shape k"}, relatives=("weibull",))
spell("weibull_max", "invweibull", aliases={"c": "shape k"})


@fit("weibull", "weibull_min")
class WeibullFit(Family):
    parameters: ClassVar = {"shape": POSITIVE, "scale": POSITIVE}
    support = (0, math.inf)

    def starts(self, x: Doubles) -> list[Start]:
        """From the moments of the logarithm, and widely enough for any outlier."""
        mean, sd = mean_and_sd(np.log(x))
        shape = math.pi / math.sqrt(6) / (sd or 1)
        return [(shape, np.exp(mean + np.euler_gamma / shape)), (shape / 4, x[-1])]

    def logpdf(self, x: Doubles, shape: Any, scale: Any) -> Any:
        logs = np.log(x / scale)
        return (shape - 1) * logs - np.exp(shape * logs) + (np.log(shape) - np.log(scale))

    def logsf(self, x: Doubles, shape: Any, scale: Any) -> Any:
        return -np.exp(shape * np.log(x / scale))
