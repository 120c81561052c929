"""The Dirichlet distribution."""

from typing import Annotated

import numpy as np
from pydantic import Field

from app.engine.bases.finite import check_some_weight, finite_of
from app.engine.catalogue.registry import distribution, method
from app.engine.catalogue.resolve import named_distribution
from app.engine.catalogue.sampler import Sampler
from app.engine.catalogue.spellings import spell
from app.engine.core.arrays import Doubles
from app.engine.core.distribution import Univariate
from app.engine.core.fields import Fields
from app.engine.core.numbers import Number
from app.engine.core.vectors import Transform, VectorDistribution, check_length
from app.engine.kernels.linear import column_sums
from app.engine.methods.vector_variates import (
    GAMMA_QUANTILE_NANOSECONDS,
    Gammas,
    as_variates,
    draw_gammas,
    gamma_quantiles,
)


def proportions(weights: Doubles) -> Doubles:
    scaled = weights / weights.max()
    return np.asarray(scaled / scaled.sum())


def one_trial_covariance(p: Doubles) -> Doubles:
    covariance = -np.outer(p, p)
    # p (1 - p) as a sum, which keeps its digits when p is next to 1.
    np.fill_diagonal(covariance, 0.0)
    np.fill_diagonal(covariance, -covariance.sum(axis=1))
    return covariance


class Dirichlet(VectorDistribution):
    def __init__(self, alpha: Doubles) -> None:
        self.alpha, self.shape = alpha, alpha.shape

    def default_method(self) -> str:
        return "gamma_ratio"

    def shares(self, gammas: Gammas) -> Doubles:
        parts = self.weights(gammas)
        return as_variates(parts / column_sums(parts))

    @np.errstate(divide="ignore", invalid="ignore")
    def weights(self, gammas: Gammas) -> Doubles:
        """The shares before they are divided by their sum, with a row a share."""
        top = self.alpha.max()
        parts: Doubles = gammas.body / max(top, 1.0)
        if gammas.logs is not None:
            # On the scale of the greatest shape, so that vanishing ones don't give inf - inf.
            unit = min(top, 1.0)
            logs = np.where(gammas.logs == 0, 0.0, gammas.logs * (unit / self.alpha[:, None]))
            parts *= np.exp((logs - logs.max(axis=0)) / unit)
        return parts

    def transform(self) -> Transform:
        return Transform(
            self.length,
            lambda tail, upper: self.shares(gamma_quantiles(self.alpha[:, None], tail, upper)),
            GAMMA_QUANTILE_NANOSECONDS * self.length,
        )

    def marginal(self, j: int) -> Univariate | None:
        rest = np.delete(self.alpha, j).sum().item()
        if rest == 0 or self.alpha[j] == 0:
            return finite_of([float(rest == 0)], np.ones(1))
        return named_distribution("beta", a=self.alpha[j].item(), b=rest) if rest < np.inf else None

    def covariance(self) -> Doubles:
        return one_trial_covariance(proportions(self.alpha)) / (float(self.alpha.sum()) + 1)


class DirichletParams(Fields):
    alpha: Annotated[Doubles, Number(minimum=0, form="list")] = Field(
        description="The concentration of each share. Where it is 0, so is the share."
    )


@distribution("dirichlet", example={"alpha": [2, 3, 5]}, quick=True)
def dirichlet(params: DirichletParams) -> Dirichlet:
    """Shares that sum to 1, with a density in proportion to the product of x^(alpha - 1)."""
    check_length(len(params.alpha), "alpha")
    check_some_weight(params.alpha, "alpha")
    return Dirichlet(params.alpha)


@method("gamma_ratio", source="Devroye 1986, XI.4", cost="1 gamma variate a share", quick=True)
def gamma_ratio(dist: Dirichlet) -> Sampler:
    """Independent gamma variates, divided by their sum."""
    return Sampler(
        lambda lanes: dist.shares(draw_gammas(lanes, dist.alpha[:, None])),
        nanoseconds=25.0 + 30 * dist.length,
    )


spell("dirichlet", aliases={"alpha": "a concentration"})
