"""The Ornstein-Uhlenbeck process, which is Vasicek's model of an interest rate."""

from typing import Any

import numpy as np
from pydantic import Field
from scipy import special

from app.engine.catalogue.registry import distribution
from app.engine.catalogue.spellings import spell
from app.engine.core.numbers import NonNegative, Real
from app.engine.distributions.processes.gaussian_paths import LinearPaths
from app.engine.distributions.processes.time_grid import GRID_ALIASES, GridParams


def fading_time(speed: Any, duration: Any) -> Any:
    """The integral of exp(-speed t) over the duration, with all its digits at any speed."""
    exponent = speed * duration
    slow = duration * special.exprel(-exponent)
    return np.where(exponent < 1, slow, np.divide(-np.expm1(-exponent), speed))


class OrnsteinUhlenbeck(LinearPaths):
    @staticmethod
    def transition(duration: Any, *parameters: Any) -> tuple[Any, Any, Any]:
        mean, speed, volatility = parameters
        factor = np.exp(-speed * duration)
        spread = volatility * np.sqrt(fading_time(speed, duration) * (1 + factor) / 2)
        return factor, -mean * np.expm1(-speed * duration), spread


class RevertingParams(GridParams):
    start: Real = Field(description="The value at time 0.")
    mean: Real = Field(0.0, description="The level that the path is pulled to.")
    speed: NonNegative = Field(
        description="The strength of the pull: a gap from `mean` shrinks as exp(-speed * t)."
    )
    volatility: NonNegative = Field(1.0, description="The factor of the noise dW.")


@distribution(
    "ornstein_uhlenbeck",
    example={"start": 2, "mean": 0, "speed": 1.5, "volatility": 0.5, "horizon": 1, "steps": 4},
    aliases=["vasicek"],
    quick=True,
)
def ornstein_uhlenbeck(params: RevertingParams) -> OrnsteinUhlenbeck:
    """A path of dX = speed (mean - X) dt + volatility dW: normal, and pulled back to its mean."""
    return OrnsteinUhlenbeck(params, params.start, params.mean, params.speed, params.volatility)


spell(
    "ornstein_uhlenbeck",
    "cox_ingersoll_ross",
    order="start mean speed volatility horizon steps",
    aliases=GRID_ALIASES
    | {
        "start": "x0 X0 r0 v0 initial",
        "mean": "mu level",
        "speed": "kappa",
        "volatility": "sigma vol",
    },
    ambiguous={
        "theta": {"mean": "as in finance, beside kappa", "speed": "as in physics, beside mu"}
    },
)
