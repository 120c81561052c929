"""Adaptive rejection sampling. It adapts during set-up, on a fixed stream, and then freezes."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from pydantic import Field

from app.engine.catalogue.registry import method
from app.engine.catalogue.sampler import Expected, Sampler
from app.engine.core.arrays import Doubles, Flags
from app.engine.core.budget import checkpoint
from app.engine.core.distribution import Continuous
from app.engine.core.errors import InvalidRequestError
from app.engine.core.fields import Fields
from app.engine.core.numbers import RealList
from app.engine.generators.lanes import Lanes
from app.engine.generators.philox import private_lanes
from app.engine.methods.by_density.density import (
    Density,
    fail_where,
    refuse,
    require_affordable,
    target,
)
from app.engine.methods.by_density.hulls import Hull, chord_hull, lower_hull, tangent_hull
from app.engine.methods.inversion import inverse_of
from app.engine.methods.rejection import Trial, until_accepted

_STARTS = np.array([0.1, 0.5, 0.9])
_MOST_NODES = 200
_ROUNDS = 100
_TRIALS_IN_A_ROUND = 256
_NODES_IN_A_ROUND = 4
# Adapting stops once the density is needed this rarely.
_EVALUATIONS = 0.005
# A node this near another, as a share of the distribution's spread, would give a chord that is only
# noise.
_LEAST_GAP = 1e-4
_TRIAL_NANOSECONDS = 150.0
_NOT_CONCAVE = "Use 'strips' or 'table'."

UpperHull = Callable[[Density, Doubles, Doubles], Hull]


class AdaptiveOptions(Fields):
    nodes: RealList | None = Field(
        None, description="Points to start from; by default the 10%, 50% and 90% quantiles."
    )
    adapt: bool = Field(True, description="Whether to add nodes before the first variate.")


@dataclass(frozen=True)
class _Hulls:
    density: Density
    lower: Hull
    upper: Hull

    def propose(self, lanes: Lanes) -> tuple[Doubles, Doubles, Doubles, Flags]:
        """Points under the envelope: x, its log height, the point's, and if it is squeezed."""
        choice, place, level = lanes.uniforms(3)
        piece, x = self.upper.locate(choice, place)
        roof = self.upper.on(piece, x)
        height = roof + np.log(level)
        return x, roof, height, height <= self.lower(x)

    def trial(self, lanes: Lanes) -> Trial:
        x, roof, height, accepted = self.propose(lanes)
        rest = np.flatnonzero(~accepted)
        logs = self.density.log(x[rest])
        crossed = (logs > roof[rest]) | (logs < self.lower(x[rest]))
        fail_where(crossed, x[rest], "The density is not log-concave")
        accepted[rest] = height[rest] <= logs
        return Trial(x, accepted, squeeze_hits=len(x) - len(rest))


def _require_concave(density: Density) -> None:
    x, y = density.points, density.logs
    share = (x[1:-1] - x[:-2]) / (x[2:] - x[:-2])
    # A gap in the support gives NaN or infinity, and is as bad as can be.
    sag = np.nan_to_num(y[:-2] + share * (y[2:] - y[:-2]) - y[1:-1], nan=np.inf)
    if sag.max() > density.margin:
        refuse(f"the density is not log-concave near x = {x[1 + sag.argmax()]:.9g}", _NOT_CONCAVE)


def _starts(density: Density, given: Doubles | None, fewest: int) -> Doubles:
    if given is None:
        return np.asarray(inverse_of(density.dist).at(_STARTS))
    nodes, (low, high) = np.unique(given), density.points[[0, -1]]
    if not (fewest <= len(nodes) <= _MOST_NODES and low < nodes[0] and nodes[-1] < high):
        raise InvalidRequestError(
            f"'nodes' must be {fewest} to {_MOST_NODES} different points between {low:.6g} and "
            f"{high:.6g}, where the distribution has its mass.",
            *("options", "nodes"),
        )
    return nodes


def _adapted(density: Density, upper: UpperHull, nodes: Doubles, rounds: int) -> _Hulls:
    """Each candidate that needs the density becomes a node, as in Gilks and Wild's loop."""
    low, high = density.points[[0, -1]]
    gap = _LEAST_GAP * density.spread
    for done in range(rounds + 1):
        checkpoint()
        logs = density.log(nodes)
        hulls = _Hulls(density, lower_hull(density, nodes, logs), upper(density, nodes, logs))
        if hulls.upper.area - hulls.lower.area <= _EVALUATIONS or len(nodes) >= _MOST_NODES:
            break
        x, _, _, squeezed = hulls.propose(
            private_lanes(_TRIALS_IN_A_ROUND, done * _TRIALS_IN_A_ROUND)
        )
        for node in x[~squeezed & (x > low + gap) & (x < high - gap)][:_NODES_IN_A_ROUND]:
            if np.abs(nodes - node).min() > gap:
                nodes = np.sort(np.append(nodes, node))
    return hulls


def _adaptive(dist: Continuous, options: AdaptiveOptions, upper: UpperHull, fewest: int) -> Sampler:
    density = target(dist)
    density.require_shape()
    _require_concave(density)
    nodes = _starts(density, options.nodes, fewest)
    hulls = _adapted(density, upper, nodes, _ROUNDS if options.adapt else 0)
    x, logs = density.points, density.logs
    crossed = ~((logs <= hulls.upper(x)) & (logs >= hulls.lower(x)))
    if crossed.any():
        refuse(f"the density is not log-concave near x = {x[crossed.argmax()]:.9g}", _NOT_CONCAVE)
    trials, hits = hulls.upper.area, hulls.lower.area
    require_affordable(trials, "the hull is loose", "Give 'nodes' on both sides of the mode.")
    return Sampler(
        lambda lanes: until_accepted(lanes, hulls.trial),
        Expected(
            trials=trials, density_evaluations=trials - hits, squeeze_hits=hits, uniforms=3 * trials
        ),
        dist.density_error,
        nanoseconds=trials * _TRIAL_NANOSECONDS + (trials - hits) * density.nanoseconds,
        finite=True,
        curves=lambda at: {"envelope": np.exp(hulls.upper(at)), "squeeze": np.exp(hulls.lower(at))},
        details={"nodes": len(hulls.lower.edges)},
    )


@method(
    "ars",
    source="Gilks and Wild 1992",
    cost="under 1.005 trials and 0.005 evaluations of the density",
    valid="a log-concave density",
)
def ars(dist: Continuous, options: AdaptiveOptions) -> Sampler:
    """Adaptive rejection under the tangents of a concave log density, squeezed by its chords."""
    return _adaptive(dist, options, tangent_hull, fewest=2)


@method(
    "ars_chords",
    source="Gilks 1992",
    cost="under 1.005 trials and 0.005 evaluations of the density",
    valid="a log-concave density",
)
def ars_chords(dist: Continuous, options: AdaptiveOptions) -> Sampler:
    """Adaptive rejection with no derivative: the envelope is made of chords, extended."""
    return _adaptive(dist, options, chord_hull, fewest=3)
