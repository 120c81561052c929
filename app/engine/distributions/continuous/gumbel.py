"""Gumbel's distribution of maxima."""

import math
from typing import Any

import numpy as np
from pydantic import Field
from scipy import stats

from app.engine.catalogue.estimates import (
    location_scale_forms,
)
from app.engine.catalogue.fits import LocationScaleFamily, Start, fit, mean_and_sd
from app.engine.catalogue.registry import distribution
from app.engine.catalogue.spellings import spell
from app.engine.core.arrays import LARGEST_DOUBLE, Doubles
from app.engine.core.distribution import list_length
from app.engine.core.errors import InvalidRequestError
from app.engine.core.numbers import Positive, largest
from app.engine.core.parameters import LocationScale
from app.engine.distributions.scipy_adapter.adapter import ScipyFamily, named
from app.engine.distributions.scipy_adapter.declaration import declare_family
from app.engine.numerics.log_masses import log_one_less_exp


class ExtremeValueParams(LocationScale):
    a: Positive = Field(1.0, description="The factor in the exponent.")


@distribution("extreme_value", example={"a": 2}, quick=True)
def extreme_value(params: ExtremeValueParams) -> ScipyFamily:
    """Gumbel's distribution of maxima, with cdf exp(-a e^-x)."""
    list_length(params.a, params.loc, params.scale)
    loc = params.loc + params.scale * np.log(params.a)
    if largest(abs(loc)) > LARGEST_DOUBLE:
        raise InvalidRequestError("The mode is past the range of a double. Lower 'scale'.", "scale")
    return named(stats.gumbel_r, (), loc, params.scale)


declare_family(
    stats.gumbel_r,
    "The largest of many light-tailed values, with cdf exp(-exp(-x)).",
    aliases=["gumbel"],
)
declare_family(
    stats.gumbel_l, "The smallest of many light-tailed values, with cdf 1 - exp(-exp(x))."
)


spell(
    "gumbel_r",
    order="loc scale",
    aliases={"loc": "mu", "scale": "beta sigma theta"},
    forms=location_scale_forms(
        lambda p: -math.log(-math.log(p)), (np.euler_gamma, math.pi / math.sqrt(6))
    ),
)
spell("extreme_value", orders={"a": "the factor in the exponent", "loc scale": ""})


@fit("gumbel")
class GumbelFit(LocationScaleFamily):
    def starts(self, x: Doubles) -> list[Start]:
        """From the moments, and widely enough for any outlier."""
        mean, sd = mean_and_sd(x)
        scale = sd * math.sqrt(6) / math.pi
        return [(mean - np.euler_gamma * scale, scale), (x[0], mean - x[0])]

    def standard_logpdf(self, z: Doubles) -> Any:
        return -z - np.exp(-z)

    def standard_logcdf(self, z: Doubles) -> Any:
        return -np.exp(-z)

    def standard_logsf(self, z: Doubles) -> Any:
        return np.where(z > 40, -z, log_one_less_exp(-np.exp(-z)))
