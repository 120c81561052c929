"""A distribution's density, with a grid that follows its mass. Every envelope is built and checked
on it.
"""

import math
import time
from typing import Any, NoReturn

import numpy as np

from app.engine.bases.atoms import heaviest_atom
from app.engine.bases.from_density import FromDensity
from app.engine.core.arrays import Doubles, Flags
from app.engine.core.budget import checkpoint, limits
from app.engine.core.distribution import Continuous
from app.engine.core.errors import DrawError, InapplicableMethodError, Step
from app.engine.methods.by_density.grid import Curve, around, highest, with_turns
from app.engine.methods.by_density.noisy_tails import (
    NOISY_TAIL,
    is_heavy,
    rounded_bound,
    rounded_end,
    rounded_points,
)
from app.engine.methods.inversion import Inverse, inverse_of

_TAILS = 2.0 ** -np.arange(34, 10, -0.25)
_PROBABILITIES = np.concatenate([_TAILS, np.arange(1, 1024) / 1024, 1 - _TAILS[::-1]])
# A cell is split while its probability and the density's integral over it disagree by this much.
_RELATIVE_MISMATCH, _MISMATCH = 1e-5, 1e-9
_ATOM_OVER_DENSITY = 1e6
_MOST_CELLS = 30_000
_MOST_UNEXPLAINED = 1e-6
# The grid ends where the mass beyond is about this.
_LOG_NEGLIGIBLE = -68 * math.log(2)
# The grid keeps to sizes between these.
NEAREST, FURTHEST = 1e-300, 1e300
# A wider distribution has mass past the largest double.
_WIDEST = 1e307
_PROBES_AT_ONCE = 32
# The most mass that may lie where doubles are too coarse to follow the density.
_MOST_UNRESOLVED = 1e-10
# With this many times the mean, the cap on trials is met once in e^50 variates.
_CAP_OVER_MEAN = 50
_USE_TABLE = "Use the method 'table'."


