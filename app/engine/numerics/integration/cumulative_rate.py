"""The integral of a hazard or a rate of events from its start, and the inverse of that."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from app.engine.core.arrays import LARGEST_DOUBLE, Doubles
from app.engine.core.errors import InvalidRequestError
from app.engine.formulas import Formula
from app.engine.numerics.integration.mass import Mass, NoMassError, integrate
from app.engine.numerics.integration.non_negative import NonNegative
from app.engine.numerics.integration.periodicity import turns_in
from app.engine.numerics.integration.points_of_interest import around, hints_in
from app.engine.numerics.integration.search import THOROUGH, Function, Search, defined

_MOST_TRIES = 8
_OVERSHOOT = 1.25
# Places from 0 to 1 that keep step with no period.
_SCATTERED = np.sqrt(np.arange(2, 130) ** 3 + 0.5) % 1
_BRIEF = replace(THOROUGH, spare_panels=1000, most_panels=2000, most_turns=125)


class CumulativeRate:
    """The integral of `rate`, a formula in one variable, from the start of `span`.

    It is worked out to the end of `span`, or only until it has passed the last of `stages`. Up to
    each stage it is accurate relative to that stage. `end` is how far it got, and `total` its value
    there: a rate that dies away leaves that short of the stage. Refusals carry no path.
    """

    @np.errstate(all="ignore")
    def __init__(
        self,
        rate: Formula,
        span: tuple[float, float],
        *,
        stages: Sequence[float] = (math.inf,),
        spare_stage: float = 0.0,
        points: Sequence[float] = (),
        subject: str = "The rate",
    ) -> None:
        """`spare_stage` is one more, which is dropped if it turns out costly or impossible."""
        self.rate, self.subject = rate, subject
        self.points = (*points, *hints_in(rate, span))
        self.start, self.limit = span[0], min(span[1], LARGEST_DOUBLE)
        # Stretches of time, with the integral up to the start of each and to the end of the last.
        self.stretches: list[Mass] = []
        self._sums = [0.0]
        self.end = self.start
        for stage in stages:
            self._reach(stage, spare=False)
        try:
            self._reach(spare_stage, spare=True)
        except InvalidRequestError:
            return

    @property
    def total(self) -> float:
        return self._sums[-1]

    @property
    def error(self) -> float:
        """The most by which the integral is off, anywhere."""
        return sum(mass.error * math.exp(mass.log_total) for mass in self.stretches)

    def survival_error(self) -> float:
        """The most by which exp(-integral) is off."""
        error = 0.0
        for before, mass in zip(self._sums, self.stretches, strict=False):
            size = math.exp(mass.log_total)
            weights = size * np.exp(-before - size * mass.lower.sums[:-1])
            each = float(np.sum(mass.errors * weights) + mass.unseen * weights[0])
            error += min(each + 1e-13 * math.exp(-before), mass.error * size * math.exp(-before))
        return error

    def at(self, t: Doubles) -> Doubles:
        found = np.zeros(np.shape(t))
        for mass in self.stretches:
            found += math.exp(mass.log_total) * mass.cdf(t)
        return found

    def inverse(self, integral: Doubles) -> Doubles:
        """The first time at which the integral has each value; infinite past `total`."""
        times = np.where(integral <= 0, self.start, np.where(np.isnan(integral), np.nan, np.inf))
        for before, after, mass in zip(self._sums, self._sums[1:], self.stretches, strict=False):
            here = (integral > before) & (integral <= after)
            share = (integral[here] - before) / math.exp(mass.log_total)
            times[here] = mass.lower.inverse(np.minimum(share, 1))
        return times

    def _reach(self, stage: float, *, spare: bool) -> None:
        for _ in range(_MOST_TRIES):
            if self.total >= stage or self.end >= self.limit:
                return
            wanted = _OVERSHOOT * stage - self.total
            stop = self.limit if stage == math.inf else self._guess(wanted)
            self._extend(stop, cut_short=stage < math.inf, spare=spare)
        if self.total < stage and self.end < self.limit:
            self._extend(self.limit, cut_short=True, spare=spare)

    def _guess(self, wanted: float) -> float:
        """A time by which the integral has grown by `wanted`, and not by a great deal more."""
        t, stop = around(self.points, (self.end, self.limit)), self.limit
        for _ in range(_MOST_TRIES):
            rates = np.exp(defined(self.rate.log(t)))
            usual = np.minimum(rates[:-1], rates[1:])
            # The ends of a range say nothing of a rate that comes and goes inside it.
            waving = turns_in(self.rate, t[:-1], t[1:]) > 1
            inside = t[:-1][waving, None] + np.diff(t)[waving, None] * _SCATTERED
            usual[waving] = np.exp(defined(self.rate.log(inside))).mean(axis=1)
            sums = np.cumsum(usual * np.diff(t))
            at = int(np.searchsorted(sums, wanted))
            if at == len(sums):
                break
            stop = float(t[at + 1])
            if sums[at] < 2 * wanted and rates[at + 1] * (stop - t[at]) < 2 * wanted:
                break
            t = np.union1d(t[: at + 2], np.linspace(t[max(at - 1, 0)], stop, 257))
        return stop

    def _extend(self, stop: float, *, cut_short: bool, spare: bool) -> None:
        span, variable = (self.end, stop), self.rate.variables[0]

        def build(log_rate: Function) -> Mass | None:
            effort = _BRIEF if spare else THOROUGH
            search = Search(
                log_rate, span, self.points, effort, self.subject, variable, cut_short, self.rate
            )
            try:
                return integrate(search)
            except NoMassError:
                return None

        mass = NonNegative(self.rate, self.subject).judged(
            build, lambda mass: -math.inf if mass is None else mass.log_typical()
        )
        if mass is not None:
            if not mass.log_total < math.log(LARGEST_DOUBLE / 4):
                raise InvalidRequestError(
                    f"{self.subject} has an integral past the range of a double by "
                    f"{mass.search.place(stop)}. Lower it, or stop sooner."
                )
            self.stretches.append(mass)
            self._sums.append(self.total + math.exp(mass.log_total))
        self.end = stop
