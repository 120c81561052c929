"""The uniform distribution on a sphere."""

from typing import Annotated

import numpy as np
from pydantic import Field

from app.engine.bases.finite import finite_of
from app.engine.catalogue.registry import distribution, method
from app.engine.catalogue.resolve import named_distribution
from app.engine.catalogue.sampler import Sampler
from app.engine.core.arrays import Doubles
from app.engine.core.distribution import Univariate
from app.engine.core.fields import Fields
from app.engine.core.numbers import Number
from app.engine.core.vectors import Transform, VectorDistribution, check_length
from app.engine.generators.vector_items import item_normals
from app.engine.kernels.linear import column_sums
from app.engine.methods.vector_variates import (
    as_variates,
    normal_quantiles,
)


class Sphere(VectorDistribution):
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
            return finite_of([-1.0, 1.0], np.ones(2))
        shape = (self.length - 1) / 2
        return named_distribution("beta", a=shape, b=shape, loc=-1, scale=2)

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
def normalised_normals(dist: Sphere) -> Sampler:
    """Independent normals, divided by their length."""
    return Sampler(
        lambda lanes: _directions(item_normals(lanes, dist.length)),
        nanoseconds=25.0 + 12 * dist.length,
        finite=True,
    )