class Density:
    def __init__(self, dist: Continuous) -> None:
        if (atom := heaviest_atom(dist)) is not None:
            _refuse_atom(atom)
        self.dist = dist
        self.low, self.high = dist.support
        # The density as the user gave it is the normalised one times exp(log_scale).
        self.log_scale = dist.mass.log_total if isinstance(dist, FromDensity) else 0.0
        # Rounding may put the density this far above an envelope, as a ratio.
        self.tolerance = 1e-9 + 2e-14 * abs(self.log_scale)
        # An envelope that is worked out is raised by this much.
        self.margin = 4 * self.tolerance
        inverse = inverse_of(dist)
        quantiles = inverse.at(_PROBABILITIES)
        lower, self.median, upper = map(float, inverse.at(np.array([0.25, 0.5, 0.75])))
        self.spread = upper - lower
        usable = np.abs(quantiles) < FURTHEST
        self._inner = (_inside(self.low, self.high), _inside(self.high, self.low))
        if not (usable.any() and 0 < self.spread < _WIDEST and self._inner[0] < self._inner[1]):
            refuse("this distribution is too narrow or too wide for doubles to follow its density")
        too_near = (np.abs(quantiles) < NEAREST) & (0 in (self.low, self.high))
        # Where there is mass that the grid can't reach.
        self._out_of_reach = quantiles[~usable | too_near]
        self._bulk = (quantiles[usable].min(), quantiles[usable].max())
        body, self._unexplained = self._followed(inverse, _PROBABILITIES[usable], quantiles[usable])
        probes = [body, around(dist.landmarks), np.zeros(1), self._beyond(0), self._beyond(1)]
        # Outside this range the tails are noisy.
        self._clear = np.array([-np.inf, np.inf])
        self._tail_noise = dist.tail_steps if dist.density_error else (0.0, 0.0)
        if (stepped := np.array(self._tail_noise) > 0).any():
            self._clear[stepped] = inverse.at(np.array([NOISY_TAIL, 1 - NOISY_TAIL]))[stepped]
        grid = self._steadied(self._trimmed(np.concatenate(probes)))
        self.points, self.logs = with_turns(self.log, grid)
        # A range round the grid whose ends do not depend on noise.
        self.span = self._rounded_end(0), self._rounded_end(1)
        started = time.thread_time()
        self.log(body)
        # A rough time for one evaluation, which differs a thousandfold between distributions.
        self.nanoseconds = max(20.0, (time.thread_time() - started) * 1e9 / len(body))

    def log(self, x: Doubles) -> Doubles:
        """The normalised log density, never NaN. At an end of the support, that just inside."""
        inside = (x >= self.low) & (x <= self.high) & np.isfinite(x)
        if inside.all():
            return self._log_inside(x)
        logs = np.full(x.shape, -np.inf)
        logs[inside] = self._log_inside(x[inside])
        return logs

    def __call__(self, x: Doubles) -> Doubles:
        return np.exp(self.log(x))

    def held(self, x: Doubles) -> tuple[Flags, Doubles]:
        """Which points are where the mass is; and those points, moved off the support's ends."""
        at = np.clip(x, *self._inner)
        held = (x >= self.low) & (x <= self.high) & (at >= self.points[0]) & (at <= self.points[-1])
        return held, at[held]

    def _log_inside(self, x: Doubles) -> Doubles:
        logs = np.array(self.dist.logpdf(np.clip(x, *self._inner)), np.float64)
        missing = np.isnan(logs)
        if missing.any():
            # One point may lack a value, as 0 does in sin(x)/x; and far out the mass is nil.
            at = x[missing]
            nudge = np.copysign(
                np.maximum(1e-9 * self.spread, np.abs(np.spacing(at))), self.median - at
            )
            near = self.dist.logpdf(at + nudge)
            fail_where(
                np.isnan(near) & (at > self._bulk[0]) & (at < self._bulk[1]),
                at,
                "The density is negative or has no value",
            )
            logs[missing] = np.where(np.isnan(near), -np.inf, near)
        return logs

    def _followed(self, inverse: Inverse, p: Doubles, x: Doubles) -> tuple[Doubles, float]:
        """Quantiles, closer together wherever a cell hides a spike, a jump or a gap.

        Also gives the mass that the density on these points leaves unexplained.
        """
        slack = _MISMATCH + 2 * (self.dist.function_error or 0.0)
        # Rows: the probabilities, places and densities at the cells' left and right ends.
        ends = np.array([p, x, self(x)])
        left, right, found, cells = ends[:, :-1], ends[:, 1:], [x], len(x)
        while True:
            checkpoint()
            mass, width = right[0] - left[0], right[1] - left[1]
            found.append(left[1] + width / 2)
            mismatch = np.abs(width * (left[2] + 4 * self(found[-1]) + right[2]) / 6 - mass)
            # The quantiles are rounded to doubles, which moves a little mass from cell to cell.
            step = np.abs(np.spacing(left[1]))
            allowed = _RELATIVE_MISMATCH * mass + slack + 4 * step * np.fmin(left[2], right[2])
            split = ~(mismatch <= allowed) & (mass > slack) & (width > 4 * step)
            # A cell of no width and much mass is an atom, unless it is at a pole.
            inner = (left[1] > self._inner[0]) & (left[1] < self._inner[1])
            dense = mass > slack + _ATOM_OVER_DENSITY * step * left[2]
            if (atoms := (width == 0) & dense & inner & (np.abs(left[1]) > NEAREST)).any():
                _refuse_atom(left[1][atoms][0])
            cells += int(np.count_nonzero(split))
            if cells > _MOST_CELLS or not split.any():
                return np.concatenate(found), float(np.fmin(mismatch, mass)[split].sum())
            halves = (left[0] + mass / 2)[split]
            found.append(inverse.at(halves))
            middle = np.array([halves, found[-1], self(found[-1])])
            left, right = np.hstack([left[:, split], middle]), np.hstack([middle, right[:, split]])

    def _matters(self, x: Doubles) -> Flags:
        """Whether the mass near each point, were it in a tail, would be worth covering."""
        reach = np.abs(x - self.median) + self.spread
        reach = np.minimum(reach, np.minimum(x - self.low, self.high - x))
        return np.asarray(self.log(x) + np.log(reach) > _LOG_NEGLIGIBLE)

    def _beyond(self, side: int) -> Doubles:
        """Points from the last quantile outwards, for as far as there is mass."""
        start, end = self._bulk[side], self._inner[side]
        growth = 2 ** (np.arange(1, 8000) / 4)
        x = self.median + (start - self.median) * growth
        if abs(end) < FURTHEST:
            x = np.append(x, end + (start - end) / growth**2)
        x = np.unique(np.clip(x, *self._inner))[:: 1 if side else -1]
        for stop in range(_PROBES_AT_ONCE, len(x), _PROBES_AT_ONCE):
            checkpoint()
            if not self._matters(x[stop - _PROBES_AT_ONCE // 4 : stop]).any():
                return x[:stop]
        return x

    def _trimmed(self, x: Doubles) -> Doubles:
        x = np.unique(np.clip(x[~np.isnan(x)], *self._inner))
        live = np.flatnonzero(self._matters(x))
        if len(live) < 2:
            refuse("this distribution is too narrow for doubles to follow its density")
        inner = x[live[[0, -1]]]
        outer = x[np.clip(live[[0, -1]] + [-1, 1], 0, len(x) - 1)]
        # The density may drop to 0 at once, so each end is found to the last digit.
        for _ in range(_PROBES_AT_ONCE):
            trial = np.linspace(inner, outer, 5)
            last = np.cumprod(self._matters(trial[1:4].ravel()).reshape(3, 2), axis=0).sum(axis=0)
            inner, outer = trial[last, [0, 1]], trial[last + 1, [0, 1]]
        return np.unique(np.append(x[live[0] : live[-1] + 1], inner))

    def _steadied(self, x: Doubles) -> Doubles:
        lower, upper = (is_heavy(end - self.median, self.spread) for end in self._bulk)
        noisy = (x < self._clear[0]) & lower | (x > self._clear[1]) & upper
        return rounded_points(x, noisy) if noisy.any() else x

    def _rounded_end(self, side: int) -> float:
        end, height = float(self.points[-side]), float(np.exp(self.logs[-side]))
        step = self._tail_noise[side]
        return rounded_end(end, height, float(self._bulk[side]), self.spread, step)

    @property
    def box(self) -> tuple[float, float]:
        """The support, with an end that depends on noise moved out to one that does not."""
        return min(self.low, self.span[0]), max(self.high, self.span[1])

    def bound(self, log_curve: Curve, x: Doubles) -> tuple[float, float]:
        """Where a curve that is made from the density is highest, and a bound on it."""
        place, log = highest(log_curve, x)
        clear = x[(x > self._clear[0]) & (x < self._clear[1])]
        if self._clear[0] < place < self._clear[1] or not len(clear):
            return place, log
        if not self(np.array([place]))[0] * abs(place - self.median) < 4 * NOISY_TAIL:
            # At the end of a truncation, say, the tail is small but the density is not.
            return place, log
        return place, rounded_bound(log, highest(log_curve, clear)[1])

    def require_resolved(self, log_tested: Curve) -> None:
        """Refuse where much mass lies between doubles, and what a method tests changes there too.

        That happens at a sharp pole away from 0.
        """
        x, heights = self.points, np.exp(self.logs)
        step = np.abs(np.spacing(x))
        lost = heights * step
        coarse = np.flatnonzero(np.isfinite(lost) & (lost > _MOST_UNRESOLVED))
        here = log_tested(x[coarse])
        # A jump is harmless, so it is the gentler side that counts.
        sides = [log_tested(x[coarse] + way * 2 * step[coarse]) for way in (-1, 1)]
        lost[coarse] *= np.fmin(np.fmin(*np.abs(np.expm1(sides - here))), 1)
        for end in (0, -1):
            if abs(x[end]) in (NEAREST, FURTHEST):
                lost[end] = 1e3 * heights[end] * abs(x[end])
        if lost.max() > _MOST_UNRESOLVED:
            _refuse_coarse(x[lost.argmax()])
        if len(self._out_of_reach):
            _refuse_coarse(self._out_of_reach[0])

    def require_shape(self) -> None:
        """For methods that accept points without evaluating the density."""
        if self._unexplained > _MOST_UNEXPLAINED:
            refuse("this density varies too fast to be bounded on a grid")


def _inside(end: float, other: float) -> float:
    """The nearest point to an end of the support at which a density can be trusted."""
    if end == 0:
        return math.copysign(NEAREST, other)
    return min(max(math.nextafter(end, other), -FURTHEST), FURTHEST)


def target(dist: Continuous) -> Density:
    """The density of a distribution that is to be sampled through it."""
    density = Density(dist)
    density.require_resolved(density.log)
    return density


class DensityRefusedError(InapplicableMethodError):
    def __init__(self, detail: str, *path: Step, reason: str = "") -> None:
        super().__init__(detail, *path)
        self.reason = reason


def refuse(reason: str, cure: str = _USE_TABLE, instead: str = "table") -> NoReturn:
    """`instead` is a method that needs less of a density."""
    error = DensityRefusedError(
        f"This method can't be used: {reason}. {cure}", "method", reason=reason
    )
    raise error.offering(f"the method {instead!r}", {"method": instead, "options": None})


def _refuse_coarse(x: float) -> NoReturn:
    refuse(f"doubles are too coarse to follow this density near x = {x:.9g}")


def _refuse_atom(x: float) -> NoReturn:
    refuse(
        f"the value x = {x:.9g} has a chance of its own, which no density shows",
        "Draw that distribution by the method 'inversion'.",
        "inversion",
    )


def most_trials() -> float:
    """The greatest mean number of trials with which the cap is never met."""
    return limits().max_trials / _CAP_OVER_MEAN


def require_affordable(trials: float, why: str, cure: str = _USE_TABLE) -> None:
    if not trials <= most_trials():
        refuse(f"a variate would take {trials:.3g} trials, since {why}", cure)


def fail_where(wrong: Any, x: Doubles, what: str) -> None:
    """Stop a draw whose envelope or squeeze has turned out false at some point."""
    if wrong.any():
        raise DrawError(
            f"{what} at x = {x[np.argmax(wrong)]:.17g}, so the sample was withheld. Correct it, or "
            "use the method 'table'.",
            "method",
        )
