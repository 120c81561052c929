"""The functions of a SciPy distribution in its standard form, used only as far as they prove right.

A closed-form cdf and quantile must invert each other. Otherwise both come from the density, which
must integrate to 1. A distribution that passes neither check is refused.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from app.engine.bases.differences import brackets
from app.engine.bases.near_ends import End
from app.engine.bases.scipy_backed import beyond_doubles
from app.engine.core.arrays import Doubles
from app.engine.core.batches import in_pieces
from app.engine.core.budget import slow_work_ahead
from app.engine.core.distribution import LIBRARY_ROUNDING
from app.engine.core.tail_integrals import log_tail_integral
from app.engine.distributions.scipy_adapter.densities import DENSITIES
from app.engine.distributions.scipy_adapter.far_densities import FAR_DENSITIES, LOG_NEAR_UNDERFLOW
from app.engine.distributions.scipy_adapter.smirnov import SMIRNOV_NAMES, Smirnov
from app.engine.numerics.integration.log_density import IntegratedDensity, NotIntegrableError

# Their quantile functions iterate. They serve only where the density can't be integrated.
_ITERATIVE = {
    *("betaprime", "chi", "dgamma", "f", "gengamma", "gennorm", "halfgennorm", "invgamma"),
    *("invgauss", "loggamma", "maxwell", "nakagami", "ncf", "nct", "ncx2"),
    *("pearson3", "rdist", "rice", "semicircular", "skewnorm", "wald"),
}
# SciPy has only a general root-finder for these, or a quantile that loses the tails.
_NO_QUANTILE = {
    *("argus", "dpareto_lognorm", "exponential_integral", "exponnorm", "foldcauchy", "foldnorm"),
    *("gausshyper", "genhyperbolic", "geninvgauss", "irwinhall", "jf_skew_t", "norminvgauss"),
    *("johnson_tietjen_beckman", "recipinvgauss", "rel_breitwigner", "studentized_range"),
    *("vonmises", "vonmises_line", *SMIRNOV_NAMES),
}
# Past these SciPy's series are wrong in a tail, or take long and can't be interrupted.
_LARGEST_SHAPE = {"dgamma": 1e5, "ncf": 1e5, "nct": 0, "ncx2": 1e8, "rice": 1e4}
# Where 1 / mu overflows, SciPy's quantile throws in C++, and that ends the whole process.
_SMALLEST_SHAPE = {"invgauss": 1e-300}
_BODY = np.array([1e-12, 1e-9, 1e-6, 1e-4, 1e-3, 0.011, 0.05, 0.13, 0.21, 0.29, 0.37, 0.43, 0.499])
_FAR = np.array([1e-7, 1e-11, 1e-15, 1e-20, 1e-50, 1e-120, 1e-250])
_TOLERANCE = 2e-11
# Past this the rounding of a log-density is no longer small.
_LARGEST_LOG = 1e7
_TAIL = 1e-5
_COARSEST_GRAIN = 1e-3


def has_closed_quantile(family: Any) -> bool:
    """It decides a distribution's default method, so it goes by name and not by what SciPy has
    now.
    """
    return family.name not in _ITERATIVE and family.name not in _NO_QUANTILE


def support_of(family: Any, shapes: tuple[Any, ...]) -> tuple[Any, Any]:
    # SciPy lets the von Mises cdf climb for ever. The distribution is its one turn about `loc`.
    if family.name == "vonmises":
        return -np.pi, np.pi
    if family.name == "pearson3":
        end = -2 / np.where(shapes[0] == 0, 1.0, shapes[0])
        return np.where(shapes[0] > 0, end, -np.inf), np.where(shapes[0] < 0, end, np.inf)
    return tuple(family.support(*shapes))


@np.errstate(all="ignore")
def _grain(integrated: IntegratedDensity) -> float:
    """About the mass of one double, where a peak is narrow beside its distance from 0."""
    first, last = integrated.quantile(np.array([0.25, 0.75]))
    return float(np.fmin(np.spacing(max(abs(first), abs(last))) / (last - first), 1.0))


class Unchecked:
    """SciPy's functions as they are. Shapes may be lists."""

    def __init__(self, family: Any, shapes: tuple[Any, ...]) -> None:
        self.family, self.shapes = family, shapes
        self._scalar = not any(isinstance(shape, np.ndarray) for shape in shapes)

    def _call(self, name: str, x: Doubles) -> Doubles:
        if max(np.max(np.abs(shape)) for shape in (0, *self.shapes)) > _LARGEST_SHAPE.get(
            self.family.name, np.inf
        ):
            return np.full(x.shape, np.nan)
        least = _SMALLEST_SHAPE.get(self.family.name)
        if least is not None and min(map(np.min, self.shapes)) < least:
            return np.full(x.shape, np.nan)

        def call(x: Doubles) -> Doubles:
            return np.asarray(getattr(self.family, name)(x, *self.shapes))

        try:
            plain = has_closed_quantile(self.family) or not self._scalar
            return call(x) if plain else in_pieces(call, x, 1 if name != "logpdf" else 256)
        except (ArithmeticError, RuntimeError, SystemError, ValueError):
            return np.full(x.shape, np.nan)

    @np.errstate(all="ignore")
    def logpdf(self, z: Doubles) -> Doubles:
        logs, formula = self._call("logpdf", z), FAR_DENSITIES.get(self.family.name)
        if formula is None or not self._scalar:
            return logs
        low, high = support_of(self.family, self.shapes)
        far = ~((logs > LOG_NEAR_UNDERFLOW) & (logs < np.inf)) & (z > low) & (z < high)
        return np.where(far, formula(z, *map(np.float64, self.shapes)), logs) if far.any() else logs

    def tail(self, z: Doubles, upper: bool) -> Doubles:
        return self._call("sf" if upper else "cdf", z)

    def quantile(self, p: Doubles, upper: bool) -> Doubles:
        return self._call("isf" if upper else "ppf", p)


