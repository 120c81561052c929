"""The distribution whose density is the exponential integral (Devroye 1986)."""

from typing import Any

import numpy as np
from scipy import stats

from app.engine.catalogue.registry import distribution
from app.engine.core.parameters import LocationScale
from app.engine.distributions.scipy_adapter.adapter import TRANSFORMATIONS, ScipyFamily, named
from app.engine.numerics.incomplete_gamma import log_upper_gamma


class _ExponentialIntegral(stats.rv_continuous):  # type: ignore[misc]
    def _logpdf(self, x: Any) -> Any:
        return log_upper_gamma(0.0, np.log(x))


_EXPONENTIAL_INTEGRAL = _ExponentialIntegral(a=0.0, name="exponential_integral")


@distribution("exponential_integral", example={"scale": 1}, quick=True)
def exponential_integral(params: LocationScale) -> ScipyFamily:
    """A uniform times an exponential. Its density is the exponential integral E1."""
    return named(_EXPONENTIAL_INTEGRAL, (), params.loc, params.scale)


TRANSFORMATIONS["exponential_integral"] = lambda lanes: lanes.uniform() * lanes.exponential()
