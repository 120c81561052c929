"""One adapter for the continuous distributions of `scipy.stats`, and the ways to draw them."""

from collections.abc import Callable, Hashable
from functools import cached_property, partial
from typing import Any

import numpy as np

from app.engine.bases.near_ends import StandardEnd
from app.engine.bases.quantile_moments import quantile_moments
from app.engine.bases.standard_form import StandardForm
from app.engine.catalogue.registry import method
from app.engine.catalogue.sampler import Expected, Sampler
from app.engine.core.arrays import LARGEST_DOUBLE, Array, Doubles
from app.engine.core.distribution import Moments, list_length
from app.engine.core.numbers import PerVariate, largest, smallest
from app.engine.core.parameter_lists import by_member, member
from app.engine.distributions.scipy_adapter.ends import standard_ends
from app.engine.distributions.scipy_adapter.functions import (
    Checked,
    Unchecked,
    has_closed_quantile,
    support_of,
)
from app.engine.distributions.scipy_adapter.quantiles import QUANTILES
from app.engine.distributions.scipy_adapter.smirnov import SMIRNOV_NAMES
from app.engine.distributions.scipy_adapter.tukey import TUKEY_LAMBDA
from app.engine.formulas.fused import Fused
from app.engine.methods.classical import fused_quantile, quantile_sampler, standard_sampler
from app.engine.methods.inversion import inverse_of, inversion
from app.engine.methods.parameter_lists import inverted, one_by_one

# By family: an exact construction from normals, gammas and uniforms (Devroye 1986, IX), in standard
# form. Each stays in logarithms for as long as it can, so it holds at shapes where no cdf does.
TRANSFORMATIONS: dict[str, Callable[..., Any]] = {}

# SciPy gets their cdf by quadrature a point at a time, or unreliably.
_NO_CDF = {
    "exponential_integral",
    "johnson_tietjen_beckman",
    "nct",
    "norminvgauss",
    "studentized_range",
}
_PADDING = np.array([0.25, 0.25])
_PROBES = np.array([0.03, 0.17, 0.31, 0.47, 0.53, 0.69, 0.83, 0.97])
_LAST_BITS = 1e-14


class ScipyFamily(StandardForm):
    """loc + scale * Z, where Z has the SciPy distribution `family` with these shapes."""

    def __init__(
        self, family: Any, shapes: tuple[PerVariate, ...], loc: PerVariate, scale: PerVariate
    ) -> None:
        super().__init__(loc, scale, *shapes)
        self.family, self.shapes = family, shapes

    def standard_marks(self) -> tuple[float, ...]:
        return ()

    def standard_ends(self) -> list[StandardEnd]:
        support = self._checked.low, self._checked.high
        return standard_ends(self.family.name, self.shapes, support, self._checked.logpdf)

    def joinable_kind(self) -> Hashable | None:
        return None if self._ends.ends else (self.family.name, *map(float, self.shapes))

    @property
    def rounding_error(self) -> float:
        return self._checked.rounding_error

    @property
    def function_error(self) -> float | None:  # type: ignore[override]
        if self.family.name not in SMIRNOV_NAMES or self.has_listed_shapes:
            return None
        smirnov = self._checked.smirnov
        return None if smirnov is None else smirnov.error

    @property
    def has_listed_shapes(self) -> bool:
        return list_length(*self.shapes) is not None

    @cached_property
    def _checked(self) -> Checked:
        return Checked(self.family, self.shapes)

    @property
    def quantile_is_fast(self) -> bool:  # type: ignore[override]
        return has_closed_quantile(self.family) and (
            self.has_listed_shapes or self._checked.inverts
        )

    def default_method(self) -> str:
        return "inversion" if self.listed or self.quantile_is_fast else "table"

    @property
    def support(self) -> tuple[float, float]:
        low, high = (self.loc + self.scale * end for end in support_of(self.family, self.shapes))
        return float(smallest(low)), float(largest(high))

    def _standard(
        self, x: Doubles, function: Callable[[Checked | Unchecked, Doubles], Array]
    ) -> Any:
        if not self.has_listed_shapes:
            return function(self._checked, np.asarray(x, np.float64))
        if has_closed_quantile(self.family) or self.family.name in TRANSFORMATIONS.keys() - _NO_CDF:
            return function(Unchecked(self.family, self.shapes), x)
        return by_member(self, lambda one, x: function(one._checked, x), x)

    def _standardised(self, x: Doubles) -> Doubles:
        # What overflows before it is scaled is drawn as infinite, so it lies past any finite x.
        z = super()._standardised(x)
        return np.where(np.isinf(x), z, np.clip(z, -LARGEST_DOUBLE, LARGEST_DOUBLE))

    def standard_logpdf(self, z: Doubles) -> Doubles:
        return np.asarray(self._standard(z, lambda functions, z: functions.logpdf(z)))

    def standard_pdf(self, z: Doubles) -> Doubles:
        return np.exp(self.standard_logpdf(z))

    def standard_tail(self, z: Doubles, upper: bool) -> Doubles:
        return np.asarray(self._standard(z, lambda functions, z: functions.tail(z, upper)))

    def standard_quantile(self, p: Doubles, upper: bool) -> Doubles:
        return np.asarray(self._standard(p, lambda functions, p: functions.quantile(p, upper)))

    def polished(self, x: Array, p: Doubles, upper: bool) -> Array:
        if self.family.name not in SMIRNOV_NAMES:
            return x
        # These quantiles are interpolated. Aiming off by the measured miss takes it out.
        inverse, tails = self.upper_quantile if upper else self.quantile, (self.cdf, self.sf)
        below = p <= 0.5
        ratio = np.where(below, p, 1 - p)
        ratio[below] /= tails[upper](x[below])
        ratio[~below] /= tails[not upper](x[~below])
        ratio = np.where(np.abs(ratio - 1) < 1e-2, ratio, 1.0)
        return inverse(np.where(below, p * ratio, 1 - (1 - p) * ratio))

    def moments(self) -> Moments:
        return Moments() if self.family.name in SMIRNOV_NAMES else quantile_moments(self)


