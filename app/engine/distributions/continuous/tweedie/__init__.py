"""The Tweedie distributions, whose variance is dispersion * mean^power (Jørgensen 1987)."""

from typing import Any

import numpy as np
from pydantic import Field

from app.engine.catalogue.registry import distribution
from app.engine.catalogue.resolve import named_distribution
from app.engine.catalogue.spellings import spell
from app.engine.core.distribution import Univariate, list_length
from app.engine.core.errors import InvalidRequestError
from app.engine.core.fields import Fields
from app.engine.core.numbers import OneReal, Positive, Real, smallest
from app.engine.distributions.continuous.tweedie.poisson_gamma import PoissonGamma
from app.engine.distributions.continuous.tweedie.scaled_poisson import ScaledPoisson
from app.engine.distributions.continuous.tweedie.tilted_stable import TiltedStable

# Outside these, the tilted stable's acceptance test would lose its digits.
_LEAST_STABLE_POWER, _LARGEST_STABLE_POWER = 2.000001, 1000
_LEAST_PRECISION, _LARGEST_PRECISION = 1e-100, 1e15


class TweedieParams(Fields):
    mean: Real = Field(description="The mean. It is above 0, unless `power` is 0.")
    dispersion: Positive = Field(1.0, description="The variance is dispersion * mean^power.")
    power: OneReal = Field(
        description="0 for a normal, 1 for a Poisson, 2 for a gamma and 3 for an inverse Gaussian; "
        "between 1 and 2 for a Poisson sum of gammas, which may be 0; or any other above 2."
    )


def _check_power(power: float) -> None:
    if 0 < power < 1:
        problem = "No Tweedie distribution has a power between 0 and 1"
    elif power < 0:
        problem = "A Tweedie distribution with a power below 0 can't be sampled here"
    elif 2 < power < _LEAST_STABLE_POWER or power > _LARGEST_STABLE_POWER:
        problem = f"A power above 2 must be from {_LEAST_STABLE_POWER} to {_LARGEST_STABLE_POWER}"
    else:
        return
    raise InvalidRequestError(f"{problem}. Give 0, or a power from 1 up.", "power")


def _precision(params: TweedieParams) -> Any:
    """The squared mean over the variance."""
    found = np.power(params.mean, 2 - params.power) / params.dispersion
    if not np.all((found >= _LEAST_PRECISION) & (found <= _LARGEST_PRECISION)):
        raise InvalidRequestError(
            f"mean^(2 - power) / dispersion must be from {_LEAST_PRECISION:g} to "
            f"{_LARGEST_PRECISION:g}. Give a less extreme 'dispersion'.",
            "dispersion",
        )
    return found


@distribution("tweedie", example={"mean": 2, "dispersion": 1.5, "power": 1.5}, quick=True)
def tweedie(params: TweedieParams) -> Univariate:
    """The distribution of a generalised linear model whose variance is a power of its mean."""
    mean, dispersion, power = params.mean, params.dispersion, params.power
    list_length(mean, dispersion)
    _check_power(power)
    if power == 0:
        return named_distribution("normal", mean=mean, sd=np.sqrt(dispersion))
    if smallest(mean) <= 0:
        raise InvalidRequestError("'mean' must be above 0 at this power.", "mean")
    precision = _precision(params)
    if power == 1:
        is_count = np.ndim(dispersion) == 0 and dispersion == 1
        return (
            named_distribution("poisson", mean=mean)
            if is_count
            else ScaledPoisson(precision, dispersion)
        )
    if power == 2:
        return named_distribution("gamma", shape=1 / dispersion, scale=mean * dispersion)
    if power == 3:
        return named_distribution("inverse_gaussian", mean=mean, shape=1 / dispersion)
    return (PoissonGamma if power < 2 else TiltedStable)(mean, precision, power)


spell(
    "tweedie",
    order="mean dispersion power",
    aliases={"mean": "mu", "dispersion": "phi", "power": "p xi var_power"},
)
