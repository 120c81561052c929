"""Distributions that are a standard form, scaled and then shifted."""

import math
from abc import abstractmethod
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from app.engine.bases.near_ends import Ends, StandardEnd
from app.engine.core.arrays import Array, Doubles
from app.engine.core.distribution import Continuous, Moments, list_length
from app.engine.core.numbers import PerVariate, largest, smallest


def affine(loc: PerVariate, scale: PerVariate, z: Doubles) -> Doubles:
    """loc + scale * z, even where the product alone would overflow."""
    values = loc + scale * z
    overflowed = np.isinf(values)
    if overflowed.any():
        return np.where(overflowed, 2 * (loc / 2 + scale / 2 * z), values)
    return values


def scaled_gap(x: Any, origin: Any, scale: Any) -> Doubles:
    """(x - origin) / scale, even where the difference alone would overflow."""
    z = (x - origin) / scale
    return np.asarray(np.where(np.isinf(z), (x / 2 - origin / 2) / scale * 2, z))


class StandardForm(Continuous):
    """The distribution of loc + scale * Z. A subclass gives the functions of Z."""

    def __init__(self, loc: PerVariate, scale: PerVariate, *shapes: PerVariate) -> None:
        self.listed = list_length(loc, scale, *shapes)
        self.loc, self.scale = loc, scale

    # What follows from the parameters is worked out on demand, so that it holds for one member
    # of a list of distributions too.
    @cached_property
    def landmarks(self) -> tuple[float, ...]:  # type: ignore[override]
        marks = () if self.listed else (self.loc + self.scale * z for z in self.standard_marks())
        return tuple(sorted({float(mark) for mark in marks if math.isfinite(mark)}))

    def standard_marks(self) -> tuple[float, ...]:
        return (0.0,)

    def standard_support(self) -> tuple[Any, Any]:
        return -math.inf, math.inf

    def standard_ends(self) -> list[StandardEnd]:
        """Those finite ends that are not at 0, where a point's distance is lost in rounding z."""
        return []

    @cached_property
    def _ends(self) -> Ends:
        ends = [] if self.listed else self.standard_ends()
        support = self.support if ends else ()
        return Ends(*(end.placed(self.loc, self.scale, support[end.upper]) for end in ends))

    def standard_moments(self) -> Moments:
        return Moments()

    @abstractmethod
    def standard_pdf(self, z: Doubles) -> Doubles: ...

    @abstractmethod
    def standard_tail(self, z: Doubles, upper: bool) -> Doubles:
        """The mass above z, or below it."""

    @abstractmethod
    def standard_quantile(self, p: Doubles, upper: bool) -> Doubles:
        """The point with mass p above it, or below it."""

    def standard_logpdf(self, z: Doubles) -> Doubles:
        return np.log(self.standard_pdf(z))

    def _standardised(self, x: Doubles) -> Doubles:
        return scaled_gap(x, self.loc, self.scale)

    @property
    def support(self) -> tuple[float, float]:
        low, high = (self.loc + self.scale * end for end in self.standard_support())
        return float(smallest(low)), float(largest(high))

    def pdf(self, x: Doubles) -> Doubles:
        return self._ends.pdf(self.standard_pdf(self._standardised(x)) / self.scale, x)

    def logpdf(self, x: Doubles) -> Doubles:
        return self._ends.logpdf(
            self.standard_logpdf(self._standardised(x)) - np.log(self.scale), x
        )

    def cdf(self, x: Doubles) -> Doubles:
        return self._ends.tail(self.standard_tail(self._standardised(x), upper=False), x, False)

    def sf(self, x: Doubles) -> Doubles:
        return self._ends.tail(self.standard_tail(self._standardised(x), upper=True), x, True)

    def far_log_tail(self, x: Array, upper: bool) -> Doubles:
        return self._ends.far_log_tail(
            self.logpdf, np.asarray(x, np.float64), self.support[upper], upper
        )

    def quantile(self, p: Doubles) -> Doubles:
        plain = affine(self.loc, self.scale, self.standard_quantile(p, upper=False))
        return self._ends.quantile(plain, p, False)

    def upper_quantile(self, p: Doubles) -> Doubles:
        plain = affine(self.loc, self.scale, self.standard_quantile(p, upper=True))
        return self._ends.quantile(plain, p, True)

    def moments(self) -> Moments:
        if self.listed:
            return Moments()
        standard, loc, scale = self.standard_moments(), float(self.loc), float(self.scale)
        mean = math.inf if standard.mean is None else loc + scale * standard.mean
        variance = math.inf if standard.variance is None else scale * standard.variance * scale
        return replace(
            standard,
            mean=mean if math.isfinite(mean) else None,
            variance=variance if math.isfinite(variance) else None,
        )
