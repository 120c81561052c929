"""Copulas: any marginal distributions, tied together through their uniforms."""

from collections.abc import Callable, Sequence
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
from app.engine.catalogue.spellings import spell
from app.engine.core.arrays import LARGEST_SAFE_INTEGER, Array, Doubles, Flags
from app.engine.core.budget import checkpoint
from app.engine.core.distribution import Univariate
from app.engine.core.errors import InvalidRequestError, located
from app.engine.core.fields import Fields, fold_choice
from app.engine.core.numbers import AS_GOOD_AS_INFINITE, Number
from app.engine.core.vectors import Transform, VectorDistribution, check_length
from app.engine.distributions.continuous.uniform import Uniform
from app.engine.distributions.multivariate.copula.archimedean import (
    FAMILIES,
    Archimedean,
    archimedean,
)
from app.engine.distributions.multivariate.copula.pearson import score_correlations
from app.engine.distributions.multivariate.copula.scores import MOST_TABLES, AtScores, at_scores
from app.engine.distributions.multivariate.multivariate_normal import MultivariateNormal
from app.engine.distributions.multivariate.multivariate_t import MultivariateT
from app.engine.generators.lanes import Lanes
from app.engine.generators.vector_items import item_normals
from app.engine.kernels.linear import product
from app.engine.kernels.scores import LEAST_TAIL, to_scores, uniform_at_tails
from app.engine.methods.by_inversion import inverse_for, tails_of
from app.engine.methods.inversion import Inverse
from app.engine.methods.vector_variates import GAMMA_QUANTILE_NANOSECONDS
from app.engine.numerics.covariance import Matrix, correlation_factor

Kind: TypeAlias = Literal[
    "gaussian", "t", "comonotone", "countermonotone", "clayton", "gumbel", "frank"
]
# What ties the items together; None where they share one uniform.
Latent: TypeAlias = MultivariateNormal | Archimedean | None

_DEFAULT_DF = 4.0
# With fewer degrees of freedom, t variates overflow before their cdf is taken.
_LEAST_DF = 0.1
_T_CDF_NANOSECONDS = 250.0
# The parameters that may say how strong the dependence is. A kind takes exactly one of its own.
_STRENGTHS = {
    "gaussian": ("correlation", "kendall", "pearson"),
    "t": ("correlation", "kendall"),
    **dict.fromkeys(FAMILIES, ("theta", "kendall")),
}


