"""The negative hypergeometric distribution, which is a beta-binomial."""

import numpy as np
from pydantic import Field

from app.engine.catalogue.registry import distribution
from app.engine.core.distribution import list_length
from app.engine.core.errors import InvalidRequestError
from app.engine.core.numbers import Count
from app.engine.core.parameters import Shifted
from app.engine.distributions.discrete.beta_binomial import BetaBinomial


class NegativeUrnParams(Shifted):
    M: Count = Field(description="The number of items.")
    n: Count = Field(description="How many of them are marked.")
    r: Count = Field(description="How many unmarked items end the drawing.")


@distribution(
    "nhypergeom", example={"M": 20, "n": 7, "r": 3}, aliases=["negative_hypergeometric"], quick=True
)
def nhypergeom(params: NegativeUrnParams) -> BetaBinomial:
    """The number of marked items that are drawn before unmarked item number `r`."""
    list_length(params.M, params.n, params.r)
    if np.any(params.r > params.M - params.n):
        raise InvalidRequestError("'n' + 'r' must be at most 'M'.", "r")
    left = params.M - params.n - params.r
    return BetaBinomial(params.n, params.r * 1.0, left + 1.0, params.loc)
