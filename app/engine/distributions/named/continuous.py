"""One adapter for the continuous laws of `scipy.stats`, and the ways to draw them."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from app.engine.arrays import Array, Doubles
from app.engine.catalogue import method
from app.engine.distributions.named.densities import SLOW_CDFS
from app.engine.distributions.named.functions import (
    Checked,
    Unchecked,
    has_closed_quantile,
    support_of,
)
from app.engine.distributions.named.transformations import TRANSFORMATIONS
from app.engine.law import Moments, list_length
from app.engine.lists import by_member, member
from app.engine.methods.classical import standard_sampler
from app.engine.methods.each_law import inverted
from app.engine.methods.inversion import inverse_of, inversion
from app.engine.numbers import PerVariate, largest, smallest
from app.engine.quantile_moments import quantile_moments
from app.engine.sampler import Expected, Sampler
from app.engine.standard_form import StandardForm
from app.engine.uniform.lanes import Lanes

# Simard and L'Ecuyer (2011) give 10 digits up to n = 140, and 5 beyond.
_KSTWO_EXACT_UP_TO, _KSTWO_ERROR = 140, 1e-5
_KSONE_EXACT_UP_TO = 1_000_000
# SciPy gets their cdf by quadrature, a point at a time.
_NO_CDF = {"exponential_integral", "johnson_tietjen_beckman", "norminvgauss", "studentized_range"}
_PADDING = np.array([0.25, 0.25])


class Named(StandardForm):
    """loc + scale * Z, where Z has the SciPy law `family` with these shapes."""

    def __init__(
        self, family: Any, shapes: tuple[PerVariate, ...], loc: PerVariate, scale: PerVariate
    ) -> None:
        super().__init__(loc, scale, *shapes)
        self.family, self.shapes, self.landmarks = family, shapes, ()
        if family.name in SLOW_CDFS:
            self.tabulate_from, n = "cdf", largest(shapes[0])
            if family.name == "kstwo" and n > _KSTWO_EXACT_UP_TO:
                self.function_error = min(_KSTWO_ERROR, 0.2 / n**2 + 1e-9)
            elif n > _KSONE_EXACT_UP_TO:
                self.function_error = 1 / n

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
        if self.quantile_is_fast or (self.listed and not self.has_listed_shapes):
            return "inversion"
        return "each_law" if self.listed else "table"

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

    def standard_logpdf(self, z: Doubles) -> Doubles:
        return np.asarray(self._standard(z, lambda functions, z: functions.logpdf(z)))

    def standard_pdf(self, z: Doubles) -> Doubles:
        return np.exp(self.standard_logpdf(z))

    def standard_tail(self, z: Doubles, upper: bool) -> Doubles:
        return np.asarray(self._standard(z, lambda functions, z: functions.tail(z, upper)))

    def standard_quantile(self, p: Doubles, upper: bool) -> Doubles:
        return np.asarray(self._standard(p, lambda functions, p: functions.quantile(p, upper)))

    def moments(self) -> Moments:
        return Moments() if self.family.name in SLOW_CDFS else quantile_moments(self)


class Transformed(Named):
    """One that has an exact construction, and so needs none of its functions to be drawn."""

    def default_method(self) -> str:
        return "transformation"


def named(
    family: Any, shapes: tuple[PerVariate, ...], loc: PerVariate = 0.0, scale: PerVariate = 1.0
) -> Named:
    return (Transformed if family.name in TRANSFORMATIONS else Named)(family, shapes, loc, scale)


@method(
    "transformation",
    source="Devroye 1986, IX",
    cost="1 to 4 normal, gamma or uniform variates",
    takes_lists=True,
    quick=True,
)
def transformation(law: Transformed) -> Sampler:
    """A function of normals, gammas and uniforms that has the law exactly."""
    transform = TRANSFORMATIONS[law.family.name]
    return standard_sampler(
        law.loc,
        law.scale,
        lambda lanes: transform(lanes, *(lanes.own(np.float64(shape)) for shape in law.shapes)),
        Expected(),
        nanoseconds=120.0,
    )


def _no_closed_form(law: Named) -> str | None:
    if law.has_listed_shapes and not has_closed_quantile(law.family):
        return "its quantile function is too slow for lists of shapes"
    return None


@method(
    "inversion",
    source="Devroye 1986, II.2",
    cost="1 uniform",
    valid="all parameters; lists of shapes only with a closed form",
    objection=_no_closed_form,
    takes_lists=True,
)
def named_inversion(law: Named) -> Sampler:
    """The quantile function at a uniform; through a table where that function is slow."""
    if law.has_listed_shapes:
        return inverted(lambda positions: member(law, positions))
    if law.quantile_is_fast:
        return standard_sampler(
            law.loc, law.scale, _closed_form(law), Expected(uniforms=1), nanoseconds=60.0
        )
    if not law.listed:
        return inversion(law)
    inverse = inverse_of(named(law.family, law.shapes))
    return standard_sampler(
        law.loc,
        law.scale,
        lambda lanes: inverse.at(lanes.uniform()),
        Expected(uniforms=1),
        nanoseconds=inverse.nanoseconds + 10,
        error_bound=inverse.error_bound,
    )


def _closed_form(law: Named) -> Callable[[Lanes], Doubles]:
    """SciPy's formulas without the checks around them, which cost more than they do."""
    low, high = support_of(law.family, law.shapes)

    def at(formula: Callable[..., Doubles], tails: Doubles) -> Doubles:
        # NumPy takes a short cut to the power of a single number, which can change its last bit.
        padded = np.concatenate([tails, _PADDING])
        return formula(padded, *(np.full(len(padded), shape) for shape in law.shapes))[:-2]

    def draw(lanes: Lanes) -> Doubles:
        z = lanes.uniform()
        lower, upper = np.flatnonzero(z <= 0.5), np.flatnonzero(z > 0.5)
        z[lower], z[upper] = at(law.family._ppf, z[lower]), at(law.family._isf, 1 - z[upper])
        return np.asarray(np.clip(z, low, high))

    return draw
