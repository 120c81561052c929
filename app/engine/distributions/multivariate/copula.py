"""Copulas: any marginal distributions, tied together through their uniforms."""

from functools import partial
from typing import Annotated, Literal, TypeAlias, get_args

import numpy as np
from pydantic import BeforeValidator, Field
from scipy import special

from app.engine.catalogue.nesting import (
    MOST_PARTS,
    made_in_turn,
    magnified_warnings,
    on_the_line,
    parts,
    pooled_warnings,
    total_error,
)
from app.engine.catalogue.registry import distribution, method
from app.engine.catalogue.resolve import Resolved
from app.engine.catalogue.sampler import Sampler
from app.engine.catalogue.spec import NestedDistribution
from app.engine.core.arrays import LARGEST_SAFE_INTEGER, Array, Doubles, Flags
from app.engine.core.budget import checkpoint
from app.engine.core.distribution import Univariate
from app.engine.core.errors import InvalidRequestError, located
from app.engine.core.fields import Fields, fold_choice
from app.engine.core.numbers import AS_GOOD_AS_INFINITE, Number
from app.engine.core.vectors import Transform, VectorDistribution, check_length
from app.engine.distributions.multivariate.multivariate_normal import MultivariateNormal
from app.engine.distributions.multivariate.multivariate_t import MultivariateT
from app.engine.generators.lanes import Lanes
from app.engine.methods.by_inversion import inverse_for, tails_of
from app.engine.methods.inversion import Inverse
from app.engine.numerics.covariance import Factor, Matrix, correlation_factor

Kind: TypeAlias = Literal["gaussian", "t", "comonotone", "countermonotone"]

_DEFAULT_DF = 4.0
# With fewer degrees of freedom, t variates overflow before their cdf is taken.
_LEAST_DF = 0.1
_LEAST_TAIL = 1e-300
_T_CDF_NANOSECONDS = 250.0


class Copula(VectorDistribution):
    """`latent` is the distribution whose ranks the items share; None where they share one
    uniform.
    """

    def __init__(
        self, described: list[Resolved], kind: Kind, latent: MultivariateNormal | None
    ) -> None:
        self.kind, self.latent, self.shape = kind, latent, (len(described),)
        self._described = described
        self._marginals = marginals = [
            on_the_line(each, "marginals", index) for index, each in enumerate(described)
        ]
        whole = [dist for dist in marginals if dist.dtype == np.int64]
        self.dtype = np.int64 if len(whole) == len(marginals) else np.float64
        self.warnings = pooled_warnings(dist.warnings for dist in marginals)
        if self.dtype == np.float64 and any(map(_passes_doubles, whole)):
            self.warnings += ("Integers past 2^53 are rounded, since the vectors hold doubles.",)

    def default_method(self) -> str:
        return "inversion"

    def marginal(self, j: int) -> Univariate:
        return self._marginals[j]

    def ranks(self, items: Doubles) -> tuple[Doubles, Flags]:
        """The uniforms that the latent distribution's items stand for."""
        if isinstance(self.latent, MultivariateT):
            tail = special.stdtr(self.latent.df, -np.abs(items))
        else:
            tail = special.ndtr(-np.abs(items))
        return np.maximum(tail, _LEAST_TAIL), items > 0

    def quantiles(self) -> Transform:
        """From one uniform an item to the variate."""

        def inverted(index: int, marginal: Resolved) -> Inverse:
            with located("params", "marginals", index):
                return inverse_for(marginal, "A copula")

        inverses = made_in_turn(self._described, inverted, "params", "marginals")

        def at_tails(tail: Doubles, upper: Flags) -> Array:
            out = np.empty((tail.shape[1], self.length), self.dtype)
            for j, inverse in enumerate(inverses):
                checkpoint()
                out[:, j] = inverse.at_tail(tail[j], upper[j])
            return out

        cdf_time = _T_CDF_NANOSECONDS if self.kind == "t" else 30.0
        return Transform(
            self.length,
            at_tails,
            # The longer the vector, the fewer variates share the cost of each call.
            sum(each.nanoseconds + cdf_time + self.length / 2 for each in inverses),
            total_error((1, each.error_bound) for each in inverses),
        )

    def transform(self) -> Transform:
        quantiles, latent = self.quantiles(), self.latent

        def at_tails(tail: Doubles, upper: Flags) -> Array:
            if latent is not None:
                return quantiles.at_tails(*self.ranks(latent.items_at(tail, upper)))
            upper = upper.repeat(self.length, axis=0)
            upper[1:] ^= self.kind == "countermonotone"
            return quantiles.at_tails(tail.repeat(self.length, axis=0), upper)

        inner = Transform(1, at_tails, 0.0) if latent is None else latent.transform()
        nanoseconds = inner.nanoseconds + quantiles.nanoseconds
        return Transform(inner.dimension, at_tails, nanoseconds, quantiles.error_bound)


