"""The multivariate normal and t laws, and the uniform law on a sphere."""

import math
from typing import Annotated

import numpy as np
from pydantic import Field

from app.engine.arrays import Doubles, Flags
from app.engine.catalogue import distribution, method
from app.engine.covariance import Factor, Matrix, factorised
from app.engine.distributions.categorical import finite_law
from app.engine.errors import InvalidRequestError, located
from app.engine.fields import Fields, also
from app.engine.kernels.linear import column_sums
from app.engine.law import Univariate
from app.engine.methods.ingredients import (
    GAMMA_QUANTILE_NANOSECONDS,
    Gammas,
    as_variates,
    draw_gammas,
    gamma_quantiles,
    normal_quantiles,
)
from app.engine.numbers import Number, OnePositive, RealList
from app.engine.sampler import Sampler
from app.engine.uniform.items import item_normals
from app.engine.uniform.lanes import Lanes
from app.engine.vector_law import Transform, VectorLaw, check_length, named_law


class MultivariateNormal(VectorLaw):
    def __init__(self, mean: Doubles, factor: Factor) -> None:
        self.mean, self.factor, self.shape = mean, factor, mean.shape

    def default_method(self) -> str:
        return "cholesky"

    @property
    def nanoseconds(self) -> float:
        return 25 + 8 * self.factor.rank + self.factor.nanoseconds

    def items(self, lanes: Lanes) -> Doubles:
        """Variates less their mean, with a row an item."""
        return self.factor.times(item_normals(lanes, self.factor.rank))

    def items_at(self, tail: Doubles, upper: Flags) -> Doubles:
        """The same, by inversion."""
        return self.factor.times(normal_quantiles(tail, upper))

    def centred(self, items: Doubles) -> Doubles:
        return as_variates(items + self.mean[:, None])

    def transform(self) -> Transform:
        return Transform(
            self.factor.rank,
            lambda tail, upper: self.centred(self.items_at(tail, upper)),
            self.nanoseconds + 30 * self.factor.rank,
        )

    def marginal(self, j: int) -> Univariate:
        mean, deviation = self.mean[j].item(), self.factor.deviations[j].item()
        return self._spread_about(mean, deviation) if deviation else finite_law([mean], np.ones(1))

    def _spread_about(self, mean: float, deviation: float) -> Univariate:
        return named_law("normal", mean=mean, sd=deviation)

    def covariance(self) -> Doubles | None:
        return self.factor.matrix()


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
        return named_law("student_t", df=self.df, loc=mean, scale=deviation)

    def covariance(self) -> Doubles | None:
        return self.factor.matrix() * (self.df / (self.df - 2)) if self.df > 2 else None


class NormalParams(Fields):
    mean: RealList | None = Field(
        None, description="The centre; by default 0.", validation_alias=also("mean", "mu", "loc")
    )
    cov: Matrix | None = Field(
        None,
        description="The covariance matrix, which may be singular. A list or a number stands for "
        "a diagonal one. By default the identity.",
    )

    def centre_and_factor(self) -> tuple[Doubles, Factor]:
        cov = np.array(1.0) if self.cov is None else self.cov
        if self.mean is None and not cov.ndim:
            raise InvalidRequestError("Give 'mean' or a matrix 'cov', to set the length.", "mean")
        mean = np.zeros(len(cov)) if self.mean is None else self.mean
        check_length(len(mean), "mean")
        if cov.ndim and len(cov) != len(mean):
            raise InvalidRequestError(
                f"'mean' has {len(mean)} items, and 'cov' is for {len(cov)}. Make them agree.",
                "cov",
            )
        with located("cov"):
            return mean, factorised(cov if cov.ndim else np.full(len(mean), cov))


class TParams(NormalParams):
    cov: Matrix | None = Field(
        None,
        description="The scale matrix: the covariance is df / (df - 2) times it. A list or a "
        "number stands for a diagonal one. By default the identity.",
        validation_alias=also("cov", "shape"),
    )
    df: OnePositive = Field(description="The degrees of freedom; any positive number.")


_EXAMPLE = {"mean": [0, 10], "cov": [[1, 0.8], [0.8, 4]]}


@distribution("multivariate_normal", example=_EXAMPLE, aliases=["multinormal"], quick=True)
def multivariate_normal(params: NormalParams) -> MultivariateNormal:
    """Jointly normal items, with a mean and a covariance matrix."""
    return MultivariateNormal(*params.centre_and_factor())


@distribution("multivariate_t", example=_EXAMPLE | {"df": 5}, quick=True)
def multivariate_t(params: TParams) -> MultivariateT:
    """A normal vector over the root of one chi-squared variate divided by `df`."""
    return MultivariateT(*params.centre_and_factor(), params.df)


@method(
    "cholesky",
    source="Devroye 1986, XI.2",
    cost="1 normal a dimension, and for t 1 gamma variate",
    quick=True,
)
def cholesky(law: MultivariateNormal) -> Sampler:
    """The Cholesky factor, pivoted if the matrix is singular, times independent normals."""
    return Sampler(
        lambda lanes: law.centred(law.items(lanes)),
        nanoseconds=law.nanoseconds,
        details={"rank": law.factor.rank},
    )


class Sphere(VectorLaw):
    def __init__(self, dim: int) -> None:
        self.shape = (dim,)

    def default_method(self) -> str:
        return "normalised_normals"

    def transform(self) -> Transform:
        return Transform(
            self.length,
            lambda tail, upper: _directions(normal_quantiles(tail, upper)),
            45.0 * self.length,
        )

    def marginal(self, j: int) -> Univariate:
        if self.length == 1:
            return finite_law([-1.0, 1.0], np.ones(2))
        shape = (self.length - 1) / 2
        return named_law("beta", a=shape, b=shape, loc=-1, scale=2)

    def covariance(self) -> Doubles:
        return np.eye(self.length) / self.length


def _directions(normals: Doubles) -> Doubles:
    lengths = np.sqrt(column_sums(normals * normals))
    # A coarse generator can give the origin, which has no direction.
    origins = np.flatnonzero(lengths == 0)
    normals[0, origins] = lengths[origins] = 1.0
    return as_variates(normals / lengths)


class SphereParams(Fields):
    dim: Annotated[int, Number(minimum=1, whole=True)] = Field(
        description="The number of coordinates: 2 for a circle, 3 for a globe."
    )


@distribution("sphere", example={"dim": 3}, aliases=["uniform_direction"], quick=True)
def sphere(params: SphereParams) -> Sphere:
    """A uniform point on the surface of the unit sphere."""
    check_length(params.dim, "dim")
    return Sphere(params.dim)


@method("normalised_normals", source="Muller 1959", cost="1 normal a coordinate", quick=True)
def normalised_normals(law: Sphere) -> Sampler:
    """Independent normals, divided by their length."""
    return Sampler(
        lambda lanes: _directions(item_normals(lanes, law.length)),
        nanoseconds=25.0 + 12 * law.length,
        finite=True,
    )
