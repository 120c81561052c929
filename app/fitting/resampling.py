"""The test of a fit, with resamples that are rounded and censored as the data were."""

import zlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from app.engine.catalogue.fits import median_and_spread
from app.engine.core.arrays import Doubles
from app.engine.core.errors import DrawError, InvalidRequestError
from app.engine.generators.registry import seeded
from app.engine.requests.draw import Draw
from app.engine.requests.plan import Plan
from app.fitting.candidates import Candidate
from app.fitting.estimation import Estimator, UnfittableError
from app.fitting.fitted import Fitted, plan_of, typed_params
from app.fitting.goodness import bootstrap_p_value, distance
from app.fitting.observations import Observations, Samples
from app.fitting.recording import Recording, Rounding, recording_of

# A step of this share of the spread is coarse enough to shift the estimates.
_COARSE = 0.05


@dataclass(frozen=True)
class Bootstrap:
    seed: int = 0
    resamples: int = 199


class FitTest:
    """`rounding` is given only where it shows in the data."""

    def __init__(self, seen: Observations, rounding: Rounding | None, bootstrap: Bootstrap) -> None:
        self.seen, self.rounding, self.bootstrap = seen, rounding, bootstrap
        self._tests: dict[str, tuple[float, float | None, str | None]] = {}

    @cached_property
    def _recording(self) -> Recording | None:
        return recording_of(self.seen)

    @cached_property
    def _distinct(self) -> int:
        return len(np.unique(self.seen.points))

    def of(self, fit: Fitted) -> tuple[float, float | None, str | None]:
        """The greatest gap between the cdfs, the p-value, and why there is none."""
        if fit.candidate.text not in self._tests:
            self._tests[fit.candidate.text] = self._test(fit)
        return self._tests[fit.candidate.text]

    def _test(self, fit: Fitted) -> tuple[float, float | None, str | None]:
        family, estimator, estimate, plan = fit.family, fit.estimator, fit.estimate, fit.plan
        measured, rounding = estimator.seen, None if family.counts else self.rounding
        has_values_on_ends = measured.is_exact.sum() < self.seen.is_exact.sum()
        is_coarse = rounding is not None and (self._is_coarse or bool(has_values_on_ends))
        if rounding is not None:
            measured = fit.candidate.standardised(rounding.cells(self.seen))
        in_cells = is_coarse and not family.has_closed_form
        if in_cells:
            # The density's estimates are a little off for rounded data, and the test would see it.
            try:
                estimator = Estimator(family, fit.candidate.held, measured)
                estimate = estimator.estimate()
                params = typed_params(family, estimate.parameters | dict(fit.candidate.placement))
                plan = plan_of(family, params, self.seen.window)
            except UnfittableError:
                return 1.0, None, "The values are rounded too coarsely to test this family."
        found = distance(family, Samples.of(measured, counts=family.counts), estimate.columns())
        gap, reason = float(found.largest_gap[0]), self._why_no_test(fit)
        if reason is not None:
            return gap, None, reason
        resample = self._resampler(fit.candidate, plan, rounding if is_coarse else None, in_cells)
        observed, count = float(found.anderson_darling[0]), self.bootstrap.resamples
        try:
            return gap, bootstrap_p_value(observed, estimator, estimate, resample, count), None
        except (DrawError, InvalidRequestError) as error:
            return gap, None, f"Resamples could not be drawn from the fit. {error.detail}"

    def _why_no_test(self, fit: Fitted) -> str | None:
        if not self.bootstrap.resamples:
            return "No resamples were asked for."
        if self._recording is None:
            return "The intervals overlap, so the data don't show how a resample would be censored."
        if self._distinct <= len(fit.estimate.errors) + 1:
            return "There are too few different values: the parameters can match them all."
        return None

    @cached_property
    def _is_coarse(self) -> bool:
        assert self.rounding is not None
        widths = self.rounding.widths(np.quantile(self.seen.points, [0.25, 0.75]))
        return bool(widths.max() > _COARSE * median_and_spread(self.seen.points)[1])

    def _resampler(
        self, candidate: Candidate, plan: Plan, rounding: Rounding | None, in_cells: bool
    ) -> Callable[[range, int], tuple[Observations, Observations]]:
        # Keyed by the data too, so that the p-values of many files are independent.
        stream = zlib.crc32(self.seen.points.tobytes(), zlib.crc32(candidate.text.encode()))
        source = seeded(None, {}, self.bootstrap.seed, stream).source
        recording = self._recording
        assert recording is not None

        def resample(numbers: range, size: int) -> tuple[Observations, Observations]:
            count = len(numbers) * size
            draws = Draw(plan, source, count, numbers.start * size).values(range(count))
            values: Doubles = np.asarray(draws, np.float64).reshape(len(numbers), size)
            random = np.random.default_rng([self.bootstrap.seed, stream, numbers.start])
            low, high = recording.record(values, random)
            if rounding is not None:
                low, high = np.where(low == high, rounding.rounded(low), [low, high])
            seen = Observations(low, high, self.seen.window)
            measured = candidate.standardised(rounding.cells(seen) if rounding else seen)
            fitted = candidate.standardised(seen) if rounding and not in_cells else measured
            return fitted, measured

        return resample
