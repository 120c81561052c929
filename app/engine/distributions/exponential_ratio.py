"""The exponential law by the ratio of uniforms."""

import math

import numpy as np

from app.engine.catalogue import method
from app.engine.distributions.exponential import Exponential
from app.engine.methods.classical import rejection_cost, rejection_sampler
from app.engine.methods.rejection import Trial
from app.engine.sampler import Sampler
from app.engine.uniform.lanes import Lanes

_WIDTH = 2 / math.e


def _trial(lanes: Lanes) -> Trial:
    u, v = lanes.uniforms(2)
    x = _WIDTH * v / u
    return Trial(x, x <= -2 * np.log(u))


@method(
    "ratio_of_uniforms",
    source="Kinderman and Monahan 1977",
    cost=f"{2 * _WIDTH:.4f} trials",
    takes_lists=True,
    quick=True,
)
def ratio_of_uniforms(law: Exponential) -> Sampler:
    """The ratio v / u of a point of a rectangle that has u^2 <= exp(-v / u)."""
    return rejection_sampler(
        law.loc,
        law.scale,
        _trial,
        rejection_cost(2 * _WIDTH, 2),
        lambda z: {"envelope": (z >= 0) / np.maximum(1, (z / _WIDTH) ** 2)},
    )
