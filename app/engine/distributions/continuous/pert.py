"""The PERT distribution: a beta from a least, a likeliest and a greatest value."""

from typing import Annotated

from pydantic import Field

from app.engine.catalogue.registry import distribution
from app.engine.catalogue.spellings import spell
from app.engine.core.distribution import Continuous, list_length
from app.engine.core.numbers import Number, PerVariate
from app.engine.distributions.continuous.beta import Beta
from app.engine.distributions.continuous.triangular import THREE_POINT_ALIASES, ThreePoints
from app.engine.distributions.continuous.uniform import Uniform


class PertParams(ThreePoints):
    shape: Annotated[PerVariate, Number(minimum=0, maximum=1e15, form="either")] = Field(
        4.0, description="The weight of the mode. 0 gives a uniform, and more gives a sharper peak."
    )


@distribution("pert", example={"low": 1, "mode": 2, "high": 5}, quick=True)
def pert(params: PertParams) -> Continuous:
    """The beta on `low` to `high` whose mean is (low + shape * mode + high) / (shape + 2)."""
    list_length(params.low, params.mode, params.high, params.shape)
    if (found := params.width_and_peak()) is None:
        return Uniform(params.low, params.low)
    (width, peak), shape = found, params.shape
    return Beta(1 + shape * peak, 1 + shape - shape * peak, params.low, width, params.high)


spell("pert", aliases=THREE_POINT_ALIASES | {"shape": "lambda lam lamb gamma"})
