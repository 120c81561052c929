"""The generalised gamma distribution, and the generalised normal that is made from it."""

from typing import Any

import numpy as np
from scipy import stats

from app.engine.distributions.scipy_adapter.declaration import declare_family
from app.engine.generators.lanes import Lanes
from app.engine.methods.standard_variates import (
    exp,
    log_gamma,
    with_random_sign,
)


def _generalised_gamma(lanes: Lanes, a: Any, c: Any) -> Any:
    # Below this shape log G would overflow, and the distribution depends on the product a c alone.
    lift = np.maximum(1e-300 / a, 1.0)
    return exp(log_gamma(lanes, a * lift) / (c / lift))


def _half_generalised_normal(lanes: Lanes, beta: Any) -> Any:
    return _generalised_gamma(lanes, 1 / beta, beta)


declare_family(
    stats.gengamma,
    "A gamma of shape `a`, to the power 1 / c.",
    condition=("c != 0", lambda a, c: c != 0),
    transformation=_generalised_gamma,
)
declare_family(
    stats.halfgennorm,
    "A positive value with density proportional to exp(-x^beta).",
    transformation=_half_generalised_normal,
)
declare_family(
    stats.gennorm,
    "A symmetric density proportional to exp(-|x|^beta), which includes the Laplace and the "
    "normal.",
    aliases=["generalized_normal"],
    transformation=lambda lanes, beta: with_random_sign(
        lanes, _half_generalised_normal(lanes, beta)
    ),
)
