"""Rejection under a multiple of a proposal's density, plain or with recycled uniforms."""

import math
from dataclasses import dataclass, replace

import numpy as np
from pydantic import Field

from app.engine.catalogue.registry import method
from app.engine.catalogue.sampler import Expected, Sampler
from app.engine.catalogue.spec import DistributionSpec
from app.engine.core.arrays import Array, Doubles
from app.engine.core.distribution import Continuous
from app.engine.core.errors import InvalidRequestError, located
from app.engine.core.numbers import OnePositive
from app.engine.formulas import Constants, Formula, FormulaText, parse
from app.engine.generators.lanes import Domain, Lanes
from app.engine.methods.by_density.density import (
    Density,
    fail_where,
    refuse,
    require_affordable,
)
from app.engine.methods.by_density.grid import highest, integral
from app.engine.methods.by_density.proposals import (
    Proposal,
    ProposalOptions,
    joint_grid,
    proposal_for,
    summed_errors,
)
from app.engine.methods.rejection import Trial, until_accepted

_TRIAL_NANOSECONDS = 40.0
_WIDER = (
    "Choose a proposal that covers the support, with tails and poles as "
    "heavy as the distribution's."
)
# A uniform is carried through this many variates.
_BLOCK = 16
_LAST_BIT = 2.0**-52


class BoundOptions(ProposalOptions):
    bound: OnePositive | None = Field(
        None,
        description="c in f <= c*g, for f as given and g the proposal's density. By default the "
        "least that holds.",
    )


class RejectionOptions(BoundOptions):
    squeeze: FormulaText | None = Field(
        None, description="A formula in `x` that is at most f as given: it accepts without f."
    )
    upper_squeeze: FormulaText | None = Field(
        None, description="A formula in `x` that is at least f as given: it rejects without f."
    )
    constants: Constants = Field({}, description="Named numbers for the squeezes.")


@dataclass(frozen=True)
class Envelope:
    """`trials` times the proposal's density, which is above the normalised target."""

    density: Density
    proposal: Proposal
    trials: float

    def log(self, x: Doubles) -> Doubles:
        return math.log(self.trials) + self.proposal.log(x)

    def filled(self, x: Doubles, log_envelope: Doubles) -> Doubles:
        """The share of the envelope's height that the density takes."""
        logs = self.density.log(x)
        share = np.where(logs == -np.inf, 0.0, np.exp(logs - log_envelope))
        fail_where(~(share <= 1 + self.density.tolerance), x, "The density passes its envelope")
        return share

    def sampler(self) -> Sampler:
        """Plain rejection."""

        def trial(lanes: Lanes) -> Trial:
            x = self.proposal.draw(lanes)
            return Trial(x, lanes.uniform() <= self.filled(x, self.log(x)))

        each = self.proposal.nanoseconds + self.density.nanoseconds + _TRIAL_NANOSECONDS
        bound = float(np.exp(math.log(self.trials) + self.density.log_scale))
        inherited = summed_errors(self.proposal.error_bound, times=2 * self.trials)
        return Sampler(
            lambda lanes: until_accepted(lanes, trial),
            Expected(
                trials=self.trials,
                density_evaluations=self.trials,
                uniforms=self.proposal.uniforms_with(1, self.trials),
            ),
            summed_errors(inherited, self.density.dist.density_error),
            self.trials * each,
            curves=lambda x: {"envelope": np.exp(self.log(x))},
            warnings=self.proposal.warnings,
            details={"bound": bound} if 0 < bound < math.inf else {},
        )


def least_bound(
    density: Density, proposal: Proposal, *, is_exact: bool = False
) -> tuple[float, float]:
    """Where the density is highest above the proposal's, and the logarithm of their ratio.

    Unless it `is_exact`, that is rounded up where a noisy tail sets it.
    """

    def log_ratio(x: Doubles) -> Doubles:
        logs = density.log(x)
        return np.where(logs == -np.inf, -np.inf, logs - proposal.log(x))

    density.require_resolved(log_ratio)
    search = highest if is_exact else density.bound
    return search(log_ratio, joint_grid(density, proposal))


