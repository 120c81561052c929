"""A tail of the normal law, by rejection from the tail of Rayleigh's."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from app.engine.arrays import LARGEST_DOUBLE, Doubles
from app.engine.catalogue import method
from app.engine.distributions.truncated_normal import TruncatedNormal
from app.engine.functions.standard_form import affine
from app.engine.methods.classical import (
    MOST_TRIALS,
    TRIAL_NANOSECONDS,
    placed_curves,
    rejection_cost,
    too_many_trials,
)
from app.engine.methods.rejection import Trial, until_accepted
from app.engine.sampler import Sampler
from app.engine.uniform.lanes import Lanes

# Across a part of the tail with less of the proposal than this, the two densities are one.
_SLIVER = 1e-8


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


def _tail_of(law: TruncatedNormal) -> _Tail:
    edge, way, depth, length = law.standardised()
    return _Tail(edge, way * law.base.sd, min(depth, LARGEST_DOUBLE / 4), length)


def _objection(law: TruncatedNormal) -> str | None:
    if _tail_of(law).depth < 1 / LARGEST_DOUBLE:
        return "it needs an interval that lies to one side of the mean"
    return too_many_trials(_tail_of(law).trials)


@method(
    "rayleigh_tail",
    source="Marsaglia 1964",
    cost="1.5251, 1.1866 and 1.0944 trials beyond 1, 2 and 3 deviations",
    valid=f"a normal cut to one side of its mean, far enough out for {MOST_TRIALS:,} trials to do",
    objection=_objection,
    quick=True,
)
def rayleigh_tail(law: TruncatedNormal) -> Sampler:
    """Propose x = sqrt(d^2 + 2 E) beyond d, and accept it with chance d / x."""
    tail = _tail_of(law)
    depth, share, trials = tail.depth, tail.share, tail.trials

    def trial(lanes: Lanes) -> Trial:
        v, u = lanes.uniforms(2)
        twice = -2 * np.log1p(-share * v)
        x = np.hypot(depth, np.sqrt(twice))
        # The distance past the edge, which x - d would round away far out.
        return Trial(twice / (x + depth), u * x <= depth)

    def draw(lanes: Lanes) -> Doubles:
        past = until_accepted(lanes, trial)
        return np.clip(affine(tail.edge, tail.step, past), law.low, law.high)

    def curves(past: Doubles) -> dict[str, Doubles]:
        height = trials / share * (depth + past) * np.exp(-past * (depth + past / 2))
        return {"envelope": np.where((past >= 0) & (past <= tail.length), height, 0.0)}

    return Sampler(
        draw,
        rejection_cost(trials, 2),
        nanoseconds=1.5 * TRIAL_NANOSECONDS * trials,
        curves=placed_curves(tail.edge, tail.step, curves),
    )