class Checked:
    """The same functions for one set of shapes, each from the best source that passes."""

    def __init__(self, family: Any, shapes: tuple[Any, ...]) -> None:
        slow_work_ahead()
        self.family, self.shapes, self._own = family, shapes, Unchecked(family, shapes)
        self.low, self.high = map(float, support_of(family, shapes))
        self._density = DENSITIES.get(family.name)
        self.smirnov = Smirnov(family.name, *shapes) if family.name in SMIRNOV_NAMES else None
        self.inverts = has_closed_quantile(family) and self._inverts_in_the_body()

    @np.errstate(all="ignore")
    def _inverts_in_the_body(self) -> bool:
        p = np.concatenate([_BODY, 1 - _BODY])
        z = np.concatenate([self._own.quantile(_BODY, upper) for upper in (False, True)])
        rising = brackets(lambda z: self._own.tail(z, False), z, p, _TOLERANCE)
        if not np.all(rising & brackets(lambda z: 1 - self._own.tail(z, True), z, p, _TOLERANCE)):
            return False
        # Rounding can make both functions collapse to a step, where the density still has a shape.
        if len(np.unique(z[np.minimum(p, 1 - p) > 0.01])) == 2 * np.count_nonzero(_BODY > 0.01):
            return True
        by = self._integrated
        return by is None or bool(np.all(brackets(lambda z: self._tail(by, z, False), z, p, 1e-7)))

    def _tail(self, by: IntegratedDensity, z: Doubles, upper: bool) -> Doubles:
        y = self._density.to_line(np.clip(z, self.low, self.high)) if self._density else z
        return by.sf(y) if upper else by.cdf(y)

    @np.errstate(all="ignore")
    def _round_trip(self, p: Doubles, upper: bool, tolerance: Any) -> bool:
        sign, z = -1 if upper else 1, self._own.quantile(p, upper)
        return bool(
            np.all(brackets(lambda z: sign * self._own.tail(z, upper), z, sign * p, tolerance))
        )

    @cached_property
    def _log_density(self) -> Callable[[Doubles], Doubles]:
        return self._own.logpdf if self._density is None else self._density.of(*self.shapes)

    @cached_property
    def _integrated(self) -> IntegratedDensity | None:
        density = self._density
        ends = np.array([self.low, self.high])
        hints = () if density is None else density.peaks(*self.shapes)
        try:
            low, high = ends if density is None else density.to_line(ends)
            found = IntegratedDensity(self._log_density, low, high, hints)
        except NotIntegrableError:
            return None
        normalised = density is None or density.normalised
        allowed = 1e-9 + min(_grain(found), _COARSEST_GRAIN) if normalised else _LARGEST_LOG
        return None if abs(found.log_mass) > allowed else found

    @cached_property
    def _body(self) -> IntegratedDensity | None:
        """The integral of the density, or None where SciPy's own functions serve."""
        # Beside poles at -1 and 1 there are too few doubles for an integral to be as accurate.
        has_poles = self.family.name == "rdist" and self.shapes[0] < 2
        if self.inverts or self.smirnov or (has_poles and self._inverts_in_the_body()):
            return None
        if self._integrated is None and not (
            self.family.name in _ITERATIVE and self._inverts_in_the_body()
        ):
            raise beyond_doubles()
        return self._integrated

    @property
    def rounding_error(self) -> float:
        return LIBRARY_ROUNDING + (
            0.0 if self._body is None else self._body.error + _grain(self._body) / 8
        )

    @cached_property
    def _own_tails(self) -> list[bool]:
        """For each tail, whether SciPy's functions keep their relative accuracy in it."""
        return [self._round_trip(_FAR, upper, 1e-9 * _FAR) for upper in (False, True)]

    @cached_property
    @np.errstate(all="ignore")
    def _tails_begin(self) -> Doubles:
        """Points beyond which the lower and the upper tail surely hold under `_TAIL`."""
        z = np.concatenate([self._own.quantile(np.array([_TAIL]), side) for side in (False, True)])
        return np.asarray(z + np.array([-1, 1]) * (1e-14 * np.abs(z) + 1e-307))

    def _own_tail(self, z: Doubles, upper: bool) -> Doubles:
        masses, (left, right) = np.array(self._own.tail(z, upper)), self._tails_begin
        # Far out a formula may overflow on the way, and give the mass of the wrong side.
        wrong = ((z < left) | (z > right)) & ~(np.abs(masses - ((z < left) == upper)) < 2 * _TAIL)
        masses[wrong] = np.nan
        inside = (z > self.low) & (z < self.high)
        redone = inside & ~(masses > _TAIL)
        if redone.any() and self._own_tails[upper]:
            redone = inside & wrong
        if redone.any() and self._integrated is not None:
            masses[redone] = self._tail(self._integrated, z[redone], upper)
        elif redone.any():
            # A pole at the other end may be all that spoils the integral of the whole.
            end = self.high if upper else self.low
            found = np.exp(log_tail_integral(self._own.logpdf, z[redone], end))
            agrees = np.abs(found - masses[redone]) < _TOLERANCE
            masses[redone] = np.where(agrees, found, masses[redone])
        return masses

    def _end_at_0(self, upper: bool) -> End:
        way, reach = -1 if upper else 1, abs(self._tails_begin[int(upper)])
        return End(0.0, upper, lambda distance: self._own.logpdf(way * distance), reach)

    def logpdf(self, z: Doubles) -> Doubles:
        density, by = self._density, None
        if density is not None and not density.normalised:
            by = self._integrated
        if density is None or (by is None and not density.normalised and self._body is None):
            logs = self._own.logpdf(z)
        else:
            logs = self._log_density(density.to_line(z)) + density.log_slope(z)
            logs -= 0.0 if by is None else by.log_mass
            # A change of variable has no slope at an end of the support.
            ends = np.isnan(logs) & ((z == self.low) | (z == self.high))
            if ends.any():
                logs[ends] = self._own.logpdf(z[ends])
        return np.where((z < self.low) | (z > self.high) | np.isinf(z), -np.inf, logs)

    def tail(self, z: Doubles, upper: bool) -> Doubles:
        if self.smirnov is not None:
            masses = self.smirnov.tail(z, upper)
        elif self._body is not None:
            masses = self._tail(self._body, z, upper)
        else:
            masses = self._own_tail(z, upper)
        return np.where(z <= self.low, upper, np.where(z >= self.high, not upper, masses))

    def quantile(self, p: Doubles, upper: bool) -> Doubles:
        def inverse(by: IntegratedDensity, p: Doubles) -> Doubles:
            y = by.upper_quantile(p) if upper else by.quantile(p)
            return self._density.from_line(y) if self._density else y

        if self.smirnov is not None:
            return self.smirnov.quantile(p, upper)
        if self._body is not None:
            return inverse(self._body, p)
        z = np.array(self._own.quantile(p, upper))
        for side, tail in ((upper, p), (not upper, 1 - p)):
            far = (tail < _TAIL) & (tail > 0)
            if not far.any() or self._own_tails[side]:
                continue
            if self._integrated is not None:
                z[far] = inverse(self._integrated, p[far])
            elif (self.high if side else self.low) == 0:
                z[far] = self._end_at_0(side).mended_quantile(z[far], p[far], upper)
        return np.asarray(np.clip(z, self.low, self.high))