def envelope_for(dist: Continuous, options: BoundOptions) -> Envelope:
    density, spec = Density(dist), options.proposal
    if spec is None and options.bound is not None:
        if not math.isfinite(density.high - density.low):
            raise InvalidRequestError(
                "'bound' is c in f <= c*g, so on an unbounded support it needs a 'proposal'.",
                *("options", "bound"),
            )
        spec = DistributionSpec(
            distribution="uniform", params={"low": density.low, "high": density.high}
        )
    proposal = proposal_for(density, spec)
    worst, log_least = least_bound(
        density, proposal, is_exact=spec is None or options.bound is not None
    )
    if log_least == math.inf:
        refuse(
            f"the proposal has no density at x = {worst:.9g}, where the distribution has", _WIDER
        )
    trials = float(np.exp(log_least + density.margin))
    require_affordable(
        trials, f"the density is far above the proposal's at x = {worst:.9g}", _WIDER
    )
    if options.bound is not None:
        log_given = math.log(options.bound) - density.log_scale
        if log_given < log_least - density.tolerance / 2:
            needed = np.exp(log_least + density.margin + density.log_scale)
            raise InvalidRequestError(
                f"The density passes 'bound' times the proposal's at x = {worst:.9g}. Raise "
                f"'bound' to {needed:.10g}, or leave it out.",
                *("options", "bound"),
            ).offering("that bound", float(f"{needed:.10g}"), "options", "bound")
        trials = float(np.exp(log_given))
        require_affordable(trials, "'bound' is so high", "Lower it, or leave it out.")
    return Envelope(density, proposal, trials)


@dataclass(frozen=True)
class _Squeezes:
    """The user's squeezes, as shares of the envelope's height. Off the support they say nothing."""

    envelope: Envelope
    lower: Formula | None
    upper: Formula | None

    def shares(self, x: Doubles, log_envelope: Doubles) -> tuple[Doubles, Doubles]:
        density = self.envelope.density
        inside = (x >= density.low) & (x <= density.high) & (log_envelope > -np.inf)

        def share(formula: Formula | None, otherwise: float) -> Doubles:
            if formula is None:
                return np.full(x.shape, otherwise)
            ratio = np.exp(formula.log(x) - density.log_scale - log_envelope)
            # A squeeze that is undefined says nothing, and one that is negative is as good as 0.
            missing = np.flatnonzero(np.isnan(ratio))
            ratio[missing] = np.where(np.isnan(formula(x[missing])), otherwise, 0.0)
            return np.where(inside, ratio, otherwise)

        return share(self.lower, 0.0), share(self.upper, np.inf)

    def excess(self, x: Doubles, side: int) -> Doubles:
        """How far the lower (0) or the upper (1) squeeze is on the wrong side of the density."""
        log_envelope = self.envelope.log(x)
        gap = self.shares(x, log_envelope)[side] - self.envelope.filled(x, log_envelope)
        return -gap if side else gap

    def check(self) -> None:
        density, proposal = self.envelope.density, self.envelope.proposal
        grid = joint_grid(density, proposal)
        for side, (name, wrong) in enumerate([("squeeze", "above"), ("upper_squeeze", "below")]):
            # A lower squeeze must also keep down where the proposal goes and the distribution does
            # not.
            points = grid if side else np.union1d(grid, proposal.points)
            worst, excess = highest(lambda x, side=side: self.excess(x, side), points)  # type: ignore[misc]
            if excess > density.tolerance:
                raise InvalidRequestError(
                    f"{name!r} is {wrong} the density at x = {worst:.9g}. It must hold for the "
                    "density as given, which for a named distribution is the normalised one.",
                    *("options", name),
                )

    def evaluations(self) -> float:
        """The area under the envelope that neither squeeze decides."""
        envelope = self.envelope

        def decided(x: Doubles) -> Doubles:
            log_envelope = envelope.log(x)
            low, high = self.shares(x, log_envelope)
            return np.exp(log_envelope) * (low + np.maximum(1 - high, 0))

        grid = np.union1d(envelope.density.points, envelope.proposal.points)
        return max(0.0, envelope.trials - integral(decided, grid))

    def trial(self, lanes: Lanes) -> Trial:
        envelope, tolerance = self.envelope, self.envelope.density.tolerance
        x = envelope.proposal.draw(lanes)
        level, log_envelope = lanes.uniform(), envelope.log(x)
        low, high = self.shares(x, log_envelope)
        accepted = level <= low
        fail_where(low > np.minimum(high, 1) + 2 * tolerance, x, "'squeeze' passes an upper bound")
        rest = np.flatnonzero(~accepted & (level <= high))
        filled = envelope.filled(x[rest], log_envelope[rest])
        fail_where(low[rest] > filled + tolerance, x[rest], "'squeeze' is above the density")
        fail_where(high[rest] < filled - tolerance, x[rest], "'upper_squeeze' is below the density")
        accepted[rest] = level[rest] <= filled
        return Trial(x, accepted, squeeze_hits=len(x) - len(rest))

    def curves(self, x: Doubles) -> dict[str, Doubles]:
        named = {"squeeze": self.lower, "upper_squeeze": self.upper}
        log_scale = self.envelope.density.log_scale
        return {"envelope": np.exp(self.envelope.log(x))} | {
            name: np.nan_to_num(np.exp(formula.log(x) - log_scale))
            for name, formula in named.items()
            if formula
        }


