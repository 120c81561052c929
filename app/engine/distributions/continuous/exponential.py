"""The exponential distribution."""

import math
from typing import Any, ClassVar

import numpy as np
from scipy import stats

from app.engine.bases.scipy_backed import ScipyContinuous
from app.engine.catalogue.estimates import (
    Percentile,
    above_origin,
    by_percentiles,
    require_above,
)
from app.engine.catalogue.fits import POSITIVE, Family, Start, fit, mean_and_sd
from app.engine.catalogue.registry import distribution, method
from app.engine.catalogue.sampler import Expected, Sampler
from app.engine.catalogue.spellings import Form, Solved, spell
from app.engine.core.arrays import Doubles
from app.engine.core.distribution import list_length
from app.engine.core.numbers import PerVariate
from app.engine.core.parameters import LocationScale, RateOrScale
from app.engine.generators.lanes import Lanes
from app.engine.kernels import ziggurat as kernels
from app.engine.methods.classical import rejection_cost, rejection_sampler
from app.engine.methods.compiled import cannot_overflow, kernel_sampler, ziggurat_method
from app.engine.methods.numpy_compatible import numpy_method, shifted_numpy_sampler
from app.engine.methods.rejection import Trial

_TRIALS = float(kernels.LAYERS * kernels.EXPONENTIAL_EDGES[0] * kernels.EXPONENTIAL_HEIGHTS[1])
# No 52-bit uniform takes the ziggurat's tail further than this.
_REACH = 47.0

_WIDTH = 2 / math.e


class Exponential(ScipyContinuous):
    def __init__(self, scale: PerVariate, loc: PerVariate = 0.0) -> None:
        self.listed = list_length(scale, loc)
        self.scale, self.loc = scale, loc

    def freeze(self) -> Any:
        return stats.expon(self.loc, self.scale)

    def default_method(self) -> str:
        return "ziggurat"


@distribution("exponential", example={"rate": 2}, aliases=["exp"], quick=True)
def exponential(params: RateOrScale) -> Exponential:
    """The waiting time at a constant rate."""
    return Exponential(params.chosen_scale(), params.loc)


@distribution("expon", example={"scale": 0.5}, quick=True)
def expon(params: LocationScale) -> Exponential:
    """The exponential distribution, with SciPy's parameters."""
    return Exponential(params.scale, params.loc)


@ziggurat_method(_TRIALS)
def ziggurat(dist: Exponential) -> Sampler:
    """Rejection from 1,024 layers of equal area, with an exact tail."""
    return kernel_sampler(
        kernels.EXPONENTIAL,
        dist.loc,
        dist.scale,
        nanoseconds=2.0,
        expected=Expected(trials=_TRIALS),
        finite=cannot_overflow(dist.loc, dist.scale, _REACH),
    )


@numpy_method()
def numpy_exponential(dist: Exponential) -> Sampler:
    """NumPy's own `Generator.exponential`."""
    return shifted_numpy_sampler("exponential", dist.loc, dist.scale)


def _trial(lanes: Lanes) -> Trial:
    u, v = lanes.uniforms(2)
    x = _WIDTH * v / u
    return Trial(x, x <= -2 * np.log(u))


@method(
    "ratio_of_uniforms",
    source="Kinderman and Monahan 1977",
    cost=f"{2 * _WIDTH:.4f} trials",
    takes_lists=True,
    quick=True,
)
def ratio_of_uniforms(dist: Exponential) -> Sampler:
    """The ratio v / u of a point of a rectangle that has u^2 <= exp(-v / u)."""
    return rejection_sampler(
        dist.loc,
        dist.scale,
        _trial,
        rejection_cost(2 * _WIDTH, 2),
        lambda z: {"envelope": (z >= 0) / np.maximum(1, (z / _WIDTH) ** 2)},
    )


def _from_mean(mean: Doubles, loc: Any = 0.0) -> Solved:
    require_above(mean, loc, "mean")
    return {"scale": mean - loc}


def _through(percentiles: list[Percentile], loc: Any = 0.0) -> Solved:
    (given,) = above_origin(percentiles, loc)
    return {"scale": given.x / -np.log1p(-given.p)}


spell(
    "exponential",
    orders={
        "rate": "as in R, Stan and PyTorch",
        "scale": "which is the mean, as in NumPy and Julia",
    },
    aliases={"scale": "theta"},
    ambiguous={"beta": {"rate": "as in Stan", "scale": "as in NumPy's manual"}},
    forms=(
        Form(("mean",), _from_mean, ("rate", "scale"), ("loc",)),
        by_percentiles(1, _through, ("rate", "scale"), ("loc",)),
    ),
)
spell(
    "expon",
    orders={
        "loc": "as in SciPy",
        "scale": "which is the mean",
        "rate": "the reciprocal of the mean",
    },
    relatives=("exponential",),
)


@fit("exponential", "expon")
class ExponentialFit(Family):
    parameters: ClassVar = {"rate": POSITIVE}
    conversions: ClassVar = {"scale": ("rate", np.reciprocal), "mean": ("rate", np.reciprocal)}
    support, includes_ends = (0, math.inf), True

    def starts(self, x: Doubles) -> list[Start]:
        return [(1 / (mean_and_sd(x)[0] or 1),)]

    def logpdf(self, x: Doubles, rate: Any) -> Any:
        return np.log(rate) - rate * x

    def logsf(self, x: Doubles, rate: Any) -> Any:
        return -rate * x
