"""The normal distribution. Its classical methods are in the other files of this folder."""

import math
from typing import Any, ClassVar

import numpy as np
from pydantic import Field
from scipy import special, stats

from app.engine.bases.scipy_backed import ScipyContinuous
from app.engine.catalogue.estimates import (
    Percentile,
    by_moments,
    by_percentiles,
    line_through,
    precision_form,
    require,
    variance_form,
)
from app.engine.catalogue.fits import (
    LOCATION,
    POSITIVE,
    LocationScaleFamily,
    Start,
    fit,
    mean_and_sd,
)
from app.engine.catalogue.registry import distribution, method
from app.engine.catalogue.sampler import Expected, Sampler
from app.engine.catalogue.spellings import Form, Solved, spell
from app.engine.core.arrays import Doubles
from app.engine.core.distribution import list_length
from app.engine.core.fields import Fields, also
from app.engine.core.numbers import NonNegative, PerVariate, Real
from app.engine.core.parameters import LocationScale
from app.engine.distributions.continuous.truncated_normal import TruncatedNormal
from app.engine.generators.lanes import Lanes
from app.engine.generators.sequential import BELOW_ONE
from app.engine.kernels import ziggurat as kernels
from app.engine.kernels.normal_quantile import normal_quantiles
from app.engine.methods.compiled import cannot_overflow, kernel_sampler, ziggurat_method
from app.engine.methods.numpy_compatible import numpy_method, shifted_numpy_sampler
from app.engine.numerics.log_masses import LOG_ROOT_TWO_PI

# The layers' total area, over that under the density.
ZIGGURAT_TRIALS = float(
    kernels.LAYERS * kernels.NORMAL_EDGES[0] * kernels.NORMAL_HEIGHTS[1] / math.sqrt(math.pi / 2)
)
# No 52-bit uniform takes the ziggurat's tail further than this.
ZIGGURAT_REACH = 14.0
_R_SCALE = 2.0**27


class Normal(ScipyContinuous):
    def __init__(self, mean: PerVariate, sd: PerVariate) -> None:
        self.listed = list_length(mean, sd)
        self.mean, self.sd = mean, sd

    def freeze(self) -> Any:
        return stats.norm(self.mean, self.sd + (self.sd == 0))

    def collapse(self) -> tuple[Any, Any]:
        return self.sd == 0, self.mean

    def restricted(self, low: float, high: float) -> TruncatedNormal | None:
        return None if self.listed else TruncatedNormal(self, low, high)

    def default_method(self) -> str:
        return "ziggurat"


class NormalParams(Fields):
    mean: Real = Field(0.0, description="The mean.", validation_alias=also("mean", "mu", "loc"))
    sd: NonNegative = Field(
        1.0, description="The standard deviation.", validation_alias=also("sd", "sigma", "scale")
    )


@distribution("normal", example={"mean": 0, "sd": 1}, aliases=["gaussian"], quick=True)
def normal(params: NormalParams) -> Normal:
    """The bell curve, or Gaussian distribution."""
    return Normal(params.mean, params.sd)


@distribution("norm", example={"loc": 0, "scale": 1}, quick=True)
def norm(params: LocationScale) -> Normal:
    """The normal distribution, with SciPy's parameters."""
    return Normal(params.loc, params.scale)


@ziggurat_method(ZIGGURAT_TRIALS)
def ziggurat(dist: Normal) -> Sampler:
    """Rejection from 1,024 layers of equal area, with an exact tail."""
    return kernel_sampler(
        kernels.NORMAL,
        dist.mean,
        dist.sd,
        nanoseconds=2.0,
        expected=Expected(trials=ZIGGURAT_TRIALS),
        finite=cannot_overflow(dist.mean, dist.sd, ZIGGURAT_REACH),
    )


@numpy_method()
def numpy_normal(dist: Normal) -> Sampler:
    """NumPy's own `Generator.normal`."""
    return shifted_numpy_sampler("normal", 0, dist.mean, dist.sd)


@method(
    "r_inversion",
    source="R's rnorm; Wichura 1988",
    cost="2 uniforms",
    takes_lists=True,
    quick=True,
)
def r_inversion(dist: Normal) -> Sampler:
    """Inversion of one uniform's top 27 bits, refined by a second, as R does by default."""

    def draw(lanes: Lanes) -> Doubles:
        coarse, fine = lanes.uniforms(2)
        # The sum can round to 1, where R would give infinity.
        z = np.minimum((np.floor(_R_SCALE * coarse) + fine) / _R_SCALE, BELOW_ONE)
        normal_quantiles(z)
        values: Doubles = lanes.own(dist.mean) + lanes.own(dist.sd) * z
        return values

    return Sampler(draw, Expected(uniforms=2), nanoseconds=25.0)


def _through(percentiles: list[Percentile]) -> Solved:
    return dict(zip(("mean", "sd"), line_through(percentiles, special.ndtri), strict=True))


def _from_mean_and_percentile(mean: Doubles, percentiles: list[Percentile]) -> Solved:
    ((name, p, x),) = percentiles
    require(p != 0.5, "A normal's median is its mean. Give another percentile.", name)
    sd = (x - mean) / special.ndtri(p)
    require(
        sd > 0,
        f"{name!r} must be {'above' if p > 0.5 else 'below'} the mean, {{:.9g}}.",
        name,
        mean,
    )
    return {"mean": mean, "sd": sd}


spell(
    "normal",
    order="mean sd",
    aliases={"mean": "location", "precision": "tau"},
    forms=(
        variance_form("variance", "sd"),
        precision_form("sd"),
        *by_moments(
            lambda mean, spread: {"mean": mean, "sd": spread.sd}, ("mean", "sd"), spreads=("cv",)
        ),
        by_percentiles(2, _through, ("mean", "sd")),
        Form(("mean",), _from_mean_and_percentile, ("sd",), percentiles=range(1, 2)),
    ),
)
spell("norm", order="loc scale", relatives=("normal",))


@fit("normal", "norm")
class NormalFit(LocationScaleFamily):
    parameters: ClassVar = {"mean": LOCATION, "sd": POSITIVE}
    conversions: ClassVar = {"variance": ("sd", np.sqrt)}

    def starts(self, x: Doubles) -> list[Start]:
        return [mean_and_sd(x)]

    def standard_logpdf(self, z: Doubles) -> Any:
        return -0.5 * z * z - LOG_ROOT_TWO_PI

    def standard_logcdf(self, z: Doubles) -> Any:
        return special.log_ndtr(z)
