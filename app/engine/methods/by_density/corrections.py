"""Draw from a close density g, and correct by the difference between it and the distribution's,
f.
"""

from collections.abc import Callable

import numpy as np

from app.engine.catalogue.registry import method
from app.engine.catalogue.sampler import Expected, Sampler
from app.engine.core.arrays import Array, Doubles
from app.engine.core.distribution import Continuous
from app.engine.generators.lanes import Lanes
from app.engine.methods.by_density.density import Density, require_affordable, target
from app.engine.methods.by_density.grid import LOG_NOISE, around, integral, with_turns
from app.engine.methods.by_density.proposals import (
    Proposal,
    ProposalOptions,
    joint_grid,
    proposal_for,
    summed_errors,
)
from app.engine.methods.by_density.step_functions import (
    MOST_STRIPS,
    STEP_NANOSECONDS,
    Strips,
    strips_of,
)
from app.engine.methods.rejection import Trial, until_accepted

_DOUBTFUL_SHARE = 0.05
# Below this, what is left of a density is only rounding.
_LEAST_COMPLEMENT = 1e-9
_ROUNDING = 1e-14


def _difference(
    density: Density, proposal: Proposal, grid: Doubles, part: Callable[[Doubles], Doubles]
) -> tuple[Strips, float]:
    """Strips for `part` of f - g (its size, or its positive part), and its integral."""
    density.require_shape()

    def heights(x: Doubles) -> list[Doubles]:
        # Past its grid neither has any mass, but it may have a pole that no strip could cover.
        return [
            np.where((x >= each.points[0]) & (x <= each.points[-1]), each(x), 0.0)
            for each in (density, proposal)
        ]

    def larger(x: Doubles) -> Doubles:
        return np.asarray(np.maximum(*heights(x)))

    def difference(x: Doubles) -> Doubles:
        return np.asarray(np.subtract(*heights(x)))

    grid = np.union1d(grid, density.span)
    ends = around([*density.points[[0, -1]], *proposal.points[[0, -1]]])
    grid = np.union1d(grid, ends[(ends >= grid[0]) & (ends <= grid[-1])])
    x, y = with_turns(difference, grid, LOG_NOISE * larger(grid))
    slack = density.margin * larger(x)
    # Where the sign changes between two points, the least is 0 and is at neither.
    crossed = np.sign(y[:-1]) * np.sign(y[1:]) < 0
    beside = np.append(crossed, False) | np.append(False, crossed)
    least = np.where(beside, 0.0, np.maximum(part(y) - slack, 0))
    most = np.maximum(part(y - slack), part(y + slack))
    strips = strips_of(
        lambda at: part(difference(at)), x, least, most, count=MOST_STRIPS, share=_DOUBTFUL_SHARE
    )
    return strips, integral(strips.curve, x)


@method(
    "acceptance_complement",
    source="Kronmal and Peterson 1981; Ahrens and Dieter 1981; Deak 1981",
    cost="1 candidate, replaced with probability half the integral of |f - g|",
    valid="any density, under any proposal",
)
def acceptance_complement(dist: Continuous, options: ProposalOptions) -> Sampler:
    """Keep one candidate with probability f/g, or else draw from the part of f above g."""
    density = target(dist)
    proposal = proposal_for(density, options.proposal)
    grid = joint_grid(density, proposal)
    above, chance = _difference(density, proposal, grid, lambda y: np.maximum(y, 0))
    error = summed_errors(proposal.error_bound, dist.function_error)
    if chance < _LEAST_COMPLEMENT:
        error, chance = summed_errors(error, chance if chance > _ROUNDING else None), 0.0
    else:
        require_affordable(above.upper.area / chance, "f - g is too rough to be covered by strips")

    def draw(lanes: Lanes) -> Array:
        evaluations = lanes.size

        def complement(some: Lanes) -> Trial:
            nonlocal evaluations
            trial = above.trial(some)
            evaluations += some.size - trial.squeeze_hits
            return trial

        with lanes.tally.as_input():
            x = proposal.draw(lanes)
            logs = density.log(x)
            kept = (logs > -np.inf) & (logs >= np.log(lanes.uniform()) + proposal.log(x))
            if chance and not kept.all():
                x[~kept] = until_accepted(lanes.take(~kept), complement)
        lanes.tally.count(
            trials=lanes.size, accepted=int(np.count_nonzero(kept)), density_evaluations=evaluations
        )
        return x

    first = proposal.uniforms_with(1, 1)
    each = proposal.nanoseconds + density.nanoseconds
    return Sampler(
        draw,
        Expected(
            trials=1,
            acceptance_rate=max(0.0, 1 - chance),
            density_evaluations=1 + above.doubtful_area,
            uniforms=None if first is None else first + 2 * above.upper.area,
        ),
        error,
        each * (1 + above.doubtful_area) + STEP_NANOSECONDS * above.upper.area,
        curves=lambda x: {"proposal": proposal(x), "complement": above.curve(x)},
        warnings=proposal.warnings,
        details={"complement_probability": chance},
    )


@method(
    "approximation",
    source="Devroye 1981, part G",
    cost="1 trial, plus the integral of |f - g|",
    valid="any density, under any proposal",
)
def approximation(dist: Continuous, options: ProposalOptions) -> Sampler:
    """Rejection under g + |f - g|: exact, and nearly always a plain draw from a close density g."""
    density = target(dist)
    proposal = proposal_for(density, options.proposal)
    grid = np.union1d(density.points, proposal.points)
    apart, distance = _difference(density, proposal, grid, np.abs)
    total = 1 + apart.upper.area
    require_affordable(total, "f - g is too rough to be covered by strips")

    def trial(lanes: Lanes) -> Trial:
        evaluations = lanes.size

        # Choosing afresh after each miss gives g and |f - g| their weights with no integral.
        def candidate(some: Lanes) -> Trial:
            nonlocal evaluations
            choice, level = some.uniforms(2)
            close = choice * total < 1
            other = apart.tried(choice[~close] * total - 1, level[~close])
            evaluations += len(other.values) - other.squeeze_hits
            x, accepted = np.empty(some.size), close.copy()
            x[~close], accepted[~close] = other.values, other.accepted
            if close.any():
                x[close] = proposal.draw(some.take(close))
            return Trial(x, accepted)

        x = until_accepted(lanes, candidate)
        f, g = density(x), proposal(x)
        accepted = (lanes.uniform() * (2 * g - f) <= f) | (f >= g)
        return Trial(x, accepted & (f > 0), evaluations)

    return Sampler(
        lambda lanes: until_accepted(lanes, trial),
        Expected(
            trials=1 + distance,
            density_evaluations=1 + distance + apart.doubtful_area,
            uniforms=None
            if proposal.uniforms is None
            else proposal.uniforms + 2 * total + 1 + distance,
        ),
        summed_errors(proposal.error_bound, dist.density_error),
        total * (proposal.nanoseconds + density.nanoseconds + STEP_NANOSECONDS),
        curves=lambda x: {"proposal": proposal(x), "envelope": proposal(x) + apart.curve(x)},
        warnings=proposal.warnings,
    )
