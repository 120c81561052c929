"""The Poisson law."""

import math
from fractions import Fraction
from typing import Any

import numpy as np
from pydantic import Field
from scipy import stats

from app.engine.arrays import Doubles, Integers
from app.engine.catalogue import distribution, method
from app.engine.fields import also
from app.engine.functions.counting import Counting
from app.engine.functions.log_masses import excess_over, log_poisson
from app.engine.kernels import counts as kernels
from app.engine.law import MassTable, list_length
from app.engine.methods.compiled import kernel_sampler
from app.engine.methods.counts import LARGEST_TABLED_VARIANCE, reach, shifted, weights_about
from app.engine.numbers import NonNegative, PerVariate, largest
from app.engine.parameters import Shifted, check_fits_int64
from app.engine.sampler import Expected, Sampler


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
        description="The mean.", validation_alias=also("mean", "mu", "lambda", "lam", "rate")
    )


@distribution("poisson", example={"mean": 4}, quick=True)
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
def transformed_rejection(law: Poisson) -> Sampler:
    """Transformed rejection with a squeeze (PTRS); below mean 10, sequential search."""
    trials = None
    if not isinstance(law.mean, np.ndarray):
        trials = kernels.poisson_hat(law.mean)[3] if law.mean >= kernels.LEAST_MEAN else 1.0
    sampler = kernel_sampler(
        kernels.POISSON, law.mean, nanoseconds=20.0, expected=Expected(trials=trials)
    )
    return shifted(sampler, law.loc)
