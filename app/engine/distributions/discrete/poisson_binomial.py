"""The Poisson binomial distribution."""

from typing import Annotated, Any

import numpy as np
from pydantic import Field

from app.engine.bases.counting import Counting
from app.engine.catalogue.registry import distribution
from app.engine.core.arrays import Doubles, Integers
from app.engine.core.budget import checkpoint
from app.engine.core.errors import InvalidRequestError, LimitError
from app.engine.core.numbers import Number
from app.engine.core.parameters import Shifted, check_fits_int64
from app.engine.numerics import libm

_MOST_TRIALS = 100_000


class PoissonBinomial(Counting):
    closed_cdf = closed_moments = False

    def __init__(self, chances: Doubles, loc: int) -> None:
        self.loc, self._first, masses = loc, 0, np.ones(1)
        for chance in chances.tolist():
            checkpoint()
            masses = np.convolve(masses, [1 - chance, chance])
            start, stop = int(masses[0] < 1e-290), len(masses) - int(masses[-1] < 1e-290)
            self._first, masses = self._first + start, masses[start:stop]
        self._logs = libm.log(masses)

    def ends(self) -> tuple[Any, Any]:
        return self._first, self._first + len(self._logs) - 1

    def log_weight(self, k: Integers) -> Doubles:
        return np.asarray(self._logs[k - self._first])


class PoissonBinomialParams(Shifted):
    p: Annotated[Doubles, Number(minimum=0, maximum=1, form="list")] = Field(
        description="The chance of a success in each trial."
    )


@distribution("poisson_binom", example={"p": [0.1, 0.6, 0.7, 0.8]}, aliases=["poisson_binomial"])
def poisson_binom(params: PoissonBinomialParams) -> PoissonBinomial:
    """The number of successes in independent trials, each with a chance of its own."""
    if isinstance(params.loc, np.ndarray):
        raise InvalidRequestError("'loc' must be a single number for this distribution.", "loc")
    if len(params.p) > _MOST_TRIALS:
        raise LimitError(f"'p' holds at most {_MOST_TRIALS:,} chances. Add up shorter runs.", "p")
    check_fits_int64(params.loc, len(params.p), "loc")
    return PoissonBinomial(params.p, params.loc)
