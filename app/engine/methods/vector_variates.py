"""The normals and gammas that vector distributions are made of, drawn directly or by inversion.

Arrays have a row an item and a column a variate.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from app.engine.core.arrays import Array, Doubles, Flags
from app.engine.core.batches import in_batches
from app.engine.generators.lanes import Lanes
from app.engine.generators.vector_items import item_variates
from app.engine.kernels.gamma import GAMMA, shape_rows

GAMMA_QUANTILE_NANOSECONDS = 1500.0
# Below this a gamma cdf is x^a / Γ(a + 1) to double precision.
_POWER_LAW_BELOW = 1e-17
# Above this SciPy's gamma quantile is unsound in the lower tail, and an expansion is exact enough.
_LARGEST_PLAIN_SHAPE = 1e5


def as_variates(items: Array) -> Array:
    """Turned to a row a variate, as a sampler gives them."""
    return np.ascontiguousarray(items.T)


def normal_rows(base: Lanes, k: int) -> Doubles:
    """With a row a variate, which for long vectors is far faster than a row an item."""
    return base.keyed("normals").items(max(k, 1)).normal().reshape(base.size, -1)[:, :k]


def normal_quantiles(tail: Doubles, upper: Flags) -> Doubles:
    lower: Doubles = special.ndtri(tail)
    return np.where(upper, -lower, lower)


def exponential_quantiles(tail: Doubles, upper: Flags) -> Doubles:
    return np.where(upper, -np.log(tail), -np.log1p(-tail))


@dataclass(frozen=True)
class Gammas:
    """Gamma variates as body * exp(logs / shape), since those of a small shape underflow."""

    body: Doubles
    # None where all would be 0.
    logs: Doubles | None


def draw_gammas(
    lanes: Lanes, shapes: Doubles, variates: Callable[..., Array] = item_variates
) -> Gammas:
    """One row for each of a column of shapes. Below 1, G(a) is G(a + 1) U^(1/a)."""
    small = shapes[:, 0] < 1
    body = variates(lanes, len(shapes), GAMMA, 0.0, 1.0, *shape_rows(shapes + (shapes < 1)))
    if not small.any():
        return Gammas(body, None)
    logs = np.zeros_like(body)
    logs[small] = np.log(lanes.uniforms(int(small.sum())))
    return Gammas(body, logs)


def gamma_quantiles(shapes: Doubles, tail: Doubles, upper: Flags) -> Gammas:
    shapes = np.broadcast_to(shapes, tail.shape)
    logs = np.where(upper, np.log1p(-tail), np.log(tail)) + special.gammaln(shapes + 1)
    huge = shapes > _LARGEST_PLAIN_SHAPE
    tiny = logs / shapes < np.log(_POWER_LAW_BELOW)
    body = np.ones_like(tail)
    for side, quantile in ((~upper, special.gammaincinv), (upper, special.gammainccinv)):
        plain = side & ~tiny & ~huge
        body[plain] = in_batches(quantile, shapes[plain], tail[plain])
    body[huge] = _cornish_fisher(shapes[huge], normal_quantiles(tail[huge], upper[huge]))
    return Gammas(body, np.where(tiny, logs, 0.0))


def _cornish_fisher(shapes: Doubles, z: Doubles) -> Doubles:
    """The gamma quantile, in falling powers of the shape's root (Fisher and Cornish 1960)."""
    root, z2 = np.sqrt(shapes), z * z
    fourth = z * (z2 * (9 * z2 + 256) - 433) / 38880
    third = -(z2 * (3 * z2 + 7) - 16) / 810
    second = z * (z2 - 7) / 36
    return shapes + (z * root + (z2 - 1) / 3 + (second + (third + fourth / root) / root) / root)
