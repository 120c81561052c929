"""A lifetime from its hazard rate."""

import math
import re
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field

from app.engine.bases.from_density import FromDensity
from app.engine.bases.truncated import TruncatedContinuous
from app.engine.catalogue.registry import distribution
from app.engine.catalogue.spec import Interval
from app.engine.core.arrays import LARGEST_DOUBLE, Array, Doubles
from app.engine.core.distribution import Continuous, Moments, Univariate
from app.engine.core.errors import InvalidRequestError, Reading, Step, located
from app.engine.core.numbers import OnePositive
from app.engine.core.tail_integrals import log_tail_integral
from app.engine.distributions.custom.fields import EitherFields, ends_of
from app.engine.formulas import Formula, FormulaText
from app.engine.formulas.algebra import derivative, scaled, steadied, total
from app.engine.numerics.integration.cumulative_rate import CumulativeRate
from app.engine.numerics.integration.rounding import rounding_share
from app.engine.numerics.integration.search import Search, defined
from app.engine.numerics.integration.summary import direct_cdf, moments_of, open_ended
from app.engine.numerics.quantile_table import accuracy_warnings

# Of the cumulative hazard: the body, all that a uniform can reach, and all that a double can show.
STAGES, _LAST_STAGE = (2.0, 45.0), 746.0
_MOST_IMMORTALS = 1e-12
_AGREEMENT = 1e-8
_ROUNDING = 1e-15
# With less mass than this, a truncation would magnify the cdf's error too much.
_LEAST_FOR_DIFFERENCES = 0.05
_MOST_PARTS = 64


