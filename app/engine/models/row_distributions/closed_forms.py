"""Much faster ways to draw the commonest of SciPy's families, mostly by compiled quantiles.

It serves lines and terms that name no method.
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from app.engine.catalogue.resolve import Resolved, nested_sampler
from app.engine.catalogue.sampler import Expected, Sampler
from app.engine.core.arrays import Array
from app.engine.distributions.continuous.von_mises import von_mises_angles
from app.engine.distributions.scipy_adapter.adapter import ScipyFamily
from app.engine.formulas import parse
from app.engine.formulas.compiled import compiled
from app.engine.generators.lanes import Lanes, parameter_rows
from app.engine.kernels.uniform import UNIFORM

# The standard variate with the shape c, from a uniform u. Both u and 1 - u are exact.
_QUANTILES = {
    "fisk": "exp(log(u/(1 - u))/c)",
    "gompertz": "log1p(-log(u)/c)",
    "gumbel_r": "-log(-log(u))",
    "invweibull": "exp(-log(-log(u))/c)",
    "logistic": "log(u/(1 - u))",
    "lomax": "expm1(-log(u)/c)",
    "pareto": "exp(-log(u)/c)",
    "triang": "where(u < c, sqrt(c*u), 1 - sqrt((1 - c)*(1 - u)))",
    "weibull_min": "exp(log(-log(u))/c)",
}
_UNIT_INTERVAL = parameter_rows(0.0, 1.0)


@lru_cache(maxsize=256)
def _function(
    family: str, lists: tuple[str, ...], numbers: tuple[tuple[str, float], ...]
) -> Callable[..., Array]:
    return compiled(parse(f"loc + scale*({_QUANTILES[family]})", ["u", *lists], dict(numbers)))


def _von_mises(dist: ScipyFamily) -> Sampler:
    """It has no quantile in closed form, and a table for each row's `kappa` would be very slow."""

    def draw(lanes: Lanes) -> Array:
        loc, scale = (lanes.own(x) if np.ndim(x) else x for x in (dist.loc, dist.scale))
        return np.asarray(loc + scale * von_mises_angles(lanes, np.asarray(dist.shapes[0])))

    return Sampler(draw, nanoseconds=150.0)


def quickest_sampler(resolved: Resolved) -> Sampler:
    dist, spec = resolved.dist, resolved.spec
    if not isinstance(dist, ScipyFamily) or spec.method is not None or spec.options:
        return nested_sampler(resolved)
    if dist.family.name.startswith("vonmises") and isinstance(dist.shapes[0], np.ndarray):
        return _von_mises(dist)
    if dist.family.name not in _QUANTILES:
        return nested_sampler(resolved)
    given = dict(zip(("loc", "scale", "c"), (dist.loc, dist.scale, *dist.shapes), strict=False))
    lists = {name: each for name, each in given.items() if isinstance(each, np.ndarray)}
    numbers = tuple((name, float(each)) for name, each in given.items() if name not in lists)
    function = _function(dist.family.name, tuple(lists), numbers)

    def draw(lanes: Lanes) -> Array:
        return function(lanes.run(UNIFORM, _UNIT_INTERVAL), *map(lanes.own, lists.values()))

    return Sampler(draw, Expected(uniforms=1), nanoseconds=12.0)
