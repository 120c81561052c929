"""The beta's other parameter names, and the estimates that settle it."""

from typing import Any

import numpy as np
from scipy import special

from app.engine.catalogue.estimates import (
    Percentile,
    Spread,
    by_moments,
    by_percentiles,
    require,
    require_above,
    require_met,
    root,
)
from app.engine.catalogue.spellings import Form, Solved, spell
from app.engine.core.arrays import Doubles

_NATURAL, _RANGE = ("a", "b"), ("loc", "scale")
_LOG_SHAPES = (np.log(1e-6), np.log(1e12))


def _share(x: Doubles, name: str, loc: Any, scale: Any) -> Doubles:
    """How far along the range `x` is."""
    share: Doubles = (x - loc) / scale
    said = f"{name!r} must be above {{:.9g}} and below {{:.9g}}. 'loc' and 'scale' move that range."
    require((share > 0) & (share < 1), said, name, loc, loc + scale)
    return share


def _from_concentration(
    mean: Doubles, concentration: Doubles, loc: Any = 0.0, scale: Any = 1.0
) -> Solved:
    share = _share(mean, "mean", loc, scale)
    require_above(concentration, 0, "concentration")
    return {"a": share * concentration, "b": (1 - share) * concentration}


def _from_moments(mean: Doubles, spread: Spread, loc: Any = 0.0, scale: Any = 1.0) -> Solved:
    share = _share(mean, "mean", loc, scale)
    widest = scale * np.sqrt(share * (1 - share))
    spread.require_between(0, widest, "no beta is more spread out")
    return _from_concentration(mean, (widest / spread.sd) ** 2 - 1, loc, scale)


def _through(percentiles: list[Percentile], loc: Any = 0.0, scale: Any = 1.0) -> Solved:
    first, second = (each._replace(x=_share(each.x, each.name, loc, scale)) for each in percentiles)

    def b_for(a: Doubles, x: Doubles) -> Doubles:
        """The other shape, which meets the first percentile."""
        return np.asarray(special.btdtrib(a, first.p, x))

    def excess(log_a: Doubles, lower: Doubles, upper: Doubles) -> Doubles:
        a = np.exp(log_a)
        return np.asarray(special.betainc(a, b_for(a, lower), upper) - second.p)

    a = np.exp(root(excess, *_LOG_SHAPES, first.x, second.x))
    b = b_for(a, first.x)
    for each in (first, second):
        require_met(special.betainc(a, b, each.x), each)
    return {"a": a, "b": b}


spell(
    "beta",
    aliases={"a": "shape1 concentration1", "b": "shape2 concentration0", "concentration": "kappa"},
    forms=(
        *by_moments(_from_moments, _NATURAL, _RANGE),
        Form(("mean", "concentration"), _from_concentration, _NATURAL, _RANGE),
        by_percentiles(2, _through, _NATURAL, _RANGE),
    ),
)
spell("betaprime", aliases={"a": "alpha shape1", "b": "beta shape2"})
