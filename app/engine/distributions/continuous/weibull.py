"""The Weibull distribution."""

from pydantic import Field
from scipy import stats

from app.engine.catalogue.registry import distribution
from app.engine.core.fields import also
from app.engine.core.numbers import Positive
from app.engine.core.parameters import LocationScale
from app.engine.distributions.scipy_adapter.adapter import ScipyFamily, named
from app.engine.distributions.scipy_adapter.declaration import declare_family


class WeibullParams(LocationScale):
    shape: Positive = Field(description="The shape.", validation_alias=also("shape", "k", "c"))


@distribution("weibull", example={"shape": 1.5, "scale": 2}, quick=True)
def weibull(params: WeibullParams) -> ScipyFamily:
    """The distribution with survival function exp(-(x / scale)^shape)."""
    return named(stats.weibull_min, (params.shape,), params.loc, params.scale)


declare_family(stats.weibull_min)
declare_family(stats.weibull_max)
