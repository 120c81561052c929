"""Marsaglia's (1961) normal: rectangles, teeth and a tail.

The size of a normal is the first coordinate of a plane normal in the positive quadrant. Inside
radius 3 that coordinate has the density `_body`, which is cut into strips 1/8 wide. Each strip is a
stack of blocks 1/32 high under a tooth. The paper takes most teeth for triangles; here they are
drawn by rejection, so the method is exact.
"""

import math

import numpy as np
from scipy import special

from app.engine.catalogue.registry import method
from app.engine.catalogue.sampler import Expected, Sampler
from app.engine.core.arrays import Doubles, Integers
from app.engine.distributions.continuous.normal import Normal
from app.engine.generators.lanes import Lanes
from app.engine.methods.classical import standard_sampler
from app.engine.methods.rejection import Trial, until_accepted

_RADIUS, _WIDTH, _HEIGHT, _CELLS = 3.0, 1 / 8, 1 / 32, 256
BODY_MASS = -math.expm1(-(_RADIUS**2) / 2)


def _half_normal(x: Doubles) -> Doubles:
    return math.sqrt(2 / math.pi) * np.exp(-x * x / 2)


def _body(x: Doubles) -> Doubles:
    within = special.erf(np.sqrt(np.maximum(_RADIUS**2 - x * x, 0) / 2))
    return np.asarray(_half_normal(x) * within / BODY_MASS)


def _strip_masses(edges: Doubles) -> Doubles:
    """By Gauss's rule in the angle asin(x / 3), which takes away the square root at the rim."""
    nodes, weights = np.polynomial.legendre.leggauss(12)
    ends = np.arcsin(edges / _RADIUS)
    halves = np.diff(ends)[:, None] / 2
    angles = ends[:-1, None] + halves * (1 + nodes)
    heights = _body(_RADIUS * np.sin(angles)) * _RADIUS * np.cos(angles)
    return np.asarray((heights * halves * weights).sum(axis=1))


_EDGES = np.arange(0, _RADIUS + _WIDTH, _WIDTH)
_STACKS = np.floor(_body(_EDGES[1:]) / _HEIGHT).astype(np.int64)
BLOCK_EDGES = _EDGES[:-1].repeat(_STACKS)
_FLOORS, _CEILINGS = _STACKS * _HEIGHT, _body(_EDGES[:-1])
_TEETH = np.cumsum(_strip_masses(_EDGES) - _FLOORS * _WIDTH)

_BLOCK_SHARE = BODY_MASS * len(BLOCK_EDGES) / _CELLS
_TOOTH_TRIALS = BODY_MASS * _WIDTH * float(np.sum(_CEILINGS - _FLOORS))
_LOOPED_TRIALS = _TOOTH_TRIALS + (1 - BODY_MASS) * 4 / math.pi


def _in_teeth(lanes: Lanes, strips: Integers) -> Doubles:
    def trial(pending: Lanes) -> Trial:
        strip = pending.own(strips)
        u, v = pending.uniforms(2)
        x = _EDGES[strip] + _WIDTH * u
        return Trial(x, _FLOORS[strip] + v * (_CEILINGS - _FLOORS)[strip] <= _body(x))

    return until_accepted(lanes.renumbered(), trial)


def _cosine_trial(lanes: Lanes) -> Trial:
    u, v = lanes.uniforms(2)
    square = u * u + v * v
    return Trial(u / np.sqrt(square), square <= 1, density_evaluations=0)


def _draw(lanes: Lanes) -> Doubles:
    branch, pick, u = lanes.uniforms(3)
    negative, cell = np.divmod((pick * (2 * _CELLS)).astype(np.int64), _CELLS)
    x = BLOCK_EDGES.take(cell, mode="clip") + _WIDTH * u

    teeth = np.flatnonzero((branch < BODY_MASS) & (cell >= len(BLOCK_EDGES)))
    x[teeth] = _in_teeth(lanes.take(teeth), np.searchsorted(_TEETH, u[teeth] * _TEETH[-1]))

    tail = np.flatnonzero(branch >= BODY_MASS)
    radius = np.sqrt(_RADIUS**2 - 2 * np.log(u[tail]))
    x[tail] = radius * until_accepted(lanes.take(tail), _cosine_trial)

    blocks = lanes.size - len(teeth) - len(tail)
    lanes.tally.count(trials=blocks, accepted=blocks, squeeze_hits=blocks)
    return np.asarray(np.where(negative, -x, x))


def _curves(z: Doubles) -> dict[str, Doubles]:
    x = np.abs(z)
    strip = np.searchsorted(_EDGES, x, side="right") - 1
    floor, ceiling = (np.append(heights, 0)[strip] for heights in (_FLOORS, _CEILINGS))
    return {
        "envelope": (_half_normal(x) + BODY_MASS * (ceiling - _body(x))) / 2,
        "squeeze": BODY_MASS * floor / 2,
    }


@method(
    "marsaglia_1961",
    source="Marsaglia 1961",
    cost=f"{_BLOCK_SHARE + _LOOPED_TRIALS:.4f} trials and {_TOOTH_TRIALS:.4f} density evaluations",
    takes_lists=True,
    quick=True,
)
def marsaglia_1961(dist: Normal) -> Sampler:
    """A mixture of 230 equal rectangles, the teeth above them, and a tail."""
    expected = Expected(
        trials=_BLOCK_SHARE + _LOOPED_TRIALS,
        density_evaluations=_TOOTH_TRIALS,
        squeeze_hits=_BLOCK_SHARE,
        uniforms=3 + 2 * _LOOPED_TRIALS,
    )
    return standard_sampler(dist.mean, dist.sd, _draw, expected, nanoseconds=55.0, curves=_curves)
