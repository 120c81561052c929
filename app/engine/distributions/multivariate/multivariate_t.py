"""The multivariate t distribution."""

import math
from typing import Annotated

import numpy as np
from pydantic import Field

from app.engine.catalogue.registry import distribution
from app.engine.catalogue.resolve import named_distribution
from app.engine.core.arrays import Doubles, Flags
from app.engine.core.distribution import Univariate
from app.engine.core.fields import also
from app.engine.core.numbers import AS_GOOD_AS_INFINITE, Number
from app.engine.core.vectors import Transform
from app.engine.distributions.multivariate.multivariate_normal import (
    EXAMPLE,
    MultivariateNormal,
    NormalParams,
)
from app.engine.generators.lanes import Lanes
from app.engine.methods.vector_variates import (
    GAMMA_QUANTILE_NANOSECONDS,
    Gammas,
    draw_gammas,
    gamma_quantiles,
)
from app.engine.numerics.covariance import Factor, Matrix


class MultivariateT(MultivariateNormal):
    def __init__(self, mean: Doubles, factor: Factor, df: float) -> None:
        super().__init__(mean, factor)
        self.df, self._shape = df, np.array([[max(df / 2, math.ulp(0))]])

    @property
    def nanoseconds(self) -> float:
        return super().nanoseconds + 25

    def items(self, lanes: Lanes) -> Doubles:
        return self._over_chi(super().items(lanes), draw_gammas(lanes, self._shape))

    def items_at(self, tail: Doubles, upper: Flags) -> Doubles:
        normals = super().items_at(tail[:-1], upper[:-1])
        return self._over_chi(normals, gamma_quantiles(self._shape, tail[-1:], upper[-1:]))

    def _over_chi(self, normals: Doubles, gammas: Gammas) -> Doubles:
        items: Doubles = normals * (np.sqrt(self._shape) / np.sqrt(gammas.body))
        if gammas.logs is None:
            return items
        # In halves, so that a small scale can bring back a factor that would have overflowed.
        half = np.exp(-0.25 * gammas.logs / self._shape)
        return np.where(normals == 0, 0.0, np.where(np.isinf(half), normals, items) * half * half)

    def transform(self) -> Transform:
        normal = super().transform()
        return Transform(
            normal.dimension + 1, normal.at_tails, normal.nanoseconds + GAMMA_QUANTILE_NANOSECONDS
        )

    def _spread_about(self, mean: float, deviation: float) -> Univariate:
        return named_distribution("student_t", df=self.df, loc=mean, scale=deviation)

    def covariance(self) -> Doubles | None:
        return self.factor.matrix() * (self.df / (self.df - 2)) if self.df > 2 else None


class TParams(NormalParams):
    cov: Matrix | None = Field(
        None,
        description="The scale matrix: the covariance is df / (df - 2) times it. A list or a "
        "number stands for a diagonal one. By default the identity.",
        validation_alias=also("cov", "shape"),
    )
    df: Annotated[float, Number(above=0, infinity=AS_GOOD_AS_INFINITE)] = Field(
        description="The degrees of freedom; any positive number. `inf` gives the normal."
    )


@distribution("multivariate_t", example=EXAMPLE | {"df": 5}, quick=True)
def multivariate_t(params: TParams) -> MultivariateT:
    """A normal vector over the root of one chi-squared variate divided by `df`."""
    return MultivariateT(*params.centre_and_factor(), params.df)
