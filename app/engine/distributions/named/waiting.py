"""Counts of failures: the geometric law, and the laws that mix it or add it up."""

import math
from fractions import Fraction
from typing import Annotated, Any

import numpy as np
from pydantic import Field
from scipy import special, stats

from app.engine.arrays import LARGEST_DOUBLE, LARGEST_INTEGER, Doubles, Integers
from app.engine.catalogue import distribution
from app.engine.distributions.named.constructed import Constructed
from app.engine.distributions.named.ingredients import (
    failures,
    log_gamma,
    poisson,
)
from app.engine.distributions.named.urns import BetaBinomialParams
from app.engine.errors import InvalidRequestError
from app.engine.fields import also
from app.engine.functions.counting import Counting
from app.engine.functions.log_masses import (
    log_beta_negative_binomial,
    log_negative_binomial,
    log_one_less_exp,
)
from app.engine.law import Moments, list_length
from app.engine.numbers import NonNegative, Number, PerVariate, Positive, largest
from app.engine.parameters import Shifted
from app.engine.uniform.lanes import Lanes

Chance = Annotated[PerVariate, Number(above=0, maximum=1, form="either")]


def _trials(counts: Integers) -> Integers:
    return np.minimum(counts, LARGEST_INTEGER - 1) + 1


class Geometric(Constructed):
    """P(K >= first + k) = exp(-rate k)."""

    def __init__(self, rate: PerVariate, first: int, loc: Any) -> None:
        self.listed = list_length(rate, loc)
        self.rate, self.first, self.loc = rate, first, loc

    def freeze(self) -> Any:
        return stats.geom(-np.expm1(-self.rate), self.loc + (self.first - 1))

    def ends(self) -> tuple[Any, Any]:
        return self.first, math.inf if np.any(self.rate < math.inf) else self.first

    def log_weight(self, k: Integers) -> Doubles:
        fall = np.where(k > self.first, (k - self.first) * self.rate, 0)
        return np.asarray(log_one_less_exp(-self.rate) - fall)

    def construct(self, lanes: Lanes) -> Integers:
        counts = failures(lanes, lanes.own(self.rate))
        return _trials(counts) if self.first else counts

    def mass_past(self, size: Any) -> Any:
        return np.exp(-self.rate * size)


class GeometricParams(Shifted):
    p: Chance = Field(description="The chance of a success.", validation_alias=also("p", "prob"))


@distribution("geom", example={"p": 0.5}, quick=True)
@distribution("geometric", example={"p": 0.2}, quick=True)
def geometric(params: GeometricParams) -> Geometric:
    """The number of trials up to the first success, from 1. `loc: -1` counts the failures."""
    return Geometric(-np.log1p(-params.p), 1, params.loc)


class DecayParams(Shifted):
    lambda_: Positive = Field(
        description="The rate at which the masses fall.", validation_alias=also("lambda_", "lambda")
    )


@distribution("planck", example={"lambda_": 0.5}, quick=True)
def planck(params: DecayParams) -> Geometric:
    """Masses in proportion to exp(-lambda_ k), from 0."""
    return Geometric(params.lambda_, 0, params.loc)


class DiscreteLaplace(Constructed):
    def __init__(self, a: PerVariate, loc: Any) -> None:
        self.listed = list_length(a, loc)
        self.a, self.loc = a, loc

    def freeze(self) -> Any:
        return stats.dlaplace(self.a, self.loc)

    def ends(self) -> tuple[Any, Any]:
        return -math.inf, math.inf

    def log_weight(self, k: Integers) -> Doubles:
        return np.asarray(np.log(np.tanh(self.a / 2)) - self.a * np.abs(k))

    def construct(self, lanes: Lanes) -> Integers:
        return failures(lanes, lanes.own(self.a)) - failures(lanes, lanes.own(self.a))

    def mass_past(self, size: Any) -> Any:
        return np.exp(-self.a * np.minimum(size, LARGEST_INTEGER - np.abs(self.loc)))


class DiscreteLaplaceParams(Shifted):
    a: Positive = Field(description="The rate at which the masses fall on either side.")


@distribution("dlaplace", example={"a": 0.8}, aliases=["discrete_laplace"], quick=True)
def dlaplace(params: DiscreteLaplaceParams) -> DiscreteLaplace:
    """Masses in proportion to exp(-a |k|), on all the integers."""
    return DiscreteLaplace(params.a, params.loc)


class NegativeBinomial(Constructed):
    """`odds` is (1 - p) / p, which keeps its digits at both ends."""

    def __init__(self, n: PerVariate, odds: PerVariate, loc: Any) -> None:
        self.listed = list_length(n, odds, loc)
        self.n, self.odds, self.loc = n, odds, loc

    def freeze(self) -> Any:
        return stats.nbinom(self.n, 1 / (1 + self.odds), self.loc)

    def ends(self) -> tuple[Any, Any]:
        return 0, math.inf if np.any(self.odds) else 0

    def log_weight(self, k: Integers) -> Doubles:
        return log_negative_binomial(k, float(self.n), 1 / (1 + Fraction(float(self.odds))))

    @np.errstate(all="ignore")
    def moments(self) -> Moments:
        """SciPy's come from p, which rounds to 1 near the Poisson limit."""
        if self.listed:
            return Moments()
        mean = np.float64(self.n) * self.odds
        variance = mean * (1 + self.odds)
        skewness = (1 + 2 * self.odds) / np.sqrt(variance)
        found = self.loc + mean, variance, skewness, 6 / self.n + 1 / variance
        return Moments(*(float(moment) if np.isfinite(moment) else None for moment in found))

    def construct(self, lanes: Lanes) -> Integers:
        n, odds = lanes.own(self.n), lanes.own(self.odds)
        return poisson(lanes, np.exp(log_gamma(lanes, n) + np.log(odds)))

    def mass_past(self, size: Any) -> Any:
        return special.gammaincc(self.n, size / np.asarray(self.odds))


