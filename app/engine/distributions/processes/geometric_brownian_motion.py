"""Geometric Brownian motion: the price in the model of Black and Scholes."""

from typing import Any

import numpy as np
from pydantic import Field

from app.engine.catalogue.registry import distribution
from app.engine.catalogue.resolve import named_distribution
from app.engine.catalogue.spellings import spell
from app.engine.core.arrays import Doubles
from app.engine.core.distribution import Univariate
from app.engine.core.numbers import NonNegative, Positive, Real
from app.engine.distributions.processes.gaussian_paths import LinearPaths, normal_or_point
from app.engine.distributions.processes.time_grid import GRID_ALIASES, GridParams
from app.engine.kernels.paths import exponentiate

# Beyond these, growth that is past a double may still give a value that is not.
_LEAST_PLAIN_START, _LARGEST_PLAIN_START = 1e-30, 1e30


class GeometricBrownianMotion(LinearPaths):
    """Its transition is that of the logarithm."""

    nanoseconds_a_step = 8.0
    is_exponential = True

    @staticmethod
    def transition(duration: Any, *parameters: Any) -> tuple[Any, Any, Any]:
        drift, volatility = parameters
        spread = volatility * np.sqrt(duration)
        return 1.0, drift * duration - spread * spread / 2, spread

    def _stepped(self, normals: Doubles, start: Doubles, transition: tuple[Any, ...]) -> Doubles:
        unit = np.clip(start, _LEAST_PLAIN_START, _LARGEST_PLAIN_START)
        paths = super()._stepped(normals, np.log(start / unit), transition)
        exponentiate(paths.reshape(-1))
        paths *= unit
        return paths

    def marginal(self, j: int) -> Univariate | None:
        if self.listed:
            return None
        start, *parameters = self.parameters
        _, shift, spread = map(float, self.transition(self.time_at(j), *parameters))
        if spread == 0:
            return normal_or_point(start * np.exp(shift), 0)
        return named_distribution("lognormal", meanlog=float(np.log(start)) + shift, sdlog=spread)


class GeometricParams(GridParams):
    start: Positive = Field(1.0, description="The value at time 0.")
    drift: Real = Field(0.0, description="The rate of growth: the mean is start * exp(drift * t).")
    volatility: NonNegative = Field(
        1.0, description="The sd of the logarithm's change in a unit of time."
    )


@distribution(
    "geometric_brownian_motion",
    example={"start": 100, "drift": 0.05, "volatility": 0.2, "horizon": 1, "steps": 4},
    aliases=["gbm"],
    quick=True,
)
def geometric_brownian_motion(params: GeometricParams) -> GeometricBrownianMotion:
    """A path of dS = drift S dt + volatility S dW, whose logarithm is a Brownian motion."""
    return GeometricBrownianMotion(params, params.start, params.drift, params.volatility)


spell(
    "geometric_brownian_motion",
    order="start drift volatility horizon steps",
    aliases=GRID_ALIASES
    | {"start": "x0 s0 S0 spot initial", "drift": "mu", "volatility": "sigma vol"},
)
