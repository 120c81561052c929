"""Brownian motion with drift."""

from typing import Any

import numpy as np
from pydantic import Field

from app.engine.catalogue.registry import distribution
from app.engine.catalogue.spellings import spell
from app.engine.core.numbers import NonNegative, Real
from app.engine.distributions.processes.gaussian_paths import LinearPaths
from app.engine.distributions.processes.time_grid import GRID_ALIASES, GridParams


class BrownianMotion(LinearPaths):
    @staticmethod
    def transition(duration: Any, *parameters: Any) -> tuple[Any, Any, Any]:
        drift, volatility = parameters
        return 1.0, drift * duration, volatility * np.sqrt(duration)


class BrownianParams(GridParams):
    start: Real = Field(0.0, description="The value at time 0.")
    drift: Real = Field(0.0, description="The mean change in a unit of time.")
    volatility: NonNegative = Field(1.0, description="The sd of the change in a unit of time.")


@distribution(
    "brownian_motion",
    example={"horizon": 1, "steps": 4},
    aliases=["wiener_process", "arithmetic_brownian_motion"],
    quick=True,
)
def brownian_motion(params: BrownianParams) -> BrownianMotion:
    """A path of dX = drift dt + volatility dW, whose changes are independent and normal."""
    return BrownianMotion(params, params.start, params.drift, params.volatility)


spell(
    "brownian_motion",
    order="start drift volatility horizon steps",
    aliases=GRID_ALIASES | {"drift": "mu", "volatility": "sigma vol"},
)