class Copula(VectorDistribution):
    def __init__(self, described: list[Resolved], kind: Kind, latent: Latent) -> None:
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
        if isinstance(latent, Archimedean):
            self.details = {"theta": latent.theta}

    def default_method(self) -> str:
        return "inversion"

    def marginal(self, j: int) -> Univariate:
        return self._marginals[j]

    def quantiles(self) -> tuple[Callable[[Doubles], Array], float, float | None]:
        """From the latent items to the variates; the time that takes; and its error bound."""
        inverses = _inverses(self._described, "params")
        columns = [self._column(*each) for each in zip(self._described, inverses, strict=True)]

        def variates(items: Doubles) -> Array:
            out = np.empty((items.shape[1], self.length), self.dtype)
            for j, column in enumerate(columns):
                checkpoint()
                out[:, j] = column(items[j])
            return out

        cdf_time = _T_CDF_NANOSECONDS if self.kind == "t" else 30.0
        # The longer the vector, the fewer variates share the cost of each call.
        nanoseconds = sum(each.nanoseconds + cdf_time + self.length / 2 for each in inverses)
        return variates, nanoseconds, total_error((1, each.error_bound) for each in inverses)

    def _column(self, marginal: Resolved, inverse: Inverse) -> Callable[[Doubles], Array]:
        """Latent items are normal or t variates, or else signed tails: the mass above a value, or
        minus the mass below it.
        """
        latent, dist = self.latent, marginal.dist
        assert isinstance(dist, Univariate)
        if latent is None:
            return lambda tails: inverse.at_tail(np.abs(tails), tails > 0)
        if isinstance(latent, MultivariateT):
            return partial(_at_t, inverse, latent.df)
        if isinstance(latent, Archimedean) and type(dist) is Uniform:
            return partial(_uniform_at_tails, *dist.support)
        quantiles = at_scores(dist, inverse, tabulates=self.length <= MOST_TABLES)
        return partial(_by_scores, quantiles) if isinstance(latent, Archimedean) else quantiles

    def items(self, lanes: Lanes) -> Doubles:
        if self.latent is None:
            return self.items_at(*tails_of(lanes.uniforms(1)))
        if isinstance(self.latent, Archimedean):
            return self.latent.tails(lanes)
        root = self.latent.factor.root
        if self.kind == "gaussian" and root is not None:
            # Every deviation is 1, which spares a pass.
            return product(root, item_normals(lanes, root.shape[1]))
        return self.latent.items(lanes)

    def items_at(self, tail: Doubles, upper: Flags) -> Doubles:
        if isinstance(self.latent, Archimedean):
            return self.latent.tails_at(tail, upper)
        if self.latent is not None:
            return self.latent.items_at(tail, upper)
        tails = np.where(upper, tail, -tail).repeat(self.length, axis=0)
        tails[1:] *= -1 if self.kind == "countermonotone" else 1
        return tails

    def transform(self) -> Transform:
        (variates, nanoseconds, error_bound), dimension = self.quantiles(), 1
        if isinstance(self.latent, Archimedean):
            dimension = self.length + self.latent.shared
            nanoseconds += GAMMA_QUANTILE_NANOSECONDS
        elif self.latent is not None:
            inner = self.latent.transform()
            dimension, nanoseconds = inner.dimension, nanoseconds + inner.nanoseconds
        return Transform(
            dimension,
            lambda tail, upper: variates(self.items_at(tail, upper)),
            nanoseconds,
            error_bound,
        )


def _inverses(described: Sequence[Resolved], *path: str) -> list[Inverse]:
    def inverted(index: int, marginal: Resolved) -> Inverse:
        with located(*path, "marginals", index):
            return inverse_for(marginal, "A copula")

    return made_in_turn(described, inverted, *path, "marginals")


def _at_t(inverse: Inverse, df: float, items: Doubles) -> Array:
    return inverse.at_tail(np.maximum(special.stdtr(df, -np.abs(items)), LEAST_TAIL), items > 0)


def _by_scores(quantiles: AtScores, tails: Doubles) -> Array:
    to_scores(tails)
    return quantiles(tails)


def _uniform_at_tails(low: float, high: float, tails: Doubles) -> Doubles:
    uniform_at_tails(low, high, tails)
    return tails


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
    theta: Annotated[float, Number(infinity=AS_GOOD_AS_INFINITE)] | None = Field(
        None, description="For `clayton`, `gumbel` and `frank`: the strength of the dependence."
    )
    kendall: Matrix | None = Field(
        None,
        description="Kendall's tau of the items' uniforms, in place of `theta` or `correlation`. "
        "It is one number for every pair, or for `gaussian` and `t` a matrix.",
    )
    pearson: Matrix | None = Field(
        None,
        description="For `gaussian`, in place of `correlation`: the correlation matrix of the "
        "items themselves, or one number for every pair.",
    )


@distribution(
    "copula",
    example={"marginals": ["gamma(shape=2)", "beta(a=2, b=5)"], "correlation": 0.7},
)
def copula(params: CopulaParams) -> Copula:
    """Items with the distributions that you give, and dependent ranks."""
    count = len(params.marginals)
    check_length(count, "marginals")
    _check_names(params)
    if params.pearson is not None:
        return _with_pearson(params.pearson, parts(params.marginals, "marginals"))
    latent = _latent(params, count)
    return Copula(parts(params.marginals, "marginals"), params.kind, latent)