class Transformed(ScipyFamily):
    """One that has an exact construction, and so needs none of its functions to be drawn."""

    def default_method(self) -> str:
        return "transformation"


def named(
    family: Any, shapes: tuple[PerVariate, ...], loc: PerVariate = 0.0, scale: PerVariate = 1.0
) -> ScipyFamily:
    family = TUKEY_LAMBDA if family.name == TUKEY_LAMBDA.name else family
    return (Transformed if family.name in TRANSFORMATIONS else ScipyFamily)(
        family, shapes, loc, scale
    )


@method(
    "transformation",
    source="Devroye 1986, IX",
    cost="1 to 4 normal, gamma or uniform variates",
    takes_lists=True,
    quick=True,
)
def transformation(dist: Transformed) -> Sampler:
    """A function of normals, gammas and uniforms that has the distribution exactly."""
    transform = TRANSFORMATIONS[dist.family.name]
    return standard_sampler(
        dist.loc,
        dist.scale,
        lambda lanes: transform(lanes, *(lanes.own(np.float64(shape)) for shape in dist.shapes)),
        Expected(),
        nanoseconds=40.0,
    )


@method("inversion", source="Devroye 1986, II.2", cost="1 uniform", takes_lists=True)
def named_inversion(dist: ScipyFamily) -> Sampler:
    """The quantile function at a uniform; through a table where that function is slow."""
    if dist.has_listed_shapes:
        if dist.quantile_is_fast:
            return inverted(lambda positions: member(dist, positions))
        return one_by_one(dist, named_inversion)
    if dist.quantile_is_fast:
        return _in_closed_form(dist)
    if not dist.listed:
        return inversion(dist)
    inverse = inverse_of(named(dist.family, dist.shapes))
    return standard_sampler(
        dist.loc,
        dist.scale,
        lambda lanes: inverse.at(lanes.uniform()),
        Expected(uniforms=1),
        nanoseconds=inverse.nanoseconds + 10,
        error_bound=inverse.error_bound,
    )


def _in_closed_form(dist: ScipyFamily) -> Sampler:
    low, high = support_of(dist.family, dist.shapes)
    by_scipy = partial(_scipy_quantile, dist, low, high)

    def formula(u: Any) -> Any:
        z = QUANTILES[dist.family.name](u, *map(np.float64, dist.shapes))
        z = np.maximum(z, low) if low > -np.inf else z
        return np.minimum(z, high) if high < np.inf else z

    quantile = fused_quantile(formula, by_scipy)
    if dist.family.name in QUANTILES and _agree(quantile, by_scipy):
        return quantile_sampler(dist, quantile)
    return standard_sampler(
        dist.loc,
        dist.scale,
        lambda lanes: by_scipy(lanes.uniform()),
        Expected(uniforms=1),
        nanoseconds=60.0,
    )


@np.errstate(all="ignore")
def _agree(quantile: Fused, by_scipy: Callable[[Doubles], Doubles]) -> bool:
    """SciPy's formula defines a seed's values, and at extreme shapes the two may round apart."""
    (fast, _), z = quantile.compiled.attempt(_PROBES, 0.0, 1.0), by_scipy(_PROBES)
    return bool(np.all(np.abs(fast - z) <= _LAST_BITS * (np.abs(z) + (z[-2] - z[1]))))


def _scipy_quantile(dist: ScipyFamily, low: Any, high: Any, u: Doubles) -> Doubles:
    """SciPy's formulas without the checks around them, which cost more than they do."""

    def at(formula: Callable[..., Doubles], tails: Doubles) -> Doubles:
        # NumPy takes a short cut to the power of a single number, which can change its last bit.
        padded = np.concatenate([tails, _PADDING])
        return formula(padded, *(np.full(len(padded), shape) for shape in dist.shapes))[:-2]

    z, lower, upper = np.empty(len(u)), np.flatnonzero(u <= 0.5), np.flatnonzero(u > 0.5)
    z[lower], z[upper] = at(dist.family._ppf, u[lower]), at(dist.family._isf, 1 - u[upper])
    return np.asarray(np.clip(z, low, high))
