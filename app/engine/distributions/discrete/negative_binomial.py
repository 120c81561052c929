"""The negative binomial distribution."""

import math
from collections.abc import Mapping
from fractions import Fraction
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import Field
from scipy import special, stats

from app.engine.catalogue.estimates import (
    LOG_MEAN,
    Spread,
    by_moments,
    require_above,
)
from app.engine.catalogue.fits import PROBABILITY, Family, Parameter, Start, fit, mean_and_sd
from app.engine.catalogue.registry import distribution
from app.engine.catalogue.spellings import Solved, spell
from app.engine.core.arrays import LARGEST_DOUBLE, Doubles, Integers
from app.engine.core.call_form import Call
from app.engine.core.distribution import Moments, list_length
from app.engine.core.errors import InvalidRequestError
from app.engine.core.fields import also
from app.engine.core.numbers import Chance, NonNegative, Number, PerVariate, largest, smallest
from app.engine.core.parameters import Shifted
from app.engine.generators.lanes import Lanes
from app.engine.methods.construction import Constructed
from app.engine.methods.standard_variates import (
    LARGEST_ROBUST_COUNT,
    gamma_ratio,
    log_gamma,
    poisson,
    times_exp,
)
from app.engine.numerics.log_masses import (
    log_beta,
    log_negative_binomial,
)

# The variance is then the Poisson's, to rounding, at any mean that fits in 64 bits.
_POISSON_SIZE = 1e40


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
        if largest((n + 1) * odds) > LARGEST_ROBUST_COUNT:
            return poisson(lanes, np.exp(log_gamma(lanes, n, by_numpy=True) + np.log(odds)))
        factors, logs = gamma_ratio(lanes, n)
        return poisson(lanes, times_exp(factors * (n * odds), logs))

    def mass_past(self, size: Any) -> Any:
        return special.gammaincc(self.n, size / np.asarray(self.odds))


class NegativeBinomialParams(Shifted):
    n: Annotated[PerVariate, Number(minimum=0, form="either", infinity=_POISSON_SIZE)] = Field(
        description="The number of successes; it need not be whole. With `mean`, `inf` gives "
        "the Poisson.",
        validation_alias=also("n", "size", "r"),
    )
    p: Chance | None = Field(
        None, description="The chance of a success.", validation_alias=also("p", "prob")
    )
    mean: NonNegative | None = Field(
        None, description="The mean, in place of `p`.", validation_alias=also("mean", "mu")
    )


class NbinomParams(Shifted):
    n: NonNegative = Field(description="The number of successes; it need not be whole.")
    p: Chance = Field(description="The chance of a success.")


def _negative_binomial(n: PerVariate, odds: PerVariate, loc: Any) -> NegativeBinomial:
    if largest(odds) > LARGEST_DOUBLE:
        raise InvalidRequestError("The chance of a success is too near 0 for a double. Raise it.")
    # No success is awaited at n = 0, and none fails at odds of 0: either way every value is `loc`.
    return NegativeBinomial(n + (n == 0), odds * (n != 0), loc)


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
        if smallest(params.n) == 0 and np.any((params.n == 0) & (params.mean > 0)):
            raise InvalidRequestError("With 'n' at 0 the mean is 0. Raise 'n'.", "n")
        return _negative_binomial(params.n, params.mean / (params.n + (params.n == 0)), params.loc)
    raise InvalidRequestError("Give 'p' or 'mean', and not both.", "p")


def _from_moments(mean: Doubles, spread: Spread, loc: Any = 0.0) -> Solved:
    require_above(mean, loc, "mean")
    count = mean - loc
    spread.require_between(np.sqrt(count), np.inf, "a poisson has that spread, and a binomial less")
    # From p as it is rounded, so that the mean holds even next to the Poisson limit.
    p = np.minimum(count / spread.sd / spread.sd, 1 - 2.0**-53)
    return {"n": count * p / (1 - p), "p": p}


def _caution(call: Call, _: Mapping[str, Any]) -> str | None:
    if call.name != "NegativeBinomial" or len(call.positional) != 2:
        return None
    return "The second argument is the chance of a success, as in Julia. PyTorch's is 1 minus that."


spell(
    "negative_binomial",
    order="n p",
    aliases={"n": "phi", "p": "probability"},
    ambiguous={
        "mu theta": {"mean n": "as in R's MASS"},
        "mu alpha": {"mean n": "as in PyMC; the alpha of statsmodels and Stata is 1 / n"},
    },
    forms=(*by_moments(_from_moments, ("n", "p", "mean"), ("loc",)), LOG_MEAN),
    caution=_caution,
)
spell("nbinom", aliases={"n": "size r", "p": "prob probability"}, relatives=("negative_binomial",))


@fit("negative_binomial", "nbinom")
class NegativeBinomialFit(Family):
    parameters: ClassVar = {"n": Parameter("positive", limit="Poisson"), "p": PROBABILITY}
    support, counts = (0, math.inf), True

    def starts(self, x: Doubles) -> list[Start]:
        mean, sd = mean_and_sd(x)
        p = min(mean / (sd * sd), 0.9) if sd else 0.5
        return [(mean * p / (1 - p), p)]

    def logpdf(self, x: Doubles, n: Any, p: Any) -> Any:
        return n * np.log(p) + x * np.log1p(-p) - log_beta(n, x + 1) - np.log(n + x)

    def logcdf(self, x: Doubles, n: Any, p: Any) -> Any:
        return np.log(special.betainc(n, x + 1, p))

    def logsf(self, x: Doubles, n: Any, p: Any) -> Any:
        return np.log(special.betaincc(n, x + 1, p))
