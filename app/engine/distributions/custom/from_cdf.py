"""A distribution from its cdf."""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np
from pydantic import Field

from app.engine.bases.atoms import masses_at, measured_tail_steps
from app.engine.bases.from_density import FromDensity
from app.engine.bases.truncated import TruncatedContinuous
from app.engine.catalogue.registry import distribution
from app.engine.core.arrays import Array, Doubles
from app.engine.core.distribution import Continuous, Moments, Univariate
from app.engine.core.errors import InvalidRequestError, Reading, Step, located
from app.engine.distributions.custom.cures import likely_supports
from app.engine.distributions.custom.fields import SearchedFields, ends_of
from app.engine.distributions.custom.from_pdf import from_density_formula
from app.engine.formulas import Formula, FormulaText
from app.engine.formulas.algebra import complement, derivative, steadied
from app.engine.formulas.monotonicity import check_rises, filled_in
from app.engine.numerics.doubles import rank, ranked
from app.engine.numerics.integration.periodicity import waves_in
from app.engine.numerics.integration.points_of_interest import around, hints_in
from app.engine.numerics.integration.rounding import rounding_share
from app.engine.numerics.integration.summary import MOST_LISTED, open_ended
from app.engine.numerics.roots import Tails, fine_brackets

_ROUNDING = 1e-12
_AGREEMENT = 1e-8
# With less mass than this, the difference of two values of a cdf has too few digits.
_LEAST_FOR_DIFFERENCES = 1e-5


def _mass_in_last_doubles(density: Formula, support: tuple[float, float]) -> float:
    """An end such as 1000000.3 is rounded to a double, where the cdf is not quite 1."""
    ends = np.array([end for end in support if math.isfinite(end)])
    masses = np.abs(density(ends) * np.spacing(ends))
    return float(np.sum(masses[masses < _AGREEMENT]))