def squeezed(envelope: Envelope, options: RejectionOptions) -> Sampler:
    """Rejection under `envelope`, with whichever squeezes the options give."""
    plain = envelope.sampler()
    formulas = []
    for name, text in (("squeeze", options.squeeze), ("upper_squeeze", options.upper_squeeze)):
        with located("options", name):
            formulas.append(None if text is None else parse(text, ["x"], options.constants))
    if not any(formulas):
        return plain
    squeezes = _Squeezes(envelope, *formulas)
    squeezes.check()
    evaluations = squeezes.evaluations()
    each = sum(formula.nanoseconds + _TRIAL_NANOSECONDS for formula in formulas if formula)
    return replace(
        plain,
        draw=lambda lanes: until_accepted(lanes, squeezes.trial),
        expected=replace(
            plain.expected,
            density_evaluations=evaluations,
            squeeze_hits=envelope.trials - evaluations,
        ),
        nanoseconds=plain.nanoseconds + envelope.trials * each,
        curves=squeezes.curves,
    )


@method(
    "rejection",
    source="Devroye 1986, II.3",
    cost="c trials, for f <= c*g with f normalised",
    valid="a density under a multiple of the proposal's",
)
def rejection(dist: Continuous, options: RejectionOptions) -> Sampler:
    """Draw from a proposal until a point under its scaled density is also under the
    distribution's.
    """
    return squeezed(envelope_for(dist, options), options)


def _fresh_uniforms(lanes: Lanes) -> Doubles:
    """With all 52 bits, however few the generator gives at a time."""
    return (lanes.words() >> np.uint64(12)) * _LAST_BIT


@method(
    "recycling",
    source="Devroye 1986, II.3.7",
    cost=f"c trials, and one uniform for the tests of {_BLOCK} variates",
    valid="a density under a multiple of the proposal's",
)
def recycling(dist: Continuous, options: BoundOptions) -> Sampler:
    """Rejection in which what one test leaves of its uniform is stretched to serve the next."""
    envelope = envelope_for(dist, options)

    def draw(lanes: Lanes) -> Array:
        # Each block's uniform is known to lie in [low, low + width). Stretching uses up its bits,
        # and more are drawn only when a test falls inside, so that the method stays exact.
        low = _fresh_uniforms(lanes.shared(Domain.BLOCK, lanes.variates[::_BLOCK]))
        width = np.full(len(low), _LAST_BIT)
        first = lanes.positions[0]

        def trial(some: Lanes) -> Trial:
            block = (some.positions - first) // _BLOCK
            x = envelope.proposal.draw(some)
            filled = np.minimum(envelope.filled(x, envelope.log(x)), 1)
            u, known = low[block], width[block]
            unsure = np.flatnonzero((u < filled) & (filled < u + known))
            u[unsure] += known[unsure] * _fresh_uniforms(some.take(unsure))
            known[unsure] = _LAST_BIT
            accepted = u < filled
            part = np.where(accepted, filled, 1 - filled)
            low[block] = np.minimum(np.where(accepted, u, u - filled) / part, 1 - _LAST_BIT)
            width[block] = np.minimum(known / part, 1 - low[block])
            return Trial(x, accepted)

        values = np.empty(lanes.size)
        for place in range(_BLOCK):
            members = np.arange(place, lanes.size, _BLOCK)
            values[members] = until_accepted(lanes.take(members), trial)
        return values

    plain = envelope.sampler()
    return replace(
        plain,
        draw=draw,
        expected=replace(plain.expected, uniforms=None),
        nanoseconds=5 * plain.nanoseconds,
        group=_BLOCK,
        whole_groups=True,
    )
