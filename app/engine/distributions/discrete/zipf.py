"""Zipf's distribution, with or without a greatest value."""

import math
from typing import Annotated, Any

import numpy as np
from pydantic import Field
from scipy import special, stats

from app.engine.bases.counting import Counting
from app.engine.catalogue.registry import distribution
from app.engine.catalogue.spellings import spell
from app.engine.core.arrays import Doubles, Integers
from app.engine.core.distribution import list_length
from app.engine.core.numbers import NonNegative, Number, PerVariate, Size
from app.engine.core.parameters import Shifted, check_fits_int64
from app.engine.numerics import libm


class Zipf(Counting):
    """Masses in proportion to k^-a, from 1 to `last`, which may be infinite."""

    closed_cdf = False

    def __init__(self, a: PerVariate, last: Any, loc: Any) -> None:
        self.listed = list_length(a, last, loc)
        self.a, self.last, self.loc = a, last, loc
        self._endless = self.closed_moments = isinstance(last, float)

    def freeze(self) -> Any:
        return stats.zipf(self.a, self.loc)

    def ends(self) -> tuple[Any, Any]:
        return 1, self.last

    def log_weight(self, k: Integers) -> Doubles:
        total = special.zeta(min(float(self.a), 100.0)) if self._endless else 1.0
        return np.asarray(-self.a * libm.log(k) - math.log(total))


class ZipfParams(Shifted):
    a: Annotated[PerVariate, Number(above=1, form="either")] = Field(
        description="The chance of k goes as k^-a: a smaller one gives more large values."
    )


@distribution("zipf", example={"a": 3}, aliases=["zeta"], quick=True)
def zipf(params: ZipfParams) -> Zipf:
    """Masses in proportion to k^-a, from 1."""
    return Zipf(params.a, math.inf, params.loc)


class ZipfianParams(Shifted):
    a: NonNegative = Field(
        description="The chance of k goes as k^-a: a smaller one gives more large values."
    )
    n: Size = Field(description="The greatest value.")


@distribution("zipfian", example={"a": 1.25, "n": 10}, quick=True)
def zipfian(params: ZipfianParams) -> Zipf:
    """Masses in proportion to k^-a, from 1 to `n`."""
    check_fits_int64(params.loc, params.n, "n")
    return Zipf(params.a, params.n, params.loc)


spell("zipf", "zipfian", aliases={"a": "s alpha"})