class FromCdf(Continuous):
    quantile_is_fast = False
    tabulate_from = "cdf"

    def __init__(
        self,
        cdf: Formula,
        support: tuple[float, float],
        points: tuple[float, ...],
        cut: tuple[bool, bool] = (False, False),
    ) -> None:
        """Past an end that is `cut` the formula is not used: the rest lies on the next double."""
        self._cdf, self._sf, self._support = steadied(cdf), complement(cdf), support
        self.density = derivative(cdf)
        self._slack = _ROUNDING + _mass_in_last_doubles(self.density, support)
        self._points = (*points, *hints_in(cdf, support))
        x = around(self._points, support)
        # Where the formula has a value. It may overflow further out, where no mass is left.
        self._range = support
        values = self._checked_values(x)
        x, values = x[~np.isnan(values)], values[~np.isnan(values)]
        self._range = (float(x[0]), float(x[-1]))
        self._check_ends(values, cut)
        self._piles = self._pile_up(cut)
        self.landmarks = (
            float(x[min(int(np.searchsorted(values, 0.5)), len(x) - 1)]),
            *self._points,
        )
        self.grid = fine_brackets(self._tails, self.landmarks).x
        x = filled_in(np.union1d(x, self.grid.clip(*self._range)))
        self._checked_values(x)
        corners = np.union1d(self._corners(), np.array(support)[list(cut)])
        steep = self.grid[1:][np.nextafter(self.grid[:-1], np.inf) == self.grid[1:]]
        self.jumps = self._jumps(np.setdiff1d(np.union1d(corners, steep), self._piles))
        self.atoms = tuple(sorted({*self.jumps, *self._far_jumps(corners), *self._piles}))
        self._support = self._narrowed_support()
        self.details = {"support": open_ended(self._known)}
        if self.jumps:
            self.details = {**self.details, "jumps": self.jumps[:MOST_LISTED]}
            self.warnings = (
                f"The cdf jumps at x = {self.jumps[0]:.9g}, so that very value has a chance of its "
                "own, which the distribution's 'pdf' leaves out.",
            )

    def _values(self, formula: Formula, x: Doubles) -> Doubles:
        values = np.array(formula(x))
        missing = np.isnan(values)
        if missing.any():
            # One point may lack a value, as 0 does in x*log(x).
            inward = np.where(x[missing] < self._range[1], np.inf, -np.inf)
            values[missing] = formula(np.nextafter(x[missing], inward))
        return values

    def _checked_values(self, x: Doubles) -> Doubles:
        values = self._values(self._cdf, x)
        known = ~np.isnan(values)
        before = np.maximum.accumulate(np.where(known, np.abs(1 - values) < _ROUNDING, False))
        after = np.maximum.accumulate(np.where(known, np.abs(values) < _ROUNDING, False)[::-1])[
            ::-1
        ]
        first, last = np.flatnonzero(known)[[0, -1]] if known.any() else (0, len(x))
        outside = (np.arange(len(x)) < first) & after | (np.arange(len(x)) > last) & before
        bad = (~known & ~outside) | (values < -self._slack) | (values > 1 + self._slack)
        if bad.any():
            oddness = np.abs(np.log(np.abs(x))) + np.nan_to_num(
                np.abs(np.log(np.abs(values - 0.5) - 0.5))
            )
            at = np.flatnonzero(bad)[np.nan_to_num(oddness[bad]).argmin()]
            fault = f"{values[at]:.13g}" if known[at] else "not a number"
            raise InvalidRequestError(
                f"The cdf is {fault} at x = {x[at]:.9g}, and must be from 0 to 1. Correct it, or "
                "give the 'support' on which it holds."
            )
        check_rises("The cdf", self.density, x[known], values[known], _ROUNDING)
        return values

    def _check_ends(self, values: Doubles, cut: tuple[bool, bool]) -> None:
        for end, nearest, limit in zip(self._support, values[[0, -1]], (0, 1), strict=True):
            if cut[limit]:
                continue
            at_end = float(self._cdf(end))
            found = at_end if math.isinf(end) and not math.isnan(at_end) else nearest
            if not min(abs(found - limit), abs(nearest - limit)) <= self._slack:
                raise InvalidRequestError(
                    f"The cdf is {found:.15g} at x = {end:g}, and must be {limit} there. Correct "
                    "it or the 'support'; to condition a distribution on a range, use 'truncate'."
                )

    def _pile_up(self, cut: tuple[bool, bool]) -> list[float]:
        """Widen the support by a double at each end that has mass beyond it, and give those."""
        (low, high), piles = self._support, []
        if cut[0]:
            before = math.nextafter(low, -math.inf)
            # The range is closed, so a jump at its lower end is in it.
            # Far out, one shows only beside its own tail.
            rises = 0 <= self._cdf(before) < self._cdf(low) * (1 - _AGREEMENT)
            falls = 1 >= self._sf(before) > self._sf(low) * (1 + _AGREEMENT) > 0
            if rises or falls or 0 <= self._cdf(before) < self._cdf(low) - _ROUNDING:
                low, self._range = before, (before, self._range[1])
            if self._cdf(low) > 0:
                piles.append(low := math.nextafter(low, -math.inf))
        if cut[1] and self._sf(high) > 0:
            piles.append(high := math.nextafter(high, math.inf))
        self._support = low, high
        return piles

    @property
    def _known(self) -> tuple[float, float]:
        """The support, but for the doubles on which mass from outside is piled."""
        low, high = (
            inner if end in self._piles else end
            for end, inner in zip(self._support, self._range, strict=True)
        )
        return low, high

    def _clear_of_piles(self, start: Doubles, stop: Doubles) -> tuple[Doubles, Doubles]:
        """The ranges (start, stop], less the doubles on which mass from outside is piled."""
        low, high = self._support
        return (
            np.maximum(start, low) if low in self._piles else start,
            np.minimum(stop, self._range[1]) if high in self._piles else stop,
        )

    def _corners(self) -> Doubles:
        """The doubles at which the formula's own form says that it may jump."""

        def log_mass(low: Doubles, high: Doubles) -> Doubles:
            return np.log(np.minimum(self.cdf(high), self.sf(low)))

        x = np.union1d(self._points, np.nextafter(self._points, np.inf))
        if waves := waves_in(self._cdf, self._range, self._points, log_mass, 0.0):
            x = np.union1d(x, ranked(rank(waves.marks)[:, None] + np.arange(-4, 5)))
        return x

    def _jumps(self, x: Doubles) -> list[float]:
        """Where one double has far more mass than those round it."""
        before, spacing = np.nextafter(x, -np.inf), np.abs(np.spacing(x))
        own = self.cdf(x) - self.cdf(before)
        start, stop = self._clear_of_piles(before - 2.0**20 * spacing, x + 2.0**20 * spacing)
        nearby = self.cdf(stop) - self.cdf(start)
        return list(x[(own > 1e-9) & (own > 0.999 * nearby)].tolist())

    def _far_jumps(self, x: Doubles) -> list[float]:
        """Those that are large only beside their own tail."""
        reach = 2.0**20 * np.abs(np.spacing(x))
        start, stop = self._clear_of_piles(x - reach, x + reach)
        lower, upper = self.cdf(stop), self.sf(start)
        nearby = np.where(lower < upper, lower - self.cdf(start), upper - self.sf(stop))
        own = masses_at(self, x)
        return list(x[(own > _ROUNDING * np.minimum(lower, upper)) & (own > nearby / 2)].tolist())

    @cached_property
    def tail_steps(self) -> tuple[float, float]:  # type: ignore[override]
        return measured_tail_steps(self)

    def _narrowed_support(self) -> tuple[float, float]:
        """An end moves in only to where the formula has a corner: not to where it underflows."""
        low, high = self._support
        points = np.array(self._points + ((0.0,) if low < 0 < high else ()))
        spread = np.ptp(self.quantile(np.array([0.25, 0.75])))
        step = np.maximum(1e-3 * spread, np.abs(np.spacing(points)))
        starts = (self.cdf(np.nextafter(points, -np.inf)) == 0) & (self.cdf(points + step) > 1e-14)
        stops = (self.sf(np.nextafter(points, np.inf)) == 0) & (self.sf(points - step) > 1e-14)
        return float(points[starts].max(initial=low)), float(points[stops].min(initial=high))

    @property
    def _tails(self) -> Tails:
        return Tails(self.cdf, self.sf, self.support)

    @property
    def support(self) -> tuple[float, float]:
        return self._support

    def default_method(self) -> str:
        return "table"

    def _tail(self, formula: Formula, x: Array, at_low: float) -> Doubles:
        x = np.asarray(x, np.float64)
        values = self._values(formula, np.clip(x, *self._range).ravel()).reshape(x.shape)
        values = np.where(x >= self._support[1], 1 - at_low, np.clip(values, 0, 1))
        return np.where((x < self._support[0]) | (x == -np.inf), at_low, values)

    def cdf(self, x: Array) -> Doubles:
        return self._tail(self._cdf, x, 0.0)

    def sf(self, x: Array) -> Doubles:
        return self._tail(self._sf, x, 1.0)

    @np.errstate(all="ignore")
    def logpdf(self, x: Doubles) -> Doubles:
        logs = self.density.log(x)
        return np.where(
            (x < self.support[0]) | (x > self.support[1]) | np.isnan(logs), -np.inf, logs
        )

    def pdf(self, x: Doubles) -> Doubles:
        return np.exp(self.logpdf(x))

    @cached_property
    def density_error(self) -> float | None:
        """Jumps that are too small to be found one by one may still add up."""
        if not self._cdf.is_piecewise_in("x"):
            return None
        smooth = self._by_density(self.density, *self.support)
        gap = self._disagreement(smooth)[0]
        return 2 * gap if gap > _ROUNDING + smooth.mass.error else None

    def quantile(self, p: Doubles) -> Array:
        return self._tails.bisect(np.minimum(p, 1 - p), p > 0.5)

    def upper_quantile(self, p: Doubles) -> Array:
        return self._tails.bisect(np.minimum(p, 1 - p), p <= 0.5)

    def take_density(self, pdf: Formula) -> None:
        """Use the user's own, which may keep digits in a tail where the derivative cancels."""
        gap, place = self._disagreement(self._by_density(pdf, *self.support))
        if not gap <= _AGREEMENT:
            raise InvalidRequestError(
                f"'pdf' is not the derivative of 'cdf': up to x = {place:.9g} its integral is "
                f"off by {gap:.2g}. Correct it, or leave it out."
            )
        # One with rounded constants is near enough to accept, but the derivative is nearer.
        if gap <= _ROUNDING:
            # Measured first, or a pdf that is wrong far out would pass for steps in the cdf.
            self.tail_steps = measured_tail_steps(self)
            self.density = pdf

    def _disagreement(self, other: FromDensity) -> tuple[float, float]:
        """How far the other distribution's cdf gets from this one, and where."""
        x = self.grid.clip(*self._known)
        piled = self.cdf(np.array(self.support[:1])) if self.support[0] in self._piles else 0.0
        gaps = np.abs(piled + other.cdf(x) * math.exp(min(other.log_mass, 9)) - self.cdf(x))
        return float(gaps.max()), float(x[gaps.argmax()])

    def _by_density(self, density: Formula, low: float, high: float) -> FromDensity:
        support = max(low, self._known[0]), min(high, self._known[1])
        return from_density_formula(density, support, self.landmarks[1:])

    @cached_property
    def _moments(self) -> Moments:
        try:
            dist = self._by_density(self.density, *self.support)
        except InvalidRequestError:
            return Moments()
        return dist.moments() if self._disagreement(dist)[0] <= _AGREEMENT else Moments()

    def moments(self) -> Moments:
        return Moments() if self._piles else self._moments

    def restricted(self, low: float, high: float) -> Univariate | None:
        first, last = max(low, self.support[0]), min(high, self.support[1])
        if any(first <= jump <= last for jump in self.atoms) or self._jumps(np.array([first])):
            # The interval is closed, so a jump at its lower end is in it.
            # The mass that is piled on the double before it is not.
            before = math.nextafter(first, -math.inf)
            return TruncatedContinuous(self, first if before in self._piles else before, last)
        mass = np.diff(self.cdf(np.array([first, last])))[0]
        if first < last and mass < _LEAST_FOR_DIFFERENCES:
            part = self._by_density(self.density, first, last)
            self._check_follows(part, first, last)
            return part
        return None

    def _check_follows(self, part: FromDensity, first: float, last: float) -> None:
        """The density knows nothing of a jump that is too far out to have been found.

        In logarithms, the cdf shows one even where its tail underflows.
        """
        upper = bool(self.cdf(np.array([first]))[0] > 0.5)
        x = np.concatenate([[first], part.quantile(np.arange(1, 64) / 64), [last]])
        logs = (self._sf if upper else self._cdf).log(x.clip(*self._range))
        tails = np.exp(logs - part.log_mass)
        gaps = np.abs(np.abs(tails - tails[0]) - part.cdf(x))
        step = 0.0 if self.jumps else 64 * self.tail_steps[upper]
        rounding = _AGREEMENT + 2 * part.mass.error + 1e-14 * abs(part.log_mass)
        allowed = rounding * np.fmax.reduce(tails, initial=1) + np.exp(np.log(step) - part.log_mass)
        if (gaps > allowed).any() if (logs > -np.inf).any() else self.jumps:
            raise InvalidRequestError(
                "The cdf may jump in this interval, or part from its 'pdf', and the interval holds "
                "too little for that to be followed. Widen it, or write the conditional "
                "distribution's own cdf."
            )


