"""The multivariate normal distribution."""

import numpy as np
from pydantic import Field

from app.engine.bases.finite import finite_of
from app.engine.catalogue.registry import distribution, method
from app.engine.catalogue.resolve import named_distribution
from app.engine.catalogue.sampler import Sampler
from app.engine.catalogue.spellings import spell
from app.engine.core.arrays import Doubles, Flags
from app.engine.core.distribution import Univariate
from app.engine.core.errors import InvalidRequestError, located
from app.engine.core.fields import Fields, also
from app.engine.core.numbers import RealList
from app.engine.core.vectors import Transform, VectorDistribution, check_length
from app.engine.distributions.multivariate.normal_in_box import Ends, NormalInBox, ends_of
from app.engine.generators.lanes import Lanes
from app.engine.generators.vector_items import item_normals
from app.engine.methods.vector_variates import as_variates, normal_quantiles
from app.engine.numerics.covariance import Factor, Matrix, factorised


class MultivariateNormal(VectorDistribution):
    def __init__(self, mean: Doubles, factor: Factor) -> None:
        self.mean, self.factor, self.shape = mean, factor, mean.shape
        self.warnings = factor.warnings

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
        return self._spread_about(mean, deviation) if deviation else finite_of([mean], np.ones(1))

    def _spread_about(self, mean: float, deviation: float) -> Univariate:
        return named_distribution("normal", mean=mean, sd=deviation)

    def covariance(self) -> Doubles | None:
        return self.factor.matrix()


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


class BoxParams(NormalParams):
    low: Ends | None = Field(
        None,
        description="Conditions the vector on these lower bounds: one for each item, with `null` "
        "for none, or one number for all.",
    )
    high: Ends | None = Field(None, description="The upper bounds, likewise.")


EXAMPLE = {"mean": [0, 10], "cov": [[1, 0.8], [0.8, 4]]}


@distribution(
    "multivariate_normal", example=EXAMPLE, aliases=["multinormal", "mvn", "mvnorm"], quick=True
)
def multivariate_normal(params: BoxParams) -> VectorDistribution:
    """Jointly normal items, with a mean and a covariance matrix, and optionally in a box."""
    mean, factor = params.centre_and_factor()
    if params.low is not None or params.high is not None:
        low, high = ends_of(params.low, len(mean), "low"), ends_of(params.high, len(mean), "high")
        if np.isfinite([low, high]).any():
            return NormalInBox(mean, factor, low, high)
    return MultivariateNormal(mean, factor)


@method(
    "cholesky",
    source="Devroye 1986, XI.2",
    cost="1 normal a dimension, and for t 1 gamma variate",
    quick=True,
)
def cholesky(dist: MultivariateNormal) -> Sampler:
    """The Cholesky factor, pivoted if the matrix is singular, times independent normals."""
    return Sampler(
        lambda lanes: dist.centred(dist.items(lanes)),
        nanoseconds=dist.nanoseconds,
        details={"rank": dist.factor.rank},
    )


spell(
    "multivariate_normal",
    order="mean cov",
    aliases={"cov": "Sigma covariance covariance_matrix", "low": "lower lb", "high": "upper ub"},
    ambiguous={"sigma": {"cov": "the covariance, as in R's mvtnorm"}},
)