class FromHazard(Continuous):
    quantile_is_fast = False

    def __init__(
        self,
        parts: Sequence[Formula],
        span: tuple[float, float],
        points: Sequence[float] = (),
        given: Formula | None = None,
        *,
        is_cut: bool = False,
        may_survive: bool = False,
    ) -> None:
        """`given` is the cumulative hazard, if the user gave it; `is_cut` marks a truncation.

        If some `may_survive` the span, they are taken to fail on the first double after it.
        """
        self.parts, self.hazard, self.span = parts, total(parts), span
        self.cumulative = CumulativeRate(
            self.hazard,
            span,
            stages=STAGES,
            spare_stage=_LAST_STAGE,
            points=points,
            subject="The hazard" if given is None else "The slope of the cumulative hazard",
        )
        last, immortals = span[1], math.exp(-self.cumulative.total)
        if may_survive and self.cumulative.end == last and not self._ends_at_a_pole():
            last, immortals = math.nextafter(last, math.inf), 0.0
            self.atoms = (last,)
        elif immortals > _MOST_IMMORTALS:
            self._require_all_fail(immortals)
            immortals = 0.0
        if not self.cumulative.stretches:
            raise InvalidRequestError(
                f"The hazard is 0 from t = {span[0]:g} to {span[1]:g}, so nothing fails there. "
                "Widen the range."
            )
        self._support = (self.cumulative.stretches[0].support[0], last)
        self._given, self._is_cut = given, is_cut
        error = self.cumulative.survival_error() + immortals
        self.function_error = error if given is None else max(error, self._gap_from(given))
        self.warnings = accuracy_warnings(self.function_error)
        self.details = {"support": open_ended(self._support)}
        self.landmarks = (float(self.quantile(np.array([0.5]))[0]), *self.cumulative.points)

    def _ends_at_a_pole(self) -> bool:
        """Whether the integral diverges only past the last double, as that of 1/t does."""
        end = self.span[1]
        if end == math.inf:
            t = distances = np.array([2.0**900, 2.0**1020])
        else:
            distances = math.ulp(end) * np.array([2.0**16, 2.0**12])
            t = end - distances
        inner, outer = self.hazard.log(t) + np.log(distances)
        return bool(outer > -math.inf and outer > inner - 1e-3)

    def _require_all_fail(self, left: float) -> None:
        if self._ends_at_a_pole():
            return
        end = self.span[1]
        when, cure = "never fail", "Add a term that lasts, such as a small constant, or give"
        if end < math.inf:
            when, cure = f"outlive the support's end, t = {end:g}", "Give"
        last = "a last age" if end == math.inf else f"a last age of {end:g} or less"
        raise InvalidRequestError(
            f"Under this hazard a share {left:.3g} {when}: its integral reaches only "
            f"{self.cumulative.total:.6g}, and must grow without limit. {cure} 'truncate' {last}, "
            "to keep only those who fail by then."
        )

    def _gap_from(self, given: Formula) -> float:
        """How far the integral of the slope gets from the cumulative hazard, in probability."""
        t = np.concatenate([mass.lower.edges for mass in self.cumulative.stretches])
        t = t[np.abs(t - self.span[1]) > 2**20 * np.spacing(np.abs(t))]
        # A truncation holds its last age, so a jump there counts.
        t = np.append(t, self.span[1:] if self.atoms else ())
        start = self.span[0]
        size = np.abs(given(start)) + np.abs(start * self.hazard(start))
        rounding = np.nan_to_num(_ROUNDING * size, posinf=0.0)
        found = self.cdf(t)
        gaps = np.nan_to_num(np.abs(self.reference_cdf(t) - found) - rounding)
        # Relative, since a truncation may keep only the earliest failures.
        jumps = gaps > _AGREEMENT * found + _MOST_IMMORTALS + self.cumulative.survival_error()
        if jumps.any():
            raise InvalidRequestError(
                f"The cumulative hazard jumps at or before t = {t[np.argmax(jumps)]:.9g}, so there "
                "is no hazard rate there. Give 1 - exp(-H) to 'from_cdf' instead."
            )
        return float(gaps.max(initial=0))

    @property
    def support(self) -> tuple[float, float]:
        return self._support

    def default_method(self) -> str:
        return "table"

    def time_at(self, cumulative: Doubles) -> Doubles:
        """What outlasts the integral fails where that ends."""
        end = self.cumulative.end
        latest = self.support[1] if self.atoms else np.inf if end == LARGEST_DOUBLE else end
        times = np.clip(self.cumulative.inverse(cumulative), self.support[0], latest)
        return np.where(cumulative == np.inf, self.support[1], times)

    def _log_survival(self, x: Array) -> Doubles:
        ended = (x >= self.support[1]) | (x > self.cumulative.end)
        return np.where(ended, -np.inf, -self.cumulative.at(x))

    def _far_log_survival(self, x: Array) -> Doubles:
        """The same, and also past the time at which the survival underflows."""
        logs, end = np.array(self._log_survival(x)), self.cumulative.end
        past = (x > end) & (x < self.support[1])
        if past.any() and self.cumulative.total >= _LAST_STAGE:
            more = np.exp(log_tail_integral(self.hazard.log, x[past], end))
            logs[past] = -np.where(np.isnan(more), np.inf, self.cumulative.total + more)
        return logs

    def far_log_tail(self, x: Array, upper: bool) -> Doubles:
        return self._far_log_survival(x) if upper else super().far_log_tail(x, upper)

    def cdf(self, x: Array) -> Doubles:
        return 0.0 - np.expm1(self._log_survival(x))

    def sf(self, x: Array) -> Doubles:
        return np.exp(self._log_survival(x))

    @np.errstate(all="ignore")
    def logpdf(self, x: Doubles) -> Doubles:
        log_survival, log_hazard = self._far_log_survival(x), self.hazard.log(x)
        held = (x >= self.support[0]) & (log_survival > -np.inf) & ~np.isnan(log_hazard)
        return np.where(held, log_hazard + log_survival, -np.inf)

    def pdf(self, x: Doubles) -> Doubles:
        return np.exp(self.logpdf(x))

    @np.errstate(all="ignore")
    def quantile(self, p: Doubles) -> Array:
        return self.time_at(-np.log1p(-p))

    @np.errstate(all="ignore")
    def upper_quantile(self, p: Doubles) -> Array:
        return self.time_at(-np.log(p))

    @np.errstate(all="ignore")
    def reference_cdf(self, x: Array) -> Doubles:
        t = np.clip(x, self.span[0], self.cumulative.end)
        if self._given is not None:
            # From the double before, so that a jump at the very start of a truncation shows.
            start = math.nextafter(self.span[0], -math.inf) if self._is_cut else self.span[0]
            before = np.nan_to_num(self._given(start), nan=0.0, posinf=np.inf)
            integral = np.where(t > self.span[0], self._given(t) - before, 0.0)
        else:
            integral = np.zeros(t.shape)
            for mass in self.cumulative.stretches:
                integral += math.exp(mass.log_total) * direct_cdf(mass, t)
        return np.where(x >= self.support[1], 1.0, -np.expm1(-integral))

    def _by_density(self, high: float) -> FromDensity:
        def log_density(t: Doubles) -> Doubles:
            return defined(self.hazard.log(t)) - self.cumulative.at(t)

        support = self.support[0], min(high, self.cumulative.end)
        points = self.cumulative.points
        dist = FromDensity(Search(log_density, support, points, variable="t", formula=self.hazard))
        dist.function_error = (dist.function_error or 0.0) + (self.function_error or 0.0)
        dist.has_exact_shape = False
        return dist

    @cached_property
    def _moments(self) -> Moments:
        try:
            whole = self._by_density(math.inf)
        except InvalidRequestError:
            return Moments()
        return moments_of(whole.mass, self.support)

    def moments(self) -> Moments:
        return Moments() if self.atoms else self._moments

    def restricted(self, low: float, high: float) -> Univariate | None:
        """Those who have lasted until `low` start afresh there, under the same hazard."""
        if not max(low, self.support[0]) < min(high, self.span[1]):
            return None
        dist = self
        if low > self.support[0]:
            span, points = (low, self.span[1]), self.cumulative.points
            given = self._given if self._given and np.isfinite(self._given(low)) else None
            dist = FromHazard(
                self.parts, span, points, given, is_cut=True, may_survive=bool(self.atoms)
            )
        if high >= self.support[1]:
            return dist
        # Where many survive, the cdf is level long before the end, and differences say little.
        many_survive = bool(dist.atoms) and dist.cumulative.total < STAGES[-1]
        if many_survive or dist.cdf(np.array([high]))[0] < _LEAST_FOR_DIFFERENCES:
            return dist._by_density(high)
        # A huge hazard packs its mass into too few doubles for the density to be integrated.
        return TruncatedContinuous(dist, dist.support[0], high)