def _passes_doubles(dist: Univariate) -> bool:
    edge = np.array([LARGEST_SAFE_INTEGER])
    return bool(dist.sf(edge)[0] + dist.cdf(-edge)[0] > 2.0**-53)


class CopulaParams(Fields):
    marginals: Annotated[list[NestedDistribution], Field(min_length=1, max_length=MOST_PARTS)] = (
        Field(description="The distribution of each item.")
    )
    kind: Annotated[Kind, BeforeValidator(partial(fold_choice, choices=get_args(Kind)))] = Field(
        "gaussian", description="How the items are tied. `countermonotone` is for two."
    )
    correlation: Matrix | None = Field(
        None,
        description="For `gaussian` and `t`: the correlation matrix of the underlying distribution "
        "(not of the items), or one number for every pair.",
    )
    df: Annotated[float, Number(minimum=_LEAST_DF, infinity=AS_GOOD_AS_INFINITE)] | None = Field(
        None, description=f"For `t`: the degrees of freedom; {_DEFAULT_DF:g} by default."
    )


@distribution(
    "copula",
    example={"marginals": ["gamma(shape=2)", "beta(a=2, b=5)"], "correlation": 0.7},
)
def copula(params: CopulaParams) -> Copula:
    """Items with the distributions that you give, and dependent ranks."""
    latent = _latent(params)
    return Copula(parts(params.marginals, "marginals"), params.kind, latent)


def _latent(params: CopulaParams) -> MultivariateNormal | None:
    kind, count = params.kind, len(params.marginals)
    check_length(count, "marginals")
    if params.df is not None and kind != "t":
        raise InvalidRequestError("Only the kind 't' takes 'df'. Remove it, or set 'kind'.", "df")
    if kind in ("gaussian", "t"):
        with located("correlation"):
            factor = _correlation_factor(params.correlation, count)
        if kind == "t":
            return MultivariateT(np.zeros(count), factor, params.df or _DEFAULT_DF)
        return MultivariateNormal(np.zeros(count), factor)
    if params.correlation is not None:
        raise InvalidRequestError(
            f"The kind {kind!r} takes no 'correlation'. Remove it.", "correlation"
        )
    if kind == "countermonotone" and count != 2:
        raise InvalidRequestError(
            f"Only two items can be countermonotone, not {count}. Give two marginals.", "marginals"
        )
    return None


def _correlation_factor(given: Doubles | None, count: int) -> Factor:
    if given is None or given.shape not in ((), (count, count)):
        raise InvalidRequestError(
            f"Give 'correlation' as a {count} by {count} matrix, or as one number for every pair."
        )
    check_length(count**2)
    return correlation_factor(given if given.ndim else np.where(np.eye(count), 1.0, given))


@method("inversion", source="Sklar 1959; Devroye 1986, XI.3", cost="1 quantile an item")
def inversion(dist: Copula) -> Sampler:
    """Draw dependent uniforms, and take each marginal's quantile at its own."""
    latent = dist.latent
    transform = dist.transform() if latent is None else dist.quantiles()

    def draw(lanes: Lanes) -> Array:
        if latent is None:
            return transform.at_tails(*tails_of(lanes.uniforms(1)))
        return transform.at_tails(*dist.ranks(latent.items(lanes)))

    return Sampler(
        draw,
        error_bound=transform.error_bound,
        nanoseconds=transform.nanoseconds + (0 if latent is None else latent.nanoseconds),
        warnings=magnified_warnings(transform.error_bound),
    )
