"""The normal distribution on an interval, drawn exactly and with no table."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import special, stats

from app.engine.bases.standard_form import affine, scaled_gap
from app.engine.bases.truncated import TruncatedContinuous
from app.engine.catalogue.registry import method
from app.engine.catalogue.sampler import Expected, Sampler
from app.engine.core.arrays import LARGEST_DOUBLE, Doubles
from app.engine.distributions.scipy_adapter.declaration import declare_family
from app.engine.generators.lanes import Lanes
from app.engine.kernels.normal_tail import NORMAL_TAIL
from app.engine.methods.classical import (
    MOST_TRIALS,
    TRIAL_NANOSECONDS,
    placed_curves,
    rejection_cost,
    too_many_trials,
)
from app.engine.methods.compiled import kernel_sampler
from app.engine.methods.rejection import Trial, until_accepted

# An interval about the mean that is no wider than this, in deviations, is flat enough.
_WIDEST_ACROSS = 2.0

# Across a part of the tail with less of the proposal than this, the two densities are one.
_SLIVER = 1e-8


class TruncatedNormal(TruncatedContinuous):
    base: Any

    def default_method(self) -> str:
        return "redraw" if _too_wide(self) else "exponential_rejection"

    def standardised(self) -> tuple[float, float, float, float]:
        """The end nearer the mean, the way to the other, and in deviations its place and width."""
        mean, sd = self.base.mean, self.base.sd
        end, way = (self.low, 1.0) if self.high - mean >= mean - self.low else (self.high, -1.0)
        start, width = scaled_gap(end, mean, sd), scaled_gap(self.high, self.low, sd)
        return end, way, way * float(start), float(width)


def _too_wide(dist: TruncatedNormal) -> str | None:
    _, _, start, width = dist.standardised()
    if start < 0 and width > _WIDEST_ACROSS:
        return "the interval holds the mean, and is over 2 deviations wide"
    return None


@method(
    "exponential_rejection",
    source="Robert 1995",
    cost="under 1.32 trials, and nearer 1 further out",
    valid="an interval beside the mean, or up to 2 deviations wide",
    objection=_too_wide,
)
def exponential_rejection(dist: TruncatedNormal) -> Sampler:
    """Rejection from the truncated exponential that touches the density near its centre of mass."""
    end, way, start, width = dist.standardised()
    peak = max(min(2 / (max(start, 0) + math.hypot(start, 2)), width / 2), -start)
    # At a rate of 0 the proposal is uniform, and this one is as near that as doubles can tell.
    rate = max(start + peak, 1e-20)
    kept = max(-math.expm1(-rate * width), 1e-200)
    mean = 1 / rate if kept > 1e-200 else width / kept
    trials = None
    if start < 1e3:
        area = np.log(mean * kept) + (peak * peak - start * start - math.log(2 * math.pi)) / 2
        trials = float(np.exp(area - dist.log_mass))
    return kernel_sampler(
        NORMAL_TAIL,
        *(end, way * dist.base.sd, mean, kept, peak, dist.low, dist.high),
        nanoseconds=5.0,
        expected=Expected(trials=trials),
        finite=abs(end) + 40 * dist.base.sd < LARGEST_DOUBLE,
    )


class _Tail(NamedTuple):
    """The interval, from its end that is nearer the mean."""

    edge: float
    # The standard deviation, with the sign of the way out.
    step: float
    # From the mean to the edge, and from there to the far end, in standard deviations.
    depth: float
    length: float

    @property
    def share(self) -> float:
        """How much of Rayleigh's tail is short of the far end."""
        return -math.expm1(-self.length * (self.depth + self.length / 2))

    @property
    def trials(self) -> float:
        if self.share < _SLIVER:
            return 1 + self.length / self.depth / 2
        near, far = special.erfcx(np.array([self.depth, self.depth + self.length]) / math.sqrt(2))
        mass = float(near - (1 - self.share) * far) * math.sqrt(math.pi / 2)
        return max(1.0, self.share / (self.depth * mass))


def _tail_of(dist: TruncatedNormal) -> _Tail:
    edge, way, depth, length = dist.standardised()
    return _Tail(edge, way * dist.base.sd, min(depth, LARGEST_DOUBLE / 4), length)


def _objection(dist: TruncatedNormal) -> str | None:
    if _tail_of(dist).depth < 1 / LARGEST_DOUBLE:
        return "it needs an interval that lies to one side of the mean"
    return too_many_trials(_tail_of(dist).trials)


@method(
    "rayleigh_tail",
    source="Marsaglia 1964",
    cost="1.5251, 1.1866 and 1.0944 trials beyond 1, 2 and 3 deviations",
    valid=f"a normal cut to one side of its mean, far enough out for {MOST_TRIALS:,} trials to do",
    objection=_objection,
    quick=True,
)
def rayleigh_tail(dist: TruncatedNormal) -> Sampler:
    """Propose x = sqrt(d^2 + 2 E) beyond d, and accept it with chance d / x."""
    tail = _tail_of(dist)
    depth, share, trials = tail.depth, tail.share, tail.trials

    def trial(lanes: Lanes) -> Trial:
        v, u = lanes.uniforms(2)
        twice = -2 * np.log1p(-share * v)
        x = np.hypot(depth, np.sqrt(twice))
        # The distance past the edge, which x - d would round away far out.
        return Trial(twice / (x + depth), u * x <= depth)

    def draw(lanes: Lanes) -> Doubles:
        past = until_accepted(lanes, trial)
        return np.clip(affine(tail.edge, tail.step, past), dist.low, dist.high)

    def curves(past: Doubles) -> dict[str, Doubles]:
        height = trials / share * (depth + past) * np.exp(-past * (depth + past / 2))
        return {"envelope": np.where((past >= 0) & (past <= tail.length), height, 0.0)}

    return Sampler(
        draw,
        rejection_cost(trials, 2),
        nanoseconds=1.5 * TRIAL_NANOSECONDS * trials,
        curves=placed_curves(tail.edge, tail.step, curves),
    )


declare_family(
    stats.truncnorm,
    "A normal, given that it lies from `a` to `b`.",
    condition=("a < b, both in standard deviations from `loc`", lambda a, b: a < b),
    open_ends=["a", "b"],
)