def _check_names(params: CopulaParams) -> None:
    kind, own = params.kind, _STRENGTHS.get(params.kind, ())
    if params.df is not None and kind != "t":
        raise InvalidRequestError("Only the kind 't' takes 'df'. Remove it, or set 'kind'.", "df")
    names = ("correlation", "kendall", "pearson", "theta")
    given = [name for name in names if getattr(params, name) is not None]
    choices = " or ".join(map(repr, own)).replace(" or ", ", ", max(0, len(own) - 2))
    for name in given:
        if name not in own:
            cure = f"Give {choices}, or set another 'kind'." if own else "Remove it."
            raise InvalidRequestError(f"The kind {kind!r} takes no {name!r}. {cure}", name)
    if len(given) > 1:
        raise InvalidRequestError(f"Give only one of {given[0]!r} and {given[1]!r}.", given[1])
    if own and not given:
        raise InvalidRequestError(
            f"Say how strongly the items depend on each other: give {choices}.", own[0]
        )


def _latent(params: CopulaParams, count: int) -> Latent:
    kind, kendall = params.kind, params.kendall
    if kendall is not None and np.abs(kendall).max() > 1:
        raise InvalidRequestError("'kendall' must be from -1 to 1.", "kendall")
    if kind in FAMILIES:
        if kendall is not None and kendall.ndim:
            raise InvalidRequestError(
                f"The kind {kind!r} ties all pairs alike. Give 'kendall' as one number.", "kendall"
            )
        return archimedean(kind, params.theta, None if kendall is None else kendall.item(), count)
    if kind in ("gaussian", "t"):
        name = "correlation" if kendall is None else "kendall"
        given = params.correlation if kendall is None else np.sin(np.pi / 2 * kendall)
        with located(name):
            factor = correlation_factor(_for_every_pair(np.asarray(given), count, name))
        if kind == "t":
            return MultivariateT(np.zeros(count), factor, params.df or _DEFAULT_DF)
        return MultivariateNormal(np.zeros(count), factor)
    if kind == "countermonotone" and count != 2:
        raise InvalidRequestError(
            f"Only two items can be countermonotone, not {count}. Give two marginals.", "marginals"
        )
    return None


def _for_every_pair(given: Doubles, count: int, name: str) -> Doubles:
    if given.shape not in ((), (count, count)):
        raise InvalidRequestError(
            f"Give {name!r} as a {count} by {count} matrix, or as one number for every pair."
        )
    check_length(count**2)
    return given if given.ndim else np.where(np.eye(count), 1.0, given)


def _with_pearson(pearson: Doubles, described: list[Resolved]) -> Copula:
    count = len(described)
    marginals = [on_the_line(each, "marginals", index) for index, each in enumerate(described)]
    quantiles = [
        at_scores(dist, inverse, tabulates=False)
        for dist, inverse in zip(marginals, _inverses(described), strict=True)
    ]
    with located("pearson"):
        wanted = _for_every_pair(pearson, count, "pearson")
        matrix = score_correlations((wanted + wanted.T) / 2, described, quantiles)
        # Checked only now, so that a pair that is out of reach is told its range.
        correlation_factor(wanted)
        try:
            factor = correlation_factor(matrix)
        except InvalidRequestError:
            raise InvalidRequestError(
                "Each pair can have its Pearson correlation, but with these marginals no Gaussian "
                "copula gives them all at once. Weaken some."
            ) from None
    found = Copula(described, "gaussian", MultivariateNormal(np.zeros(count), factor))
    found.details = {"correlation": matrix.tolist()}
    return found


@method("inversion", source="Sklar 1959; Devroye 1986, XI.3", cost="1 quantile an item")
def inversion(dist: Copula) -> Sampler:
    """Draw dependent uniforms, and take each marginal's quantile at its own."""
    variates, nanoseconds, error_bound = dist.quantiles()
    if isinstance(dist.latent, MultivariateNormal):
        nanoseconds += dist.latent.nanoseconds
    return Sampler(
        lambda lanes: variates(dist.items(lanes)),
        error_bound=error_bound,
        nanoseconds=nanoseconds,
        warnings=magnified_warnings(error_bound),
    )


spell("copula", aliases={"kind": "family", "kendall": "tau kendall_tau", "theta": "θ"})