class FromCdfParams(SearchedFields):
    cdf: FormulaText = Field(description="P(X <= x), as a formula in `x`.")
    pdf: FormulaText | None = Field(
        None, description="Its derivative, which is otherwise worked out from `cdf`."
    )

    def on_range(self, low: float, high: float, *, conditioned: bool) -> FromCdf | None:
        first, last = ends_of(self.support)
        cut = -math.inf < low >= first, math.inf > high <= last
        if not (any(cut) and max(low, first) < min(high, last)):
            return None
        return (self.narrowed(low, high) or self).distribution(cut)

    def cures(self, path: tuple[Step, ...]) -> Iterator[Reading]:
        if path == ("params", "pdf"):
            yield Reading("'pdf' left out", {"pdf": None}, ("params",))
        elif self.support is None:
            cdf = self.formula("cdf", "x")
            slope = derivative(cdf)
            yield from likely_supports(lambda x: (cdf(x) >= 0) & (cdf(x) <= 1) & ~(slope(x) < 0))
        else:
            yield from self.truncated_to_support()

    def rounding_share(self, low: float, high: float) -> float:
        """A truncation that leaves little mass is sampled through the derivative."""
        first, last = ends_of(self.support)
        if low <= first and last <= high:
            return 0.0
        return rounding_share(
            derivative(self.formula("cdf", "x")), max(low, first), min(high, last)
        )

    def distribution(self, cut: tuple[bool, bool] = (False, False)) -> FromCdf:
        cdf, support = self.formula("cdf", "x"), ends_of(self.support)
        points = self.points_within(support)
        with located("cdf"):
            dist = FromCdf(cdf, support, points, cut)
        if self.pdf is not None:
            pdf = steadied(self.formula("pdf", "x"))
            with located("pdf"):
                dist.take_density(pdf)
        return dist


@distribution("from_cdf", example={"cdf": "1 - exp(-x^2)", "support": [0, None]})
def from_cdf(params: FromCdfParams) -> FromCdf:
    """The distribution with a cdf that is typed as a formula."""
    return params.distribution()
