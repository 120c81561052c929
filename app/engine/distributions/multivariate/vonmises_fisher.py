"""The von Mises-Fisher distribution of directions."""

import math
from typing import Annotated

import numpy as np
from pydantic import Field
from scipy import special

from app.engine.catalogue.registry import distribution, method
from app.engine.catalogue.sampler import Sampler
from app.engine.catalogue.spellings import spell
from app.engine.core.arrays import Doubles, Flags
from app.engine.core.errors import InvalidRequestError
from app.engine.core.fields import Fields
from app.engine.core.numbers import AS_GOOD_AS_INFINITE, Number, RealList
from app.engine.core.vectors import Transform, VectorDistribution, check_length
from app.engine.generators.lanes import Lanes
from app.engine.generators.vector_items import item_variates
from app.engine.kernels.directions import about_axis, arcsine_parts, wood_trials
from app.engine.kernels.gamma import GAMMA, shape_rows
from app.engine.methods.rejection import Trial, until_accepted
from app.engine.methods.vector_variates import normal_quantiles, normal_rows

# A direction that was typed to four digits is near enough to length 1.
_LENGTH_TOLERANCE = 1e-3
# Doubles can't tell a smaller concentration from 0.
_LEAST_KAPPA = 1e-20


class VonMisesFisher(VectorDistribution):
    def __init__(self, direction: Doubles, kappa: float) -> None:
        largest = np.abs(direction).max().item()
        scaled = direction / largest
        length = math.sqrt(math.fsum(scaled * scaled))
        self.mu, self.kappa, self.shape = scaled / length, kappa, direction.shape
        if abs(length * largest - 1) > _LENGTH_TOLERANCE:
            self.warnings = (f"'mu' has length {length * largest:.6g}, so it was scaled to 1.",)

    def default_method(self) -> str:
        return "inversion" if self.has_closed_quantile else "wood"

    @property
    def has_closed_quantile(self) -> bool:
        return self.length in (1, 3)

    @property
    def nanoseconds(self) -> float:
        return 70.0 + 10 * self.length

    def at_angles(self, tangents: Doubles, normals: Doubles) -> Doubles:
        """From the tangents of half the angles from `mu`, and a row of normals for each."""
        out = np.empty((len(tangents), self.length))
        about_axis(self.mu, tangents, np.ascontiguousarray(normals), out)
        return out

    def at_uniforms(self, u: Doubles, normals: Doubles) -> Doubles:
        """In one dimension or three, where the angle from `mu` has a closed quantile function."""
        if self.length == 1:
            is_along = u[:, None] < special.expit(2 * self.kappa)
            return np.asarray(np.where(is_along, self.mu, -self.mu))
        kappa = max(self.kappa, _LEAST_KAPPA)
        # 1 - cosine, which keeps its digits next to `mu`.
        drop = np.log1p(u * math.expm1(-2 * kappa)) / -kappa
        return self.at_angles(np.sqrt(drop / np.maximum(2 - drop, 1e-300)), normals)

    def transform(self) -> Transform | None:
        def at_tails(tail: Doubles, upper: Flags) -> Doubles:
            u = np.where(upper[0], 1 - np.maximum(tail[0], 2.0**-53), tail[0])
            return self.at_uniforms(u, normal_quantiles(tail[1:], upper[1:]).T)

        if not self.has_closed_quantile:
            return None
        return Transform(self.length, at_tails, self.nanoseconds + 60)


class VonMisesFisherParams(Fields):
    mu: RealList = Field(description="The mean direction. It is scaled to length 1.")
    kappa: Annotated[float, Number(minimum=0, infinity=AS_GOOD_AS_INFINITE)] = Field(
        description="The concentration about `mu`. At 0, all directions are equally likely."
    )


@distribution("vonmises_fisher", example={"mu": [0, 0, 1], "kappa": 3}, aliases=["vmf"])
def vonmises_fisher(params: VonMisesFisherParams) -> VonMisesFisher:
    """A unit vector x, with a density in proportion to exp(kappa mu·x)."""
    check_length(len(params.mu), "mu")
    if not params.mu.any():
        raise InvalidRequestError("'mu' is all zeros, which is no direction. Give one.", "mu")
    return VonMisesFisher(params.mu, params.kappa)


@method(
    "inversion",
    source="Ulrich 1984",
    cost="1 uniform and 2 normals",
    valid="1 or 3 dimensions",
    objection=lambda dist: None if dist.has_closed_quantile else "it needs 1 or 3 dimensions",
)
def inversion(dist: VonMisesFisher) -> Sampler:
    """The angle from `mu` by its quantile function, and a uniform way to lean."""

    def draw(lanes: Lanes) -> Doubles:
        normals = normal_rows(lanes.anchored(), dist.length - 1)
        return dist.at_uniforms(lanes.uniform(), normals)

    return Sampler(draw, nanoseconds=dist.nanoseconds)


@method(
    "wood",
    source="Wood 1994",
    cost="under 1.6 trials, and 1 normal a coordinate",
    valid="2 dimensions or more",
    objection=lambda dist: None if dist.length > 1 else "it needs 2 dimensions or more",
)
def wood(dist: VonMisesFisher) -> Sampler:
    """The angle from `mu` by rejection from a transformed beta, and a uniform way to lean."""
    others = dist.length - 1
    shape, half = others / 2, dist.kappa / 2
    b = 0.5 * shape / (half + math.hypot(half, shape / 2))

    def trial(lanes: Lanes) -> Trial:
        if others == 1:
            u, first = lanes.uniforms(2)
            gammas = np.stack([first, first])
            arcsine_parts(gammas)
        else:
            gammas = item_variates(lanes, 2, GAMMA, 0.0, 1.0, *shape_rows(shape))
            u = lanes.uniform()
        tangents, accepted = np.empty(lanes.size), np.empty(lanes.size, bool)
        wood_trials(b, others, gammas, u, tangents, accepted)
        return Trial(tangents, accepted)

    def draw(lanes: Lanes) -> Doubles:
        normals = normal_rows(lanes.anchored(), others)
        return dist.at_angles(until_accepted(lanes, trial), normals)

    return Sampler(draw, nanoseconds=dist.nanoseconds + 50)


spell(
    "vonmises_fisher",
    aliases={"mu": "mean_direction direction loc μ", "kappa": "concentration k κ"},
)
