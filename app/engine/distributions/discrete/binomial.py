"""The binomial distribution."""

import math
from fractions import Fraction
from typing import Any, ClassVar

import numpy as np
from pydantic import Field
from scipy import special, stats

from app.engine.bases.counting import Counting
from app.engine.catalogue.estimates import (
    LOGITS,
)
from app.engine.catalogue.fits import PROBABILITY, Family, Parameter, Start, fit, mean_and_sd
from app.engine.catalogue.registry import distribution, method
from app.engine.catalogue.sampler import Expected, Sampler
from app.engine.catalogue.spellings import spell
from app.engine.core.arrays import Doubles, Integers
from app.engine.core.distribution import MassTable, list_length
from app.engine.core.numbers import Count, PerVariate, Probability, largest
from app.engine.core.parameters import Shifted, check_fits_int64
from app.engine.generators.lanes import Lanes
from app.engine.kernels.counts import BINOMIAL
from app.engine.methods.compiled import kernel_sampler
from app.engine.methods.counts import LARGEST_TABLED_VARIANCE, reach, shifted, weights_about
from app.engine.methods.numpy_compatible import (
    LARGEST_NUMPY_COUNT,
    numpy_method,
    shifted_numpy_sampler,
)
from app.engine.methods.sums import MOST_TERMS, sum_of, too_many_terms
from app.engine.numerics.log_masses import excess_over, log_beta, log_split


class Binomial(Counting):
    def __init__(self, n: int | Integers, p: PerVariate, loc: int | Integers = 0) -> None:
        self.listed = list_length(n, p, loc)
        self.n, self.p, self.loc = n, p, loc

    def freeze(self) -> Any:
        return stats.binom(self.n, self.p, self.loc)

    def ends(self) -> tuple[Any, Any]:
        return self.n * (self.p == 1), self.n * (self.p > 0)

    def log_weight(self, k: Integers) -> Doubles:
        excess = excess_over(k, int(self.n) * Fraction(float(self.p)))
        return log_split(k, self.n - k, self.p, 1 - self.p, excess)

    def default_method(self) -> str:
        tabled = not self.listed and self.n * self.p * (1 - self.p) <= LARGEST_TABLED_VARIANCE
        return "guide_table" if tabled else "transformed_rejection"

    def _rarer(self) -> tuple[float, int, range]:
        """The chance, the mode and the range of the rarer outcome's count, which stays small."""
        n, p = int(self.n), min(float(self.p), 1 - float(self.p))
        mode, distance = int((n + 1) * p), reach(n * p * (1 - p)) + 1
        return p, mode, range(max(0, mode - distance), min(n, mode + distance) + 1)

    def table_size(self) -> float:
        return len(self._rarer()[2])

    def mass_table(self) -> MassTable:
        p, mode, counts = self._rarer()
        odds = p / (1 - p)
        weights = weights_about(mode, counts, float(self.n) * odds, odds)
        values = np.arange(counts.start, counts.stop)
        if self.p > 0.5:
            values, weights = self.n - values[::-1], weights[::-1]
        return MassTable(values + self.loc, weights)


class BinomialParams(Shifted):
    n: Count = Field(description="The number of trials.")
    p: Probability = Field(description="The chance of a success in each.")


@distribution("binom", example={"n": 100, "p": 0.3}, quick=True)
@distribution("binomial", example={"n": 10, "p": 0.3}, quick=True)
def binomial(params: BinomialParams) -> Binomial:
    """The number of successes in `n` independent trials."""
    check_fits_int64(params.loc, params.n, "n")
    return Binomial(params.n, params.p, params.loc)


@method(
    "transformed_rejection",
    source="Hörmann 1993",
    cost="1.13 to 1.42 trials; below mean 10, 1 + mean comparisons",
    takes_lists=True,
    quick=True,
)
def transformed_rejection(dist: Binomial) -> Sampler:
    """Transformed rejection with a squeeze (BTRS); below mean 10, sequential search."""
    sampler = kernel_sampler(
        BINOMIAL, *divmod(dist.n, 2**32), dist.p, nanoseconds=20.0, expected=Expected()
    )
    return shifted(sampler, dist.loc)


@numpy_method(
    "n up to 1e12",
    objection=lambda dist: "its n is over 1e12" if largest(dist.n) > LARGEST_NUMPY_COUNT else None,
)
def numpy_binomial(dist: Binomial) -> Sampler:
    """NumPy's own `Generator.binomial`."""
    return shifted_numpy_sampler("binomial", dist.loc, dist.n, dist.p)


@method(
    "bernoulli_sum",
    source="Devroye 1986, X.4",
    cost="n uniforms",
    valid=f"n up to {MOST_TERMS:,}",
    objection=lambda dist: too_many_terms(dist.n),
    takes_lists=True,
    quick=True,
)
def bernoulli_sum(dist: Binomial) -> Sampler:
    """How many of `n` uniforms are below `p`."""

    def successes(lanes: Lanes, k: int) -> Doubles:
        return np.asarray((lanes.uniforms(k) < lanes.own(dist.p)).astype(np.float64))

    sampler = Sampler(
        lambda lanes: sum_of(lanes, lanes.own(dist.n), successes).astype(np.int64),
        Expected(uniforms=float(np.mean(dist.n))),
        nanoseconds=25.0 + 6.0 * largest(dist.n),
    )
    return shifted(sampler, dist.loc)


spell(
    "binomial",
    "binom",
    aliases={
        "n": "size N trials total_count",
        "p": "prob probs probability theta",
        "logits": "logit",
    },
    forms=(LOGITS,),
)


@fit("binomial", "binom")
class BinomialFit(Family):
    parameters: ClassVar = {"n": Parameter("trials", limit="Poisson"), "p": PROBABILITY}
    support, counts = (0, math.inf), True

    def starts(self, x: Doubles) -> list[Start]:
        mean, sd = mean_and_sd(x)
        trials = max(mean / max(1 - sd * sd / (mean or 1), 0.1), x[-1] + 0.5)
        return [(trials, mean / trials)]

    def logpdf(self, x: Doubles, n: Any, p: Any) -> Any:
        ways = -log_beta(x + 1, n - x + 1) - np.log1p(n)
        return np.where(x <= n, ways + x * np.log(p) + (n - x) * np.log1p(-p), -np.inf)

    def logcdf(self, x: Doubles, n: Any, p: Any) -> Any:
        return np.where(x < n, np.log(special.betaincc(x + 1, n - x, p)), 0.0)

    def logsf(self, x: Doubles, n: Any, p: Any) -> Any:
        return np.where(x < n, np.log(special.betainc(x + 1, n - x, p)), -np.inf)
