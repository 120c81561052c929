"""Gumbel's distribution of maxima."""

import math

import numpy as np
from pydantic import Field
from scipy import stats

from app.engine.catalogue.estimates import (
    location_scale_forms,
)
from app.engine.catalogue.registry import distribution
from app.engine.catalogue.spellings import spell
from app.engine.core.arrays import LARGEST_DOUBLE
from app.engine.core.distribution import list_length
from app.engine.core.errors import InvalidRequestError
from app.engine.core.numbers import Positive, largest
from app.engine.core.parameters import LocationScale
from app.engine.distributions.scipy_adapter.adapter import ScipyFamily, named
from app.engine.distributions.scipy_adapter.declaration import declare_family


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


declare_family(stats.gumbel_r, aliases=["gumbel"])
declare_family(stats.gumbel_l)


spell(
    "gumbel_r",
    order="loc scale",
    aliases={"loc": "mu", "scale": "beta sigma theta"},
    forms=location_scale_forms(
        lambda p: -math.log(-math.log(p)), (np.euler_gamma, math.pi / math.sqrt(6))
    ),
)
spell("extreme_value", orders={"a": "the factor in the exponent", "loc scale": ""})
