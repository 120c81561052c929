"""The exponential law."""

from typing import Any

from scipy import stats

from app.engine.catalogue import distribution, method
from app.engine.functions.scipy_backed import ScipyContinuous
from app.engine.kernels import ziggurat as kernels
from app.engine.law import list_length
from app.engine.methods.compiled import cannot_overflow, kernel_sampler
from app.engine.numbers import PerVariate
from app.engine.parameters import LocationScale, RateOrScale
from app.engine.sampler import Expected, Sampler

_TRIALS = float(kernels.LAYERS * kernels.EXPONENTIAL_EDGES[0] * kernels.EXPONENTIAL_HEIGHTS[1])
# No 52-bit uniform takes the ziggurat's tail further than this.
_REACH = 47.0


class Exponential(ScipyContinuous):
    def __init__(self, scale: PerVariate, loc: PerVariate = 0.0) -> None:
        self.listed = list_length(scale, loc)
        self.scale, self.loc = scale, loc

    def freeze(self) -> Any:
        return stats.expon(self.loc, self.scale)

    def default_method(self) -> str:
        return "ziggurat"


@distribution("exponential", example={"rate": 2}, quick=True)
def exponential(params: RateOrScale) -> Exponential:
    """The waiting time at a constant rate."""
    return Exponential(params.chosen_scale(), params.loc)


@distribution("expon", example={"scale": 0.5}, quick=True)
def expon(params: LocationScale) -> Exponential:
    """The exponential law, with SciPy's parameters."""
    return Exponential(params.scale, params.loc)


@method(
    "ziggurat",
    source="Marsaglia and Tsang 2000",
    cost=f"{_TRIALS:.4f} trials",
    takes_lists=True,
    quick=True,
)
def ziggurat(law: Exponential) -> Sampler:
    """Rejection from 1,024 layers of equal area, with an exact tail."""
    return kernel_sampler(
        kernels.EXPONENTIAL,
        law.loc,
        law.scale,
        nanoseconds=2.0,
        expected=Expected(trials=_TRIALS),
        finite=cannot_overflow(law.loc, law.scale, _REACH),
    )
