"""The density that candidates are drawn from: the user's distribution, or one fitted to the
target.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from pydantic import Field

from app.engine.catalogue.nesting import total_error
from app.engine.catalogue.resolve import Resolved, nested_distribution, nested_sampler
from app.engine.catalogue.spec import DistributionSpec, NestedDistribution
from app.engine.core.arrays import Doubles
from app.engine.core.distribution import Continuous
from app.engine.core.errors import InapplicableMethodError, InvalidRequestError, Step, located
from app.engine.core.fields import Fields
from app.engine.generators.lanes import Lanes
from app.engine.methods.by_density.density import Density, DensityRefusedError
from app.engine.methods.by_density.grid import Curve, around
from app.engine.methods.by_density.step_functions import STEP_NANOSECONDS, density_strips

_PATH = ("options", "proposal")
# The area between a fitted histogram and the steps below the density.
_FITTED_SHARE = 0.2


class ProposalOptions(Fields):
    proposal: NestedDistribution | None = Field(
        None,
        description="A continuous distribution to draw candidates from; by default a fitted "
        "histogram.",
    )


@dataclass(frozen=True)
class Proposal:
    draw: Callable[[Lanes], Doubles]
    # The normalised log density.
    log: Curve
    # A grid that shows the density's shape, over the range that holds its mass.
    points: Doubles
    # For one draw and one evaluation.
    nanoseconds: float
    uniforms: float | None
    error_bound: float | None = None
    warnings: tuple[str, ...] = ()

    def __call__(self, x: Doubles) -> Doubles:
        return np.exp(self.log(x))

    def uniforms_with(self, more: float, trials: float) -> float | None:
        """The uniforms for one variate, if each trial takes `more` besides the candidate's."""
        return None if self.uniforms is None else trials * (self.uniforms + more)


def continuous_distribution(spec: DistributionSpec, *path: Step) -> tuple[Resolved, Density]:
    resolved = nested_distribution(spec, *path)
    if not isinstance(resolved.dist, Continuous) or resolved.dist.listed:
        raise InvalidRequestError(
            "A proposal must be a continuous distribution with a density, and one value of each "
            "parameter.",
            *path,
        )
    try:
        with located(*path):
            return resolved, Density(resolved.dist)
    except DensityRefusedError as error:
        raise InapplicableMethodError(
            f"This can't be a proposal: {error.reason}. Choose another proposal.",
            *error.faults[0].path[:-1],
        ) from None


def proposal_for(density: Density, spec: DistributionSpec | None) -> Proposal:
    if spec is None:
        return _histogram(density)
    resolved, own = continuous_distribution(spec, *_PATH)
    dist, sampler = own.dist, nested_sampler(resolved, *_PATH)
    return Proposal(
        sampler.draw,
        own.log,
        np.union1d(own.points, own.span),
        sampler.nanoseconds + own.nanoseconds,
        sampler.expected.uniforms,
        summed_errors(sampler.error_bound, dist.function_error),
        (*dist.warnings, *sampler.warnings),
    )


def _histogram(density: Density) -> Proposal:
    density.require_resolved(density.log)
    steps = density_strips(density, None, _FITTED_SHARE).upper
    return Proposal(
        lambda lanes: steps.locate(lanes.uniform() * steps.area)[1],
        lambda x: np.log(steps(x) / steps.area),
        np.unique(around(steps.edges)),
        2 * STEP_NANOSECONDS,
        uniforms=1,
    )


def joint_grid(density: Density, proposal: Proposal) -> Doubles:
    """The points of both, over the range that holds the target's mass."""
    extra = np.append(proposal.points, around(proposal.points[[0, -1]]))
    within = extra[(extra > density.points[0]) & (extra < density.points[-1])]
    return np.union1d(density.points, within)


def summed_errors(*bounds: float | None, times: float = 1.0) -> float | None:
    """None if all are exact."""
    return total_error((times, bound) for bound in bounds)
