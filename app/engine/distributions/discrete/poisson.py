"""The Poisson distribution."""

import math
from fractions import Fraction
from typing import Any, ClassVar

import numpy as np
from pydantic import Field
from scipy import special, stats

from app.engine.bases.counting import Counting
from app.engine.catalogue.estimates import (
    LOG_MEAN,
)
from app.engine.catalogue.fits import POSITIVE, Family, Start, fit
from app.engine.catalogue.registry import distribution, method
from app.engine.catalogue.sampler import Expected, Sampler
from app.engine.catalogue.spellings import spell
from app.engine.core.arrays import Doubles, Integers
from app.engine.core.budget import checkpoint, limits
from app.engine.core.distribution import MassTable, list_length
from app.engine.core.errors import DrawError
from app.engine.core.fields import also
from app.engine.core.numbers import NonNegative, PerVariate, largest
from app.engine.core.parameters import Shifted, check_fits_int64
from app.engine.generators.lanes import Lanes
from app.engine.kernels import counts as kernels
from app.engine.methods.compiled import kernel_sampler
from app.engine.methods.counts import LARGEST_TABLED_VARIANCE, reach, shifted, weights_about
from app.engine.methods.numpy_compatible import (
    LARGEST_NUMPY_COUNT,
    numpy_method,
    shifted_numpy_sampler,
)
from app.engine.methods.sums import MOST_TERMS, too_many_terms
from app.engine.numerics.log_masses import excess_over, log_poisson

# A product of this many uniforms, each at least 2^-53, cannot underflow.
_SAFE_FACTORS = 16


class Poisson(Counting):
    def __init__(self, mean: PerVariate, loc: int | Integers = 0) -> None:
        self.listed = list_length(mean, loc)
        self.mean, self.loc = mean, loc

    def freeze(self) -> Any:
        return stats.poisson(self.mean, self.loc)

    def ends(self) -> tuple[Any, Any]:
        return 0, math.inf if np.any(self.mean) else 0

    def log_weight(self, k: Integers) -> Doubles:
        return np.asarray(log_poisson(k, self.mean, excess_over(k, Fraction(float(self.mean)))))

    def default_method(self) -> str:
        tabled = not self.listed and self.mean <= LARGEST_TABLED_VARIANCE
        return "guide_table" if tabled else "transformed_rejection"

    def _counts(self) -> range:
        mode, distance = int(self.mean), reach(float(self.mean))
        return range(max(0, mode - distance), mode + distance + 1)

    def table_size(self) -> float:
        return len(self._counts())

    def mass_table(self) -> MassTable:
        counts = self._counts()
        weights = weights_about(int(self.mean), counts, float(self.mean), 0.0)
        return MassTable(np.arange(counts.start, counts.stop) + self.loc, weights)


class PoissonParams(Shifted):
    mean: NonNegative = Field(
        description="The mean count, which is also its variance.",
        validation_alias=also("mean", "mu", "lambda", "lam", "rate"),
    )


@distribution("poisson", example={"mean": 4}, aliases=["pois"], quick=True)
def poisson(params: PoissonParams) -> Poisson:
    """The number of events in a fixed time, at a constant rate."""
    greatest = largest(params.mean)
    check_fits_int64(params.loc, int(greatest) + int(40 * math.sqrt(greatest)) + 200, "mean")
    return Poisson(params.mean, params.loc)


@method(
    "transformed_rejection",
    source="Hörmann 1993",
    cost="1.13 to 1.35 trials; below mean 10, 1 + mean comparisons",
    takes_lists=True,
    quick=True,
)
def transformed_rejection(dist: Poisson) -> Sampler:
    """Transformed rejection with a squeeze (PTRS); below mean 10, sequential search."""
    trials = None
    if not isinstance(dist.mean, np.ndarray):
        trials = kernels.poisson_hat(dist.mean)[3] if dist.mean >= kernels.LEAST_MEAN else 1.0
    sampler = kernel_sampler(
        kernels.POISSON, dist.mean, nanoseconds=20.0, expected=Expected(trials=trials)
    )
    return shifted(sampler, dist.loc)


@numpy_method(
    "mean up to 1e12",
    objection=lambda dist: (
        "its mean is over 1e12" if largest(dist.mean) > LARGEST_NUMPY_COUNT else None
    ),
)
def numpy_poisson(dist: Poisson) -> Sampler:
    """NumPy's own `Generator.poisson`."""
    return shifted_numpy_sampler("poisson", dist.loc, dist.mean)


def _count_factors(lanes: Lanes, mean: float | Doubles) -> Integers:
    counts = np.empty(lanes.size, np.int64)
    pending = np.arange(lanes.size)
    product, level = np.ones(lanes.size), np.broadcast_to(mean, lanes.size)
    cap = limits().max_trials
    for count in range(cap):
        if count % _SAFE_FACTORS == 0:
            checkpoint()
            # The product so far moves into the threshold, which a large mean would underflow.
            level = level + np.log(product)
            product, threshold = np.ones(len(pending)), np.exp(-level)
        product *= lanes.uniform()
        going = product >= threshold
        if not going.all():
            counts[pending[~going]] = count
            lanes, pending = lanes.take(going), pending[going]
            product, level, threshold = product[going], level[going], threshold[going]
        if not len(pending):
            return counts
    raise DrawError(
        f"A product of {cap:,} uniforms stayed above exp(-mean). Choose another method, or a "
        "better generator.",
        "method",
    )


@method(
    "uniform_product",
    source="Knuth 1969",
    cost="1 + mean uniforms",
    valid=f"a mean up to {MOST_TERMS:,}",
    objection=lambda dist: too_many_terms(dist.mean),
    takes_lists=True,
    quick=True,
)
def uniform_product(dist: Poisson) -> Sampler:
    """How many uniforms can be multiplied before their product falls below exp(-mean)."""
    sampler = Sampler(
        lambda lanes: _count_factors(lanes, lanes.own(dist.mean)),
        Expected(uniforms=1 + float(np.mean(dist.mean))),
        nanoseconds=50.0 + 20.0 * largest(dist.mean),
    )
    return shifted(sampler, dist.loc)


spell("poisson", forms=(LOG_MEAN,))


@fit("poisson")
class PoissonFit(Family):
    parameters: ClassVar = {"mean": POSITIVE}
    support, counts = (0, math.inf), True

    def starts(self, x: Doubles) -> list[Start]:
        return [(x.mean() or 0.5,)]

    def logpdf(self, x: Doubles, mean: Any) -> Any:
        return log_poisson(x, mean, x - mean)

    def logcdf(self, x: Doubles, mean: Any) -> Any:
        return np.log(special.gammaincc(x + 1, mean))

    def logsf(self, x: Doubles, mean: Any) -> Any:
        return np.log(special.gammainc(x + 1, mean))