class NegativeBinomialParams(Shifted):
    n: Positive = Field(
        description="The number of successes; any positive number.",
        validation_alias=also("n", "size", "r"),
    )
    p: Chance | None = Field(
        None, description="The chance of a success.", validation_alias=also("p", "prob")
    )
    mean: NonNegative | None = Field(
        None, description="The mean, in place of `p`.", validation_alias=also("mean", "mu")
    )


class NbinomParams(Shifted):
    n: Positive = Field(description="The number of successes; any positive number.")
    p: Chance = Field(description="The chance of a success.")


def _negative_binomial(n: PerVariate, odds: PerVariate, loc: Any) -> NegativeBinomial:
    if largest(odds) > LARGEST_DOUBLE:
        raise InvalidRequestError("The chance of a success is too near 0 for a double. Raise it.")
    return NegativeBinomial(n, odds, loc)


@distribution("nbinom", example={"n": 5, "p": 0.5}, quick=True)
def nbinom(params: NbinomParams) -> NegativeBinomial:
    """The number of failures before success number `n`."""
    return _negative_binomial(params.n, (1 - params.p) / params.p, params.loc)


@distribution("negative_binomial", example={"n": 5, "p": 0.4}, quick=True)
def negative_binomial(params: NegativeBinomialParams) -> NegativeBinomial:
    """The number of failures before success number `n`, given by `p` or by its mean."""
    list_length(params.n, params.mean)
    if params.p is not None and params.mean is None:
        return _negative_binomial(params.n, (1 - params.p) / params.p, params.loc)
    if params.p is None and params.mean is not None:
        return _negative_binomial(params.n, params.mean / params.n, params.loc)
    raise InvalidRequestError("Give 'p' or 'mean', and not both.", "p")


class Logarithmic(Constructed):
    closed_cdf = False

    def __init__(self, p: PerVariate, loc: Any) -> None:
        self.listed = list_length(p, loc)
        self.p, self.loc = p, loc

    def freeze(self) -> Any:
        return stats.logser(self.p, self.loc)

    def ends(self) -> tuple[Any, Any]:
        return 1, math.inf

    def log_weight(self, k: Integers) -> Doubles:
        return np.asarray(k * np.log(self.p) - np.log(k) - np.log(-np.log1p(-self.p)))

    def construct(self, lanes: Lanes) -> Integers:
        """Kemp 1981: geometric, with a chance of success of (1 - p)^U."""
        log_chance = lanes.uniform() * np.log1p(-lanes.own(self.p))
        return _trials(failures(lanes, -log_one_less_exp(log_chance)))

    def mass_past(self, size: Any) -> Any:
        return special.exp1(-np.log(self.p) * size) / -np.log1p(-self.p)


class LogarithmicParams(Shifted):
    p: Annotated[PerVariate, Number(above=0, below=1, form="either")] = Field(
        description="The ratio in the series."
    )


@distribution("logser", example={"p": 0.6}, aliases=["logarithmic", "log_series"], quick=True)
def logser(params: LogarithmicParams) -> Logarithmic:
    """Masses in proportion to p^k / k, from 1."""
    return Logarithmic(params.p, params.loc)


class YuleSimon(Constructed):
    def __init__(self, alpha: PerVariate, loc: Any) -> None:
        self.listed = list_length(alpha, loc)
        self.alpha, self.loc = alpha, loc

    def freeze(self) -> Any:
        return stats.yulesimon(self.alpha, self.loc)

    def ends(self) -> tuple[Any, Any]:
        return 1, math.inf

    def log_weight(self, k: Integers) -> Doubles:
        return log_beta_negative_binomial(k - 1, 1.0, float(self.alpha), 1.0)

    def construct(self, lanes: Lanes) -> Integers:
        log_chance = -lanes.exponential() / lanes.own(self.alpha)
        return _trials(failures(lanes, -log_one_less_exp(log_chance)))

    def mass_past(self, size: Any) -> Any:
        alpha = np.minimum(self.alpha, 10)
        return special.gamma(alpha + 1) * size**-alpha


class YuleSimonParams(Shifted):
    alpha: Positive = Field(description="The power of the tail.")


@distribution("yulesimon", example={"alpha": 3}, quick=True)
def yulesimon(params: YuleSimonParams) -> YuleSimon:
    """Masses alpha B(k, alpha + 1), from 1."""
    return YuleSimon(params.alpha, params.loc)


class BetaNegativeBinomial(Counting):
    closed_cdf = False

    def __init__(self, n: Any, a: PerVariate, b: PerVariate, loc: Any) -> None:
        self.listed = list_length(n, a, b, loc)
        self.n, self.a, self.b, self.loc = n, a, b, loc

    def freeze(self) -> Any:
        return stats.betanbinom(self.n * 1.0, self.a, self.b, self.loc)

    def ends(self) -> tuple[Any, Any]:
        return 0, math.inf if np.any(self.n) else 0

    def log_weight(self, k: Integers) -> Doubles:
        if not self.n:
            return np.zeros(k.shape)
        return log_beta_negative_binomial(k, float(self.n), float(self.a), float(self.b))


@distribution(
    "betanbinom", example={"n": 5, "a": 9.3, "b": 1}, aliases=["beta_negative_binomial"], quick=True
)
def betanbinom(params: BetaBinomialParams) -> BetaNegativeBinomial:
    """The number of failures before success number `n`, at a chance drawn from beta(a, b)."""
    return BetaNegativeBinomial(params.n, params.a, params.b, params.loc)
