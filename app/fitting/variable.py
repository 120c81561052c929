"""Fitting one variable: each candidate is estimated, and the fits are ranked."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from app.engine.catalogue.fits import Family, median_and_spread
from app.engine.core.distribution import Univariate
from app.engine.core.errors import InvalidRequestError
from app.fitting.candidates import Candidate, checked, default_candidates
from app.fitting.degenerate import aic_as_rounded, check_is_no_spike
from app.fitting.estimation import Estimator, UnfittableError
from app.fitting.fitted import Fitted, plan_of, typed_params
from app.fitting.observations import EVERYWHERE, Observations
from app.fitting.plots import Plots
from app.fitting.recording import Rounding, rounding_of
from app.fitting.report import Fit, FitDensity, FitQuantiles, NotFitted
from app.fitting.resampling import Bootstrap, FitTest

POOR_FIT, GOOD_FIT = 0.01, 0.05
_LEAST_VALUES = 3
# Whole numbers that are spread this widely are as likely to be amounts as counts.
_SPREAD_OF_AMOUNTS = 30
_DISTINCT_FOR_MEASURES = 8
# A lead in AIC that the best of a dozen families seldom has by chance.
_CLEARLY_BETTER = 4


def check_fittable(seen: Observations) -> None:
    if len(seen) < _LEAST_VALUES:
        raise InvalidRequestError(
            f"A fit needs at least {_LEAST_VALUES} values, and there are {len(seen)}. Send more."
        )
    if not seen.has_bounds and seen.points[0] == seen.points[-1]:
        raise InvalidRequestError(
            f"Every value is {seen.points[0]:.15g}. Constant data have no spread to fit a "
            "distribution to: use the number itself, or send data that vary."
        )
    if seen.low.max() <= seen.high.min():
        raise InvalidRequestError(
            "One number would meet every value and bound, so the data say nothing of the spread. "
            "Send more values that were seen, and check that 'censored' is 1 where one was not."
        )


class Variable:
    """`everything` is the data. `seen` leaves out any zeros that have been set aside."""

    def __init__(
        self, everything: Observations, named: list[Candidate], bootstrap: Bootstrap
    ) -> None:
        check_fittable(everything)
        self.everything = self.seen = everything
        self.named = named
        self.rounding = rounding_of(everything)
        self.warnings: list[str] = []
        self.not_fitted: list[NotFitted] = []
        self.zeros = self._zeros_to_set_aside()
        if self.zeros:
            self.seen = everything.only(everything.high != 0)
            self.warnings.append(
                f"{self.zeros:,} of the {len(everything):,} values are exactly 0. The families "
                "were fitted to the others, and each `call` gives 0 that often."
            )
        self.test = FitTest(self.seen, self._rounding_that_shows, bootstrap).of

    @cached_property
    def _may_be_counts(self) -> bool:
        seen = self.everything
        return seen.are_whole and seen.high.min() >= 0 and np.abs(seen.points).max() < 2**53

    @cached_property
    def _may_be_amounts(self) -> bool:
        points = self.everything.points
        return median_and_spread(points[points != 0])[1] >= _SPREAD_OF_AMOUNTS

    @cached_property
    def _has_bounds_of_measurements(self) -> bool:
        """Classes of counts share no ends, and counts are censored at one cap (5 or more)."""
        seen = self.seen
        if seen.is_right_censored and np.ptp(seen.low[~seen.is_exact]) > 0:
            return True
        return seen.has_bounds and (self._may_be_amounts or seen.has_shared_ends)

    def _zeros_to_set_aside(self) -> int:
        """Zeros among positive values, unless they are counts or the smallest values rounded."""
        seen, families = self.everything, [each.family for each in self.named if each.family]
        zeros = int(np.count_nonzero(seen.is_exact & (seen.low == 0)))
        if not zeros or seen.high.min() < 0 or seen.window != EVERYWHERE:
            return 0
        if self.named:
            if any(family.counts for family in families) or all(map(_takes_zero, families)):
                return 0
        elif self._may_be_counts and not self._may_be_amounts:
            return 0
        positive = seen.points[seen.points > 0]
        if len(positive) < _LEAST_VALUES or positive[0] == positive[-1]:
            return 0
        step = self.rounding.step if self.rounding else 0.0
        next_to_zero = int(np.count_nonzero(positive < 2.5 * step))
        return 0 if positive[0] < 20 * step and zeros <= 3 + 3 * next_to_zero else zeros

    def ranked(self) -> list[Fitted]:
        """The fits, best first. Whole numbers are taken as counts unless they fit far better as
        measurements.
        """
        if self.named:
            fits = self._fit_all(self.named)
            if self.seen.has_shared_ends and any(fit.family.counts for fit in fits):
                self.warnings.append(
                    "Some intervals end where others begin. A count's interval includes both of "
                    "its bounds, so write classes of counts as 0 to 4, 5 to 9, and so on."
                )
            return fits
        seen, distinct = self.seen, len(np.unique(self.seen.points))
        if self.zeros or self._has_bounds_of_measurements or not self._may_be_counts:
            if distinct < _LEAST_VALUES and not seen.has_bounds:
                raise InvalidRequestError(
                    f"There are only {distinct} different values, which is too few for a "
                    "continuous distribution. Give columns=all to have them drawn as categories."
                )
            return self._fit_continuous()
        fits = self._fit_all(default_candidates(seen, counts=True))
        is_varied = distinct >= _DISTINCT_FOR_MEASURES and seen.high.min() > 0
        if not (is_varied or self._may_be_amounts):
            return fits
        not_fitted = list(self.not_fitted)
        both = _in_order(fits + self._fit_continuous())
        if self._may_be_amounts or not fits or both[0].aic < fits[0].aic - _CLEARLY_BETTER:
            return both
        self.not_fitted = not_fitted
        self.warnings.append(
            "The values are whole numbers, and were fitted as counts. If they are rounded "
            "measurements, name continuous families in 'candidates'."
        )
        return fits

    def _fit_continuous(self) -> list[Fitted]:
        """The default families, but for one that leads only because rounding has piled values on
        its end, where its density is high and it has only half the interval that rounds to them.
        """
        fits = self._fit_all(default_candidates(self.seen, counts=False))
        rounding = self._rounding_that_shows
        while rounding and len(fits) > 1 and fits[0].family.has_closed_form:
            cells = rounding.cells(self.seen)
            first, *others = (aic_as_rounded(x.family, cells, x.estimate) for x in fits)
            if not first > min(others) + 2 * _CLEARLY_BETTER:
                break
            reason = f"It would lead only because the values are rounded to {rounding}."
            self.not_fitted.append(NotFitted(distribution=fits.pop(0).family.name, reason=reason))
        return fits

    def _fit_all(self, candidates: list[Candidate]) -> list[Fitted]:
        fits = []
        for candidate in candidates:
            try:
                fits.append(self._fit(candidate))
            except UnfittableError as error:
                reason = f"{str(error)[0].upper()}{str(error)[1:]}."
                self.not_fitted.append(NotFitted(distribution=candidate.text, reason=reason))
        return _in_order(fits)

    def _fit(self, candidate: Candidate) -> Fitted:
        family, seen = checked(candidate, self.seen)
        seen, log_widths = self._off_the_ends(candidate, family, seen)
        estimator = Estimator(family, candidate.held, seen)
        estimate = estimator.estimate()
        check_is_no_spike(family, seen, estimate)
        params = typed_params(family, estimate.parameters | dict(candidate.placement))
        likelihood = estimate.log_likelihood - log_widths
        likelihood -= int(seen.is_exact.sum()) * math.log(candidate.placement.get("scale", 1.0))
        share = self.zeros / len(self.everything) or None
        if share:
            likelihood += self.zeros * math.log(share) + len(seen) * math.log1p(-share)
        free = len(estimate.errors) + bool(share)
        plan = plan_of(family, params, self.seen.window)
        return Fitted(candidate, estimator, estimate, params, plan, likelihood, free, share)

    def _off_the_ends(
        self, candidate: Candidate, family: Family, seen: Observations
    ) -> tuple[Observations, float]:
        """A value on an end of the support, where a density is 0 or infinite, must be rounded.

        It becomes the interval that rounds to it. Also gives the sum of the logs of their widths.
        """
        is_on_end = seen.is_exact & np.isin(seen.low, family.support)
        if family.counts or family.includes_ends or not is_on_end.any():
            return seen, 0.0
        if self.rounding is None or not self.rounding.step:
            end = self.seen.low[is_on_end.argmax()]
            raise UnfittableError(f"it never gives {end:g}, which is among the values")
        cells = candidate.standardised(self.rounding.cells(self.seen))
        low, high = np.where(is_on_end, [cells.low, cells.high], [seen.low, seen.high])
        widths = int(is_on_end.sum()) * math.log(self.rounding.step)
        return replace(seen, low=low, high=high), widths

    @cached_property
    def _rounding_that_shows(self) -> Rounding | None:
        """The rounding, if it has made ties or a value at an end of some support."""
        exact = self.seen.low[self.seen.is_exact]
        has_ties = len(np.unique(exact)) < len(exact) or bool(np.isin(exact, (0, 1)).any())
        return self.rounding if has_ties else None

    @cached_property
    def plots(self) -> Plots:
        rounding = self._rounding_that_shows
        step = rounding.step if rounding else 0.0
        return Plots(self.seen, step or float(self.seen.are_whole))

    def described(self, fit: Fitted) -> Fit:
        gap, p_value, reason = self.test(fit)
        dist = fit.plan.dist
        assert isinstance(dist, Univariate)
        errors, warnings = fit.estimate.errors, _warnings(fit)
        try:
            density, quantiles = self.plots.density(dist), self.plots.quantiles(dist)
        except InvalidRequestError as error:
            density, quantiles = FitDensity(x=[], y=[]), FitQuantiles(theoretical=[], observed=[])
            warnings.append(f"It can't be plotted. {error.detail}")
        return Fit(
            distribution=fit.family.name,
            params=fit.params,
            standard_errors={name: _finite_or_none(error) for name, error in errors.items()},
            call=fit.call,
            zero_share=fit.zero_share,
            log_likelihood=fit.log_likelihood,
            aic=fit.aic,
            bic=fit.free * math.log(len(self.everything)) - 2 * fit.log_likelihood,
            p_value=p_value,
            p_value_reason=reason,
            distance=gap,
            warnings=warnings,
            density=density,
            qq=quantiles,
        )


def _takes_zero(family: Family) -> bool:
    return family.includes_ends or family.support[0] < 0


def _in_order(fits: list[Fitted]) -> list[Fitted]:
    """Where one family is part of another and they tie, the narrower goes first."""
    return sorted(fits, key=lambda fit: (round(fit.aic, 3), fit.family.name.startswith("general")))


def _warnings(fit: Fitted) -> list[str]:
    if not fit.estimate.is_flat:
        return []
    for name, each in fit.family.parameters.items():
        if each.limit and name in fit.estimate.errors and fit.params[name] > 1e3:
            return [f"It is at its limit, the {each.limit} distribution, which fits as well."]
    return ["The data don't settle its parameters: very different ones fit about as well."]


def _finite_or_none(value: float | None) -> float | None:
    return value if value is not None and math.isfinite(value) else None