def _one_as_list(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


class FromHazardParams(EitherFields):
    hazard: (
        Annotated[
            list[FormulaText],
            Field(min_length=1, max_length=_MOST_PARTS),
            BeforeValidator(_one_as_list, json_schema_input_type=str | float | list[str | float]),
        ]
        | None
    ) = Field(description="The rate of failure at age `t`, or a list of rates to add.")
    cumulative_hazard: FormulaText | None = Field(
        None, description="Its integral from the start, in place of `hazard`."
    )
    support: Interval | None = Field(
        None, description="The first and last age; by default 0 and `null`, for no limit."
    )
    multiplier: OnePositive = Field(
        1.0, description="A factor for the hazard, as in a model of proportional hazards."
    )

    def on_range(self, low: float, high: float, *, conditioned: bool) -> FromHazard | None:
        """Only a truncation can do without the hazard before `low`."""
        first, last = ends_of(self.support, 0.0)
        low, may_survive = max(low, first) if conditioned else first, math.inf > high <= last
        if not (low < min(high, last) and (low > first or may_survive)):
            return None
        part = self.narrowed(low, high, 0.0) or self
        return part.distribution(is_cut=low > first, may_survive=may_survive)

    def cures(self, path: tuple[Step, ...]) -> Iterator[Reading]:
        yield from self.truncated_to_support()
        if self.cumulative_hazard is not None and self.multiplier == 1:
            cdf = "1 - exp(-({}))".format(re.sub(r"\bt\b", "x", self.cumulative_hazard))
            first, last = self.support or (None, None)
            params: dict[str, Any] = {"cdf": cdf, "support": [first or 0, last]}
            params |= {"constants": self.constants} if self.constants else {}
            yield Reading("its cdf", {"distribution": "from_cdf", "params": params})

    def rounding_share(self, low: float, high: float) -> float:
        first, last = ends_of(self.support, 0.0)
        if high >= last:
            return 0.0
        return rounding_share(total(self._formulas()[0]), max(low, first), high)

    def _formulas(self) -> tuple[list[Formula], Formula | None]:
        """The hazards to add, and the cumulative hazard if that was given."""
        if self.hazard is None:
            given = scaled(steadied(self.formula("cumulative_hazard", "t")), self.multiplier)
            return [derivative(given)], given
        parts = []
        for index, text in enumerate(self.hazard):
            with located("hazard", *([index] if len(self.hazard) > 1 else [])):
                parts.append(scaled(self.parsed(text, "t"), self.multiplier))
        return parts, None

    def distribution(self, *, is_cut: bool = False, may_survive: bool = False) -> FromHazard:
        field = self.one_of("hazard", "cumulative_hazard")
        span = ends_of(self.support, 0.0)
        points, (parts, given) = self.points_within(span), self._formulas()
        with located(field):
            if given is not None:
                _check_start(given, span[0], is_cut=is_cut)
            return FromHazard(parts, span, points, given, is_cut=is_cut, may_survive=may_survive)


def _check_start(given: Formula, start: float, *, is_cut: bool) -> None:
    at_start = float(given(start))
    if math.isinf(at_start) or (abs(at_start) > _MOST_IMMORTALS and not is_cut):
        raise InvalidRequestError(
            f"The cumulative hazard is {at_start:.9g} at t = {start:g}, and must start from 0. "
            "Correct it, or the 'support'."
        )


@distribution("from_hazard", example={"hazard": ["0.5/sqrt(t)", "0.1", "(t/5)^3"]})
def from_hazard(params: FromHazardParams) -> FromHazard:
    """The lifetime under a hazard rate, or a cumulative hazard, that is typed as a formula."""
    return params.distribution()
