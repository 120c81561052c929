"""The gamma's other parameter names, and the estimates that settle it."""

from typing import Any

import numpy as np
from scipy import special

from app.engine.catalogue.estimates import (
    Percentile,
    Spread,
    above_origin,
    by_moments,
    by_percentiles,
    require_above,
    require_met,
    root,
)
from app.engine.catalogue.spellings import Form, Solved, spell
from app.engine.core.arrays import Doubles

_NATURAL = ("shape", "scale", "rate")
_LOG_SHAPES = (np.log(1e-8), np.log(1e18))


def _from_moments(mean: Doubles, spread: Spread, loc: Any = 0.0) -> Solved:
    require_above(mean, loc, "mean")
    spread.require_between(0, np.inf, "a gamma is never constant")
    ratio = (mean - loc) / spread.sd
    return {"shape": ratio * ratio, "scale": spread.sd / ratio}


def _from_mean(mean: Doubles, shape: Doubles, loc: Any = 0.0) -> Solved:
    require_above(mean, loc, "mean")
    require_above(shape, 0, "shape")
    return {"shape": shape, "scale": (mean - loc) / shape}


def _log_quantile(shape: Doubles, p: float) -> Doubles:
    """Where the quantile would underflow, the cdf is x^shape / gamma(shape + 1) to rounding."""
    small = (np.log(p) + special.gammaln(shape + 1)) / shape
    return np.asarray(np.where(small < -40, small, np.log(special.gammaincinv(shape, p))))


def _through(percentiles: list[Percentile], loc: Any = 0.0) -> Solved:
    first, second = above_origin(percentiles, loc)

    def excess(log_shape: Doubles, log_ratio: Doubles) -> Doubles:
        shape = np.exp(log_shape)
        return np.asarray(
            _log_quantile(shape, second.p) - _log_quantile(shape, first.p) - log_ratio
        )

    shape = np.exp(root(excess, *_LOG_SHAPES, np.log(second.x) - np.log(first.x)))
    scale = second.x / np.exp(_log_quantile(shape, second.p))
    for each in (first, second):
        require_met(special.gammainc(shape, each.x / scale), each)
    return {"shape": shape, "scale": scale}


spell(
    "gamma",
    "erlang",
    orders={
        "shape scale": "as in NumPy and Julia",
        "shape rate": "as in R, Stan and PyTorch",
    },
    aliases={"shape": "k concentration", "scale": "theta"},
    ambiguous={
        "b": {"rate": "as in many Bayesian texts", "scale": "as in MATLAB"},
        "beta": {"rate": "as in Stan", "scale": "as in Python's random and in spreadsheets"},
    },
    forms=(
        *by_moments(_from_moments, _NATURAL, ("loc",)),
        Form(("mean", "shape"), _from_mean, _NATURAL, ("loc",)),
        by_percentiles(2, _through, _NATURAL, ("loc",)),
    ),
)
